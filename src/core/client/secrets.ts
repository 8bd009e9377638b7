// The texts that no output may show: passwords, and the values of variables.

import type { Syntax } from '../sql/syntax.ts';

const MASK = '***';
/** A shorter value of a variable, or a shorter piece of one, could be any word of a message. */
const SHORTEST = 8;
const PLAIN_WORDS = /^(?:[a-z_ ]+|[A-Z_ ]+)$/;

export class Secrets {
  /** The longest first. */
  private readonly wholes: string[];
  /** A server may cut a value short, or change its odd characters. So each piece of one is looked for. */
  readonly pieces = new Set<string>();
  /** Each value as it is filled in, and the variable as it was written. */
  readonly fillings: [sql: string, written: string][];

  constructor(passwords: string[], variables: Record<string, string>, { literal, identifier }: Syntax) {
    const values = Object.entries(variables).map(([name, value]) => [name, `${value}`] as const);
    const spellings = values
      .filter(([, value]) => value.length >= SHORTEST)
      .flatMap(([, value]) => [value, literal(value).replace(/^[^']*'|'$/g, '')]);
    this.wholes = [...new Set([...passwords, ...spellings])].filter(Boolean).sort((a, b) => b.length - a.length);
    for (const text of spellings)
      for (let at = 0; at + SHORTEST <= text.length; at++) this.pieces.add(text.slice(at, at + SHORTEST));
    this.fillings = values
      .filter(([, value]) => value !== '')
      .flatMap(([name, value]): [string, string][] => [
        [literal(value), `:'${name}'`],
        [identifier(value), `:"${name}"`],
      ]);
  }

  /** For what a server, a client or a program says. */
  mask(text: string): string {
    return this.maskPieces(this.wholes.reduce((rest, secret) => rest.replaceAll(secret, MASK), text));
  }

  /** For SQL that has been filled in. */
  maskSql(text: string): string {
    return this.mask(this.fillings.reduce((rest, [sql, written]) => rest.split(sql).join(written), text));
  }

  /** Plain words that a value shares with a message stay, unless they stand where the text was cut. */
  private maskPieces(text: string): string {
    const hasPieceAt = (at: number): boolean => this.pieces.has(text.slice(at, at + SHORTEST));
    let [masked, copied] = ['', 0];
    for (let at = 0; at < text.length && this.pieces.size > 0; at++) {
      const start = at;
      while (hasPieceAt(at)) at++;
      if (at === start) continue;
      const end = at - 1 + SHORTEST;
      const isCut =
        /(?:\.\.\.|^|\n {0,3})$/.test(text.slice(Math.max(start - 4, 0), start)) ||
        /^(?:\.\.\.|[?\n]|$)/.test(text.slice(end, end + 3));
      if (!isCut && PLAIN_WORDS.test(text.slice(start, end))) continue;
      masked += text.slice(copied, Math.max(start, copied)) + MASK;
      copied = end;
    }
    return masked + text.slice(copied);
  }
}
