import { distance as editDistance } from 'fastest-levenshtein';
import { endOfLine, lineAt, TextError } from '../sql/text.ts';

const SECTION_MARKERS = ['Deploy', 'Verify', 'Revert', 'Given', 'Expect'] as const;
const MARKERS = [
  ...SECTION_MARKERS,
  'Dependencies',
  'Supersedes',
  'Comments',
  'Transaction',
  'Ignore',
  'Accept',
  'Always',
  'Once',
  'Batch',
  'Program',
  'Imported',
  'Squashed',
] as const;

/** What `check` warns of, and a file may accept. */
export const WARNINGS = [
  'unverified',
  'no-revert',
  'data-loss',
  'blocking',
  'can-run-twice',
  'breaks-code',
  'fails-on-rows',
  'unnamed-drop',
  'changes-server',
] as const;

/** The word of `#Accept` without which no program runs in a scratch database. */
export const RUNS_IN_SCRATCH = 'runs-in-scratch';
export type Warning = (typeof WARNINGS)[number];

export type SectionKind = (typeof SECTION_MARKERS)[number];

export interface Marker {
  name: (typeof MARKERS)[number];
  /** The dialect in its brackets, as written. */
  tag?: string;
  value: string;
  start: number;
  end: number;
}

const BY_WORD = new Map(MARKERS.map((name) => [name.toLowerCase(), name]));
const SHAPE = /--[^\S\n]*#[^\S\n]*([A-Za-z]+)[^\S\n]*(?:\[([^\]\n]*)\][^\S\n]*)?(:?)/y;

export function isSectionKind(name: string): name is SectionKind {
  return SECTION_MARKERS.some((kind) => kind === name);
}

/** The marker in the line comment at this offset. A near miss is an error, since it would move SQL to another section. */
export function readMarker(text: string, start: number): Marker | undefined {
  SHAPE.lastIndex = start;
  const match = SHAPE.exec(text);
  if (!match) return undefined;
  const end = endOfLine(text, start);
  const word = match[1] ?? '';
  const tag = match[2]?.trim();
  const hasColon = match[3] === ':';
  const value = text.slice(SHAPE.lastIndex, end).trim();
  const name = BY_WORD.get(word.toLowerCase());
  const fail = (message: string, hint?: string): TextError => new TextError(message, lineAt(text, start), hint);

  if (text[start - 1] !== '\n' && text.slice(text.lastIndexOf('\n', start) + 1, start).trim()) {
    if (name && hasColon) throw fail(`#${name} must be on a line of its own`);
    return undefined;
  }
  if (!name) {
    const near = hasColon || !value ? nearMiss(word.toLowerCase(), value) : undefined;
    if (near) throw fail(`#${word} is not a marker`, `did you mean -- #${near}:`);
    return undefined;
  }
  if (!hasColon) {
    // A sentence may start with any of these words.
    const isProse = /Imported|Squashed|Batch|Program/.test(name) || (name === 'Once' && /\s/.test(value));
    if (isSectionKind(name) ? value : isProse) return undefined;
    throw fail(`#${word} needs a colon`, `write -- #${name}:`);
  }
  if (tag === undefined) return { name, value, start, end };
  if (!isSectionKind(name)) throw fail(`#${name} cannot be for one dialect; only sections can`);
  return { name, tag, value, start, end };
}

function nearMiss(word: string, value: string): string | undefined {
  if (word.startsWith('depend')) return 'Dependencies';
  if (word === 'comment' && !/^(?:keep|end)$/i.test(value)) return undefined;
  if (word === 'one' || word.startsWith('import')) return undefined;
  // A misspelling of #Batch or #Program leaves a variable unset or a Deploy missing, which is an error by itself.
  return MARKERS.find((name) => !/Squashed|Batch|Program/.test(name) && isNear(word, name.toLowerCase()));
}

/** Many plain words are two letters away from the short ones. */
function isNear(word: string, name: string): boolean {
  if (!/^(?:once|given|expect)$/.test(name)) return editDistance(word, name) <= 2;
  const isShuffled = name !== 'once' && [...word].sort().join() === [...name].sort().join();
  return isShuffled || editDistance(word, name) <= 1;
}
