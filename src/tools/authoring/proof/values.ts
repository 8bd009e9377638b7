// The values that a change is tried with, as SQL.

import type { Syntax } from '../../../core/sql/syntax.ts';
import type { Holds } from '../../catalog/holds.ts';

/** With id 0 and gaps. Counters are then set beyond the last. */
export const IDS = [3, 0, 7, 8, 40, 41];

const MOST_DIGITS = 30;
const LONGEST_TEXT = 300;
const LETTERS: Record<string, string> = { utf8mb4: '😀жü', utf8mb3: 'жü', latin1: 'ü' };
const FLOATS: Record<string, string[]> = {
  single: ['1234567', '3.4e38', '0', '-1.17e-37', '0.1'],
  double: ['0.30000000000000004', '1.7976931348623157e308', '0', '-2.3e-308', '9007199254740992'],
};

/** One that most rules and conversions take. Undefined if we know no value of that type. */
export function plainValue(holds: Holds, row: number, { literal }: Syntax): string | undefined {
  if (holds.family === 'other') return holds.sample?.(row + 6);
  if (holds.family === 'labels') return literal(holds.labels[row % holds.labels.length] ?? '');
  if (holds.family === 'numbers' && holds.most === 0n) return `0.${row + 1}`;
  return holds.family === 'text' ? literal(`${row + 1}`) : `${row + 1}`;
}

/** The extremes of its type, one for each row as long as there are any. */
export function hardValue(holds: Holds, row: number, syntax: Syntax): string | undefined {
  return extremesOf(holds, row, syntax)[row] ?? plainValue(holds, row, syntax);
}

function extremesOf(holds: Holds, row: number, { literal }: Syntax): (string | undefined)[] {
  if (holds.family === 'other') return Array(row + 1).fill(holds.sample?.(row));
  if (holds.family === 'floats') return FLOATS[holds.name] ?? [];
  if (holds.family === 'labels') return [];
  if (holds.family === 'numbers') {
    const digits = Math.min(holds.scale, MOST_DIGITS);
    const withFraction = (whole: bigint): string =>
      `${whole}`.slice(0, MOST_DIGITS) + (digits > 0 ? `.${'9'.repeat(digits)}` : '');
    return [withFraction(holds.most), holds.least < 0n ? withFraction(holds.least) : undefined, '0'];
  }
  const room = Math.min(holds.room, LONGEST_TEXT);
  const texts = [`${LETTERS[holds.charsets[0] ?? ''] ?? ''}'"\\`, 'x'.repeat(room), '', ' 007 ', 'Y\n'];
  return texts.map((text) => literal([...text].slice(0, room).join('')));
}
