// The texts that no output may show: passwords, and the values of variables.

import type { Syntax } from '../sql/syntax.ts';

const MASK = '***';
/** A shorter value of a variable could be any word of a message. */
const SHORTEST_VALUE = 8;
/** A server cuts a long value short, and then ends it in one of these ways. */
const AFTER_A_CUT = /^(?:\.\.\.|['"`\n]|$)/;

export class Secrets {
  /** Each secret, and each other way in which a server may spell it. The longest first. */
  readonly spellings: string[];
  /** Each value as it is filled in, and the variable as it was written. */
  readonly fillings: [sql: string, written: string][];

  constructor(passwords: string[], variables: Record<string, string>, { literal, identifier }: Syntax) {
    const values = Object.entries(variables).map(([name, value]) => [name, `${value}`] as const);
    const spellings = values
      .filter(([, value]) => value.length >= SHORTEST_VALUE)
      .flatMap(([, value]) => [value, literal(value).replace(/^[^']*'|'$/g, ''), ...value.split(/\r?\n/)])
      .filter((text) => text.length >= SHORTEST_VALUE);
    this.spellings = [...new Set([...passwords, ...spellings])].filter(Boolean).sort((a, b) => b.length - a.length);
    this.fillings = values
      .filter(([, value]) => value !== '')
      .flatMap(([name, value]): [string, string][] => [
        [literal(value), `:'${name}'`],
        [identifier(value), `:"${name}"`],
      ]);
  }

  /** For what a server, a client or a program says. */
  mask(text: string): string {
    return this.spellings.reduce((rest, secret) => maskEnds(maskStarts(rest, secret), secret), text);
  }

  /** For SQL that has been filled in. */
  maskSql(text: string): string {
    return this.mask(this.fillings.reduce((rest, [sql, written]) => rest.split(sql).join(written), text));
  }
}

/** Masks the secret where it is whole, and where its end is cut off. */
function maskStarts(text: string, secret: string): string {
  const head = secret.slice(0, SHORTEST_VALUE);
  let masked = '';
  let copied = 0;
  for (let at = text.indexOf(head); at !== -1; at = text.indexOf(head, Math.max(at + 1, copied))) {
    let end = at + head.length;
    while (end - at < secret.length && text[end] === secret[end - at]) end++;
    if (end - at < secret.length && !AFTER_A_CUT.test(text.slice(end, end + 3))) continue;
    masked += text.slice(copied, at) + MASK;
    copied = end;
  }
  return masked + text.slice(copied);
}

/** Masks what is left of it after three dots. */
function maskEnds(text: string, secret: string): string {
  return text.replace(/(?<=\.\.\.).{8,200}/g, (rest) => {
    let length = 0;
    while (length < rest.length && secret.includes(rest.slice(0, length + 1))) length++;
    return length < SHORTEST_VALUE ? rest : MASK + rest.slice(length);
  });
}
