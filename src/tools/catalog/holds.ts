// The values that a column can hold. Each database lists its types in these terms, and from that follow both which
// changes of type keep every value, and the hardest values to try a change with.

interface Numbers {
  family: 'numbers';
  /** Of the part before the point. */
  least: bigint;
  most: bigint;
  /** The digits after it. */
  scale: number;
}

interface Floats {
  family: 'floats';
  name: string;
  /** Whole numbers up to this read the same in it. */
  exactUpTo: bigint;
}

interface Text {
  family: 'text';
  /** The most letters that it can hold, and how many fit whatever they are. */
  length: number;
  room: number;
  /** The character sets whose text it keeps, its own first. */
  charsets: string[];
  /** It drops spaces at the end. */
  trims?: boolean;
}

interface Labels {
  family: 'labels';
  labels: string[];
}

/** It is kept only by a type of the same name and at least its size, or by one named `anything`. */
interface Other {
  family: 'other';
  name: string;
  size?: number;
  /** As SQL, and another for each row from 0 to 8 if there are that many. Absent for a type that we do not know. */
  sample?(row: number): string;
}

export type Holds = (Numbers | Floats | Text | Labels | Other) & { list?: boolean };

export function integers(bits: number, signed = true): Holds {
  const count = 2n ** BigInt(bits);
  return { family: 'numbers', least: signed ? -count / 2n : 0n, most: (signed ? count / 2n : count) - 1n, scale: 0 };
}

export function decimals(precision: number, scale: number, signed = true): Holds {
  const most = 10n ** BigInt(precision - scale) - 1n;
  return { family: 'numbers', least: signed ? -most : 0n, most, scale };
}

/** Whether every value that fits the one reads the same in the other, but for zeros after the point. */
export function widens(was: Holds, is: Holds): boolean {
  if (is.family === 'other' && is.name === 'anything') return true;
  if (!was.list !== !is.list) return false;
  switch (was.family) {
    case 'numbers':
      if (is.family === 'floats') return was.scale === 0 && was.most <= is.exactUpTo && -was.least <= is.exactUpTo;
      return is.family === 'numbers' && is.least <= was.least && is.most >= was.most && is.scale >= was.scale;
    case 'floats':
      return is.family === 'floats' && is.name === was.name;
    case 'text':
      return is.family === 'text' && fitsText(was, is);
    case 'labels':
      if (is.family === 'text') return !is.trims && was.labels.every((label) => fitsLabel(label, is));
      return is.family === 'labels' && was.labels.every((label) => is.labels.includes(label));
    case 'other':
      return is.family === 'other' && is.name === was.name && (is.size ?? 0) >= (was.size ?? 0);
  }
}

function fitsText(was: Text, is: Text): boolean {
  if (!is.charsets.includes(was.charsets[0] ?? '') || (is.trims && !was.trims)) return false;
  const areBothInBytes = was.room < was.length && was.charsets[0] === is.charsets[0];
  return was.length <= (areBothInBytes ? is.length : is.room);
}

function fitsLabel(label: string, { room, charsets }: Text): boolean {
  return label.length <= room && (/^[ -~]*$/.test(label) || charsets.includes('utf8mb4'));
}

/** The part of a time after the point, with all the digits that a column keeps. */
export const fractionOf = (digits: number): string => (digits > 0 ? `.${'987654'.slice(0, digits)}` : '');
