import type { ReceiptSteps } from '../client/receipts.ts';
import type { Node } from '../plan/graph.ts';
import type { Progress } from '../plan/progress.ts';
import type { Section } from '../project/section.ts';
import type { Action } from './options.ts';

/** A Deploy or a Revert to run. */
export interface Task {
  node: Node;
  action: Action;
  section: Section;
  /** Where it goes on, if an earlier run began it. */
  resumed?: Progress;
}

/** What one try of a task does to its receipt. */
export interface ReceiptMoments {
  /** Ask for it only when it is to be sent, since it may take a number. */
  sqlAt(moment: keyof ReceiptSteps): string;
  /** Once what was sent is committed. */
  keep(): void;
  /** The SQL that says how far the Deploy has come. */
  noting(reached: Progress): string;
  hasProgress?: boolean;
  canAbandon?: boolean;
}

export function tasksOf(nodes: Node[], action: Action, resumes?: Map<Node, Progress>): Task[] {
  return nodes.map((node) => {
    const [section, resumed] = [node[action] as Section, resumes?.get(node)];
    // What is left of it runs as its start did, even if it would now fit in a transaction.
    return resumed ? { node, action, section: { ...section, nested: undefined }, resumed } : { node, action, section };
  });
}
