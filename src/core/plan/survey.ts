import type { Problem } from '../errors.ts';
import type { Node } from './graph.ts';
import type { Ledger } from './ledger.ts';
import { isUnfinished } from './receipt.ts';
import type { Retirements } from './retirements.ts';
import type { Facts } from './state-table.ts';

export type Verdict = { result: 'passes' } | { result: 'fails' | 'unknown'; problem: Problem };

/** What the table of the tool that it was imported from says of a migration. */
export interface OldRecord {
  table: string;
  failed: boolean;
}

/** All that the database has answered. */
export interface Survey {
  /** The verdict on what is left of each Verify. */
  verdicts: Map<Node, Verdict>;
  /** The database has no tables. */
  empty: boolean;
  /** Another run holds the lock. */
  busy: boolean;
  ledger: Ledger;
  oldRecords: Map<Node, OldRecord>;
  /** The migrations that the old tool has gone past without a row for them, each with its table. */
  bypassed: Map<Node, string>;
  /** The database has part of an imported history, and neither a receipt nor the old tool's table speaks of that. */
  unrecorded: boolean;
  /** The tables that might be the old tool's, if that matters. */
  lookalikes: string[];
  retirements: Retirements;
  /** The migrations of which the database has an object: one that they made, or the files squashed into them. */
  traced: Set<Node>;
  /** Those of which it was asked for the same, and has none. */
  untouched: Set<Node>;
}

/** Whether its receipt is as a run leaves it while that is at work on the migration. */
export function isAtWork(node: Node, ledger: Ledger): boolean {
  const receipt = ledger.own.get(node);
  return !!receipt && (isUnfinished(receipt) || receipt.state === 'void');
}

export function recordOf(node: Node, survey: Survey): Facts['record'] {
  const record = survey.ledger.recordOf(node);
  if (survey.busy && isAtWork(node, survey.ledger)) return 'running';
  if (record !== 'none' && record !== 'similar' && record !== 'stale') return record;
  const old = survey.oldRecords.get(node);
  // A restore that leaves a receipt stale also brings back the old tool's table, and the receipts of squashed files.
  if (old) return old.failed ? 'failed' : 'listed';
  return (node.squashed && recordOfOldFiles(node, survey, record === 'stale')) || record;
}

function recordOfOldFiles(node: Node, survey: Survey, isStale: boolean): Facts['record'] | undefined {
  const { ledger, retirements, traced, verdicts } = survey;
  const former = ledger.former.get(node) ?? [];
  const isClaimed = ledger.claims.some(({ old, part }) => old === node && !part);
  if (isClaimed || (former.length === 0 && !traced.has(node))) return undefined;
  const passes = !retirements.verifyOf(node) || verdicts.get(node)?.result === 'passes';
  if (hasOldReceipts(node, ledger) && passes) return 'listed';
  // Stale receipts are all that dropped tables leave, and the one file can then be run as well as the old ones.
  const isWiped = !traced.has(node) && former.every((receipt) => ledger.stale.has(receipt));
  return isWiped || (isStale && !former.some((receipt) => ledger.isDone(receipt))) ? 'stale' : 'part';
}

/** Whether the files that were squashed into it have left all the receipts that they must, and none in doubt. */
export function hasOldReceipts(node: Node, ledger: Ledger): boolean {
  const former = ledger.former.get(node) ?? [];
  const done = former.filter((receipt) => ledger.isDone(receipt)).map(({ object }) => object);
  const isMet = (need: string): boolean => need.split('|').some((object) => done.includes(object));
  return done.length === former.length && !!node.squashed?.needs.every(isMet);
}

/** Whether the record shows that its Deploy has at least begun. */
export function showsRun(record: Facts['record'] | undefined): boolean {
  return !!record && !['none', 'similar', 'stale', 'unreadable', 'part'].includes(record);
}
