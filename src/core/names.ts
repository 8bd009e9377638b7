import { distance as editDistance } from 'fastest-levenshtein';

/** Sorts `x-2` before `x-10`, the same in every locale. */
export function sortNaturally<T>(items: Iterable<T>, nameOf: (item: T) => string): T[] {
  const keyed = Array.from(items, (item) => ({ item, key: naturalKey(nameOf(item)) }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : 0)).map(({ item }) => item);
}

/** A number sorts by its length, then its digits. The name itself settles `01` against `1`. */
function naturalKey(name: string): string {
  const numbered = name.replace(/0*(\d+)/g, (_, digits: string) => `0${String.fromCharCode(digits.length)}${digits}`);
  return `${numbered}\0${name}`;
}

export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = word.toLowerCase().replace(/\.sql$/, '');
  let best: string | undefined;
  let limit = Math.max(2, Math.floor(wanted.length / 3));
  let containing: string | undefined;
  for (const candidate of candidates) {
    const lower = candidate.toLowerCase();
    if (wanted.length > 2 && lower.includes(wanted)) containing ??= candidate;
    if (Math.abs(lower.length - wanted.length) > limit) continue;
    const distance = editDistance(wanted, lower);
    if (distance > limit || distance >= wanted.length) continue;
    best = candidate;
    limit = distance - 1;
  }
  best ??= containing;
  return best && `did you mean ${best}?`;
}

/** A list of names that stays short however many there are. */
export function listNames(names: string[], most = 12): string {
  const rest = names.length - most;
  return rest > 0 ? `${names.slice(0, most).join(', ')} and ${rest} more` : names.join(', ');
}

/** Such as `a, b or c`. */
export function oneOf(choices: string[]): string {
  return `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function shellWord(text: string): string {
  return /^[\w./:=@-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}

/** For a command in a hint, which people paste into a shell. */
export function shellWords(words: string[]): string {
  return words.map(shellWord).join(' ');
}
