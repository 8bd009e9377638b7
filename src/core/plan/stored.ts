// What a database holds of ours, in today's form. Only this file knows the receipts of form 1: docs/once.md has both.

import { asSeal, hasGiven, SEALS, sealOf, weightOf } from './counter.ts';
import { type FoundReceipt, isUnfinished, readListing } from './receipt.ts';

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
  /** Whether the counter vouches for the receipts as they are. `none` if it has no seal. */
  seal: 'fits' | 'differs' | 'none';
  /** How many receipts the counter speaks of that are not there. */
  missing: number;
  /** The seal differs only because a run has stopped between an unfinished receipt and its weight. */
  isAmidChange?: boolean;
}

export type Listed = Pick<Stored, 'found' | 'outdated'>;

export const NOTHING_STORED: Stored = {
  found: [],
  stale: new Set(),
  outdated: new Set(),
  isCounterVoid: false,
  seal: 'none',
  missing: 0,
};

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

/**
 * A restore in place brings back the backup's counter and receipts, and leaves newer receipts where they are. While
 * another run is at work, the two cannot be read at one moment, so the seal says nothing.
 */
export function storedWith({ found, outdated }: Listed, counter?: number, isBusy = false): Stored {
  const here = found.filter(({ schema }) => !schema);
  // No receipt of form 1 is left once the counter has moved, so one that is there came back with an older backup.
  const isCounterVoid = !!counter && here.some((receipt) => outdated.has(receipt));
  const isSound = counter !== undefined && !isCounterVoid;
  const numbered = here.filter(
    (each) => !outdated.has(each) && (each.state === 'done' || (isUnfinished(each) && each.number > 0)),
  );
  const stale = new Set([
    ...numbered.filter(({ number }) => !isSound || !hasGiven(counter, number)),
    ...here.filter(({ state }) => state === 'stale'),
  ]);
  const stored = { found, outdated, counter, stale, isCounterVoid };
  const seal = isSound && !isBusy ? sealOf(counter, here) : undefined;
  const counted = here.filter((each) => !stale.has(each) && weightOf(each, each.state) > 0);
  const surplus = asSeal(counted.reduce((sum, each) => sum + weightOf(each, each.state), -(seal ?? 0)));
  if (seal !== undefined && surplus === 0) return { ...stored, seal: 'fits', missing: 0 };
  if (seal === undefined) {
    for (const receipt of sharingNumbers(numbered)) stale.add(receipt);
    return { ...stored, seal: 'none', missing: 0 };
  }
  const { doubted, missing } = explainSurplus(surplus, counted);
  for (const receipt of doubted) stale.add(receipt);
  return { ...stored, seal: 'differs', missing, isAmidChange: doubted.length + missing === 0 };
}

/** Two with one number come from two copies of a database, as when production is restored over staging. */
function sharingNumbers(receipts: FoundReceipt[]): FoundReceipt[] {
  const uses = new Map<number, number>();
  for (const { number } of receipts) uses.set(number, (uses.get(number) ?? 0) + 1);
  return receipts.filter(({ number }) => number > 0 && uses.get(number) !== 1);
}

/** Why the receipts may weigh so much more than the seal says. */
function explainSurplus(surplus: number, counted: FoundReceipt[]): { doubted: FoundReceipt[]; missing: number } {
  const suspects = counted.filter((receipt) =>
    [0, weightOf(receipt, 'begun'), weightOf(receipt, 'done')].some(
      (held) => asSeal(weightOf(receipt, receipt.state) - held) === surplus,
    ),
  );
  // The seal changes while its receipt is unfinished, so a run may have stopped between the two.
  if (suspects.some(isUnfinished)) return { doubted: [], missing: 0 };
  if (suspects.length > 0) return { doubted: suspects, missing: 0 };
  const lacking = (SEALS - surplus) % 100;
  return lacking > 0 && lacking <= 50 ? { doubted: [], missing: lacking } : { doubted: counted, missing: 1 };
}
