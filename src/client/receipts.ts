// When a receipt is written and removed. The engine, the bundle and plain SQL all take their steps from here.

import type { Receipt, ReceiptState } from '../plan/receipt.ts';
import { linesOf } from '../plan/receipt.ts';
import type { Section } from '../project/section.ts';
import { effectsOf } from '../project/section.ts';

export interface Place {
  object: string;
  /** Absent for the current one. */
  schema?: string;
}

/** How a database keeps receipts. Strings are input for the client. */
export interface ReceiptStore {
  /** Prints the rows that `readListing` reads, for the current schema and these. */
  list(schemas: string[]): string;
  /** The other schemas that a Deploy writes to. Its receipt goes into the first. */
  schemasOf?(deploy: Section): string[];
  /** Whether long text must be kept as several lines. */
  wraps: boolean;
  /** Fails if it is there. */
  create(place: Place, lines: string[]): string;
  /** In one step that no crash can halve. */
  replace(place: Place, lines: string[], marked?: boolean): string;
  remove(place: Place): string;
  /** Where a receipt cannot commit with a transaction, a row in it can. */
  marker?: {
    add(place: Place): string;
    remove(place: Place): string;
    /** Prints a row if it is there. */
    find(place: Place): string;
    /** Prints a row if a rollback would not undo what this section writes. */
    escapesRollback(section: Section): string;
  };
}

export interface ReceiptSteps {
  /** Before the section's transaction. */
  before?: string;
  /** In it: before the section, and after. */
  first?: string;
  last?: string;
  /** After its commit. */
  after?: string;
  /** If the section surely changed nothing. */
  abandon?: string;
}

export interface Situation {
  action: 'deploy' | 'revert';
  /** The section runs in a transaction that would roll back. */
  atomic: boolean;
  /** A `void` receipt is there, and says that nothing has run. */
  found: 'nothing' | 'void' | 'receipt';
}

export function placeOf(store: ReceiptStore, { object }: Receipt, deploy: Section): Place {
  const [schema] = store.schemasOf?.(deploy) ?? [];
  // It must be there before the first statement, and so cannot be in a schema which that makes.
  const isNew = effectsOf(deploy).some(({ action, type }) => action === 'create' && type === 'schema');
  return { object, schema: isNew && !deploy.nested ? undefined : schema };
}

export function writeReceipt(
  store: ReceiptStore,
  place: Place,
  receipt: Receipt,
  state: ReceiptState,
  exists: boolean,
): string {
  const lines = linesOf(receipt, state, store.wraps);
  return exists ? store.replace(place, lines) : store.create(place, lines);
}

export function receiptSteps(store: ReceiptStore, place: Place, receipt: Receipt, situation: Situation): ReceiptSteps {
  const { action, atomic, found } = situation;
  const { marker } = store;
  const start = (state: ReceiptState): string => writeReceipt(store, place, receipt, state, found !== 'nothing');
  const finish = writeReceipt(store, place, receipt, 'done', true);
  const remove = store.remove(place);
  if (action === 'revert') {
    if (atomic && !marker) return { first: remove };
    if (!atomic || !marker || found === 'nothing') return { before: start('begun'), after: remove, abandon: finish };
    const opened = store.replace(place, linesOf(receipt, 'open', store.wraps), true);
    return { before: opened, first: marker.remove(place), after: remove };
  }
  if (atomic && !marker) return { last: start('done') };
  if (found === 'receipt') return { before: start('begun'), after: finish };
  if (!atomic || !marker) return { before: start('begun'), after: finish, abandon: remove };
  return { before: start('open'), last: marker.add(place), after: finish, abandon: remove };
}
