import { nameIn, phraseAt, type Token } from './tokens.ts';

/** The name of an object, as a statement gives it. */
export interface Name {
  /** In lower case and without quotes, as is `qualifier`. Empty if the statement gives none. */
  name: string;
  /** What stands before its dot. */
  qualifier?: string;
  /** Each part as it was written. */
  written: string[];
}

/** Walks through tokens. */
export class Cursor {
  constructor(
    private readonly tokens: Token[],
    private at = 0,
  ) {}

  get isAtEnd(): boolean {
    return this.at >= this.tokens.length;
  }

  copy(): Cursor {
    return new Cursor(this.tokens, this.at);
  }

  sees(phrase: string): boolean {
    return phraseAt(this.tokens, this.at, phrase);
  }

  /** Whether the phrase stands anywhere from here on. */
  seesLater(phrase: string): boolean {
    return this.tokens.some((_, at) => at >= this.at && phraseAt(this.tokens, at, phrase));
  }

  /** Steps over the phrase, if it is next. */
  accept(phrase: string): boolean {
    if (!this.sees(phrase)) return false;
    this.at += phrase.split(' ').length;
    return true;
  }

  /** Steps over these phrases for as long as one is next. */
  skip(...phrases: string[]): this {
    while (phrases.some((phrase) => this.accept(phrase)));
    return this;
  }

  /** Goes to just after the phrase, outside deeper parentheses. False, and stays, if it is not there. */
  seek(phrase: string): boolean {
    const depth = this.tokens[this.at]?.depth ?? 0;
    const found = this.tokens.findIndex(
      (token, at) => at >= this.at && token.depth <= depth && phraseAt(this.tokens, at, phrase),
    );
    if (found !== -1) this.at = found;
    return found !== -1 && this.accept(phrase);
  }

  /** The next word or name, in lower case. */
  word(): string {
    return nameIn(this.tokens[this.at++]);
  }

  name(): Name {
    const parts: Token[] = [];
    do {
      const token = this.tokens[this.at];
      if (!token || !nameIn(token)) break;
      parts.push(token);
      this.at++;
    } while (this.accept('.'));
    const qualifier = nameIn(parts.at(-2)) || undefined;
    return { name: nameIn(parts.at(-1)), qualifier, written: parts.map(({ text }) => text) };
  }

  /** The tokens from here to one of the words in `until`, outside deeper parentheses, or to the end. */
  upTo(until?: string): Token[] {
    const from = this.at;
    const depth = this.tokens[from]?.depth ?? 0;
    while (!this.isAtEnd && !(until && this.tokens[this.at]?.depth === depth && this.sees(until))) this.at++;
    return this.tokens.slice(from, this.at);
  }

  /** What stands in the next parentheses. */
  group(): Token[] {
    if (!this.seek('(')) return [];
    const from = this.at;
    const outside = this.tokens[from - 1]?.depth ?? 0;
    while ((this.tokens[this.at]?.depth ?? outside) > outside) this.at++;
    return this.tokens.slice(from, this.at++);
  }

  /** The items of the list that starts here. It ends with its parenthesis, or at one of the words in `until`. */
  list(until?: string): Cursor[] {
    const depth = this.tokens[this.at]?.depth ?? 0;
    const items: Token[][] = [[]];
    for (let token = this.tokens[this.at]; token && token.depth >= depth; token = this.tokens[++this.at]) {
      if (token.depth === depth && until && this.sees(until)) break;
      if (token.depth === depth && token.key === ',') items.push([]);
      else items.at(-1)?.push(token);
    }
    return items.filter((item) => item.length > 0).map((item) => new Cursor(item));
  }
}

/** A part of a name without its quotes, in the letter case that it was written in. */
export function partOf(name: Name | undefined, at = -1): string | undefined {
  const part = name?.written.at(at);
  const mark = part?.charAt(0) ?? '';
  return part && '"`['.includes(mark) ? part.slice(1, -1).replaceAll(mark + mark, mark) : part;
}
