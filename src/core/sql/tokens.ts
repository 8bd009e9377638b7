import { requireRoom } from '../system/heap.ts';
import type { LexicalRules } from './lexical-rules.ts';
import { endOfLine } from './text.ts';

export interface Token {
  /** A `word` may be a keyword, a name or a number. A `name` is in quotes. */
  kind: 'word' | 'name' | 'string' | 'symbol';
  text: string;
  /** What a phrase is matched against: a word in upper case, a symbol as it is, and nothing for quoted text. */
  key: string;
  start: number;
  /** How many parentheses are open around it. */
  depth: number;
}

const NEXT = /\s*(?:([\w$\u0080-\uffff]+)|\S)/y;

/** Leaves out comments. Takes any text: a quote that is never closed runs to the end. */
export function tokenize(text: string, rules: LexicalRules): Token[] {
  const tokens: Token[] = [];
  let depth = 0;
  NEXT.lastIndex = 0;
  for (let match = NEXT.exec(text); match; match = NEXT.exec(text)) {
    requireRoom();
    const word = match[1];
    const start = NEXT.lastIndex - (word?.length ?? 1);
    const first = text.charAt(start);
    const afterComment = word ? undefined : endOfComment(text, start, rules);
    if (word) tokens.push({ kind: 'word', text: word, key: word.toUpperCase(), start, depth });
    else if (afterComment) NEXT.lastIndex = afterComment;
    else if (rules.quotes[first]) {
      NEXT.lastIndex = endOfQuote(text, start, rules);
      // Where double quotes make a string, another mode of the server makes them a name.
      const kind = first === "'" ? 'string' : 'name';
      tokens.push({ kind, text: text.slice(start, NEXT.lastIndex), key: '', start, depth });
    } else {
      if (first === ')') depth--;
      tokens.push({ kind: 'symbol', text: first, key: first, start, depth });
      if (first === '(') depth++;
    }
  }
  return tokens;
}

export function endOfComment(
  text: string,
  at: number,
  { codeComment, startsComment }: LexicalRules,
): number | undefined {
  if (text[at] === '#' || text.startsWith('--', at))
    return startsComment(text, at, true) ? endOfLine(text, at) : undefined;
  if (codeComment) {
    // Of a comment that the server runs, only the two edges are left out.
    codeComment.lastIndex = at;
    if (codeComment.test(text)) return codeComment.lastIndex;
    if (text.startsWith('*/', at)) return at + 2;
  }
  if (!text.startsWith('/*', at)) return undefined;
  const close = text.indexOf('*/', at + 2);
  return close === -1 ? text.length : close + 2;
}

export function endOfQuote(text: string, start: number, { quotes, strings, backslashes }: LexicalRules): number {
  const open = text.charAt(start);
  for (let at = start + 1; at < text.length; at++) {
    const isDoubled = text[at] === open && text[at + 1] === open;
    if (isDoubled || (text[at] === '\\' && backslashes && strings.includes(open))) at++;
    else if (text[at] === quotes[open]) return at + 1;
  }
  return text.length;
}

/** The name that a token spells, in lower case. Empty for a string or a symbol. */
export function nameIn(token: Token | undefined): string {
  if (token?.kind === 'word') return token.text.toLowerCase();
  if (token?.kind !== 'name') return '';
  const mark = token.text.charAt(0);
  return token.text
    .slice(1, -1)
    .replaceAll(mark + mark, mark)
    .toLowerCase();
}

const PHRASES = new Map<string, string[][]>();

/** A phrase is keywords and symbols with spaces between them, and `|` between the choices: `CREATE|DROP INDEX`. */
function partsOf(phrase: string): string[][] {
  let parts = PHRASES.get(phrase);
  if (!parts) {
    parts = phrase.split(' ').map((part) => part.split('|'));
    PHRASES.set(phrase, parts);
  }
  return parts;
}

// Plain loops, since these run for every statement of every file before the code is warm.
function matches(tokens: Token[], at: number, parts: string[][]): boolean {
  if (at < 0 || at + parts.length > tokens.length) return false;
  for (let offset = 0; offset < parts.length; offset++)
    if (!(parts[offset] as string[]).includes((tokens[at + offset] as Token).key)) return false;
  return true;
}

export function phraseAt(tokens: Token[], at: number, phrase: string): boolean {
  return matches(tokens, at, partsOf(phrase));
}

export function hasPhrase(tokens: Token[], phrase: string): boolean {
  const parts = partsOf(phrase);
  for (let at = 0; at < tokens.length; at++) if (matches(tokens, at, parts)) return true;
  return false;
}
