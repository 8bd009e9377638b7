// What `Secrets.maskSql` does, as a script for sed.

import type { Secrets } from '../../core/client/secrets.ts';

/** Of a longer value, such as a certificate, only the start is looked for piece by piece. */
const MOST_PIECES = 500;

export function sedScriptFor({ fillings, pieces }: Secrets): string {
  const plain = (text: string): string => text.replace(/[\\/.*^$[]/g, '\\$&');
  const lines = [
    ...fillings.map(([sql, written]) => `s/${plain(sql)}/${written}/g`),
    ...[...pieces].slice(0, MOST_PIECES).map((piece) => `s/${plain(piece)}[^'" ]*/***/g`),
  ];
  return lines.filter((line) => !/\n|\p{Surrogate}/u.test(line)).join('\n');
}
