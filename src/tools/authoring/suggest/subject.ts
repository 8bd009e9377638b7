import type { Graph, Runnable } from '../../../core/plan/graph.ts';
import type { Secrets } from './secrets.ts';

/** A migration for which the missing lines are worked out. */
export interface Subject {
  graph: Graph;
  /** What is replayed before it. */
  earlier: Runnable[];
  node: Runnable;
  /** Its file, with no variable filled in. */
  text: string;
  secrets: Secrets;
  /** We wrote its Deploy, so it does no more than the catalog shows, and nothing by mistake. */
  generated?: boolean;
  /** Some database has had its Deploy already. */
  hasRun?: boolean;
  /** That of the file which it replaces, so that a database which has had that one notices. */
  id?: string;
  /** Why it is to have no Revert. */
  noRevert?: string;
}
