// What a database holds of ours, in today's form. Only this file knows the receipts of form 1: docs/once.md has both.

import { type FoundReceipt, isUnfinished, readListing, seriesOf } from './receipt.ts';

export interface Stored {
  found: FoundReceipt[];
  /** Absent unless its table is there, with one row. */
  counter?: number;
  /** The receipts that may not speak of the rows that are there now. */
  stale: Set<FoundReceipt>;
  /** The receipts that the next run must write again, since the database has them in an older form. */
  outdated: Set<FoundReceipt>;
  /** The counter is ahead of a backup that was restored, and must start again. */
  isCounterVoid: boolean;
}

export type Listed = Pick<Stored, 'found' | 'outdated'>;

export const NOTHING_STORED: Stored = { found: [], stale: new Set(), outdated: new Set(), isCounterVoid: false };

const FORM_1 = /^(here|[0-9a-f]+) (\w+) gomisql 1 (begun|open|done) (\S+)((?: \S+@\S+)*)$/gm;

/** Form 1 had no id, no hash and no number. On PostgreSQL it put a receipt into the schema that its Deploy wrote to. */
export function readReceipts(listing: string): Listed {
  const converted = new Set<string>();
  const found = readListing(
    listing.replace(FORM_1, (_, place, object, state, name, entries) => {
      converted.add(`${place} ${object}`);
      return `${place} ${object} gomisql 2 ${state} ${name} - - 0${entries}`;
    }),
  );
  const placeOf = ({ schema }: FoundReceipt): string => (schema ? Buffer.from(schema).toString('hex') : 'here');
  const outdated = new Set(found.filter((receipt) => converted.has(`${placeOf(receipt)} ${receipt.object}`)));
  for (const receipt of outdated) receipt.isMisplaced = !!receipt.schema;
  return { found, outdated };
}

/** A restore in place brings back the backup's counter and receipts, and leaves newer receipts where they are. */
export function storedWith({ found, outdated }: Listed, counter?: number): Stored {
  const here = found.filter(({ schema }) => !schema);
  // No receipt of form 1 is left once the counter has moved, so one that is there came back with an older backup.
  const isCounterVoid = !!counter && here.some((receipt) => outdated.has(receipt));
  const numbered = here.filter(
    (each) => !outdated.has(each) && (each.state === 'done' || (isUnfinished(each) && each.number > 0)),
  );
  const uses = new Map<number, number>();
  for (const { number } of numbered) uses.set(number, (uses.get(number) ?? 0) + 1);
  const isStale = ({ number }: FoundReceipt): boolean => {
    if (counter === undefined || isCounterVoid || number > counter) return true;
    // Two with one number come from two copies of a database, as when production is restored over staging.
    return number > 0 && (seriesOf(number) !== seriesOf(counter) || uses.get(number) !== 1);
  };
  const stale = new Set([...numbered.filter(isStale), ...here.filter(({ state }) => state === 'stale')]);
  return { found, outdated, counter, stale, isCounterVoid };
}
