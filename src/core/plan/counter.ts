// The one number in the counter. This is stored data: docs/once.md gives the format, and bundle/counter.sh reads it too.
// From the left, its digits are a series, a step, and a seal: the sum of the weights of the receipts.

import { CHANGED, type FoundReceipt, isNote, type Receipt } from './receipt.ts';

/** Each new counter gives out its numbers in a series of its own, so that those of another cannot pass for them. */
export const SERIES_LENGTH = 1_000_000_000;
/** A receipt takes the next multiple of this. */
export const STEP = 10_000;
/** A seal is less than this. It is a multiple of 100, so the last two digits count the receipts. */
export const SEALS = 9_900;

export const seriesOf = (number: number): number => Math.floor(number / SERIES_LENGTH);

export const stepAfter = (number: number): number => number - (number % STEP) + STEP;

export const asSeal = (sum: number): number => ((sum % SEALS) + SEALS) % SEALS;

/** What a receipt in that state adds to the seal. One of a file that is safe to repeat adds nothing. */
export function weightOf(receipt: Receipt, state: FoundReceipt['state']): number {
  if (isNote(receipt) || receipt.id === CHANGED) return 0;
  if (state === 'begun' || state === 'undoing') return 1;
  const digits = /^[0-9a-f]{4}/.exec(receipt.id ?? receipt.hash ?? '')?.[0] ?? '0';
  return state === 'done' ? 101 + 100 * (Number.parseInt(digits, 16) % 97) : 0;
}

/** Undefined amid a `mark`, and if an older gomisql was the last to write, which set it to a receipt's number. */
export function sealOf(counter: number, receipts: FoundReceipt[]): number | undefined {
  const isOlder =
    counter % SERIES_LENGTH < STEP || receipts.some(({ number }) => number === counter && number % STEP > 0);
  return isOlder || counter % STEP >= SEALS ? undefined : counter % STEP;
}

/** Whether this counter can have given out the number. Plain SQL gives numbers without a series, which fit any. */
export function hasGiven(counter: number, number: number): boolean {
  const fitsAny = number < SERIES_LENGTH && number % STEP === 0;
  return (fitsAny || seriesOf(number) === seriesOf(counter)) && number % SERIES_LENGTH <= counter % SERIES_LENGTH;
}

/** Moves the receipts of one series, wherever a text holds them, to the series 0. */
export function withoutSeries(text: string, series: number): string {
  return text.replace(/(gomisql 2 \w+ \S+ \S+ \S+ )(\d+)/g, (whole, head: string, number: string) =>
    seriesOf(Number(number)) === series ? `${head}${Number(number) % SERIES_LENGTH}` : whole,
  );
}
