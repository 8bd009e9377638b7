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

export function tasksOf(nodes: Node[], action: Action, resumes?: Map<Node, Progress>): Task[] {
  return nodes.map((node) => {
    const [section, resumed] = [node[action] as Section, resumes?.get(node)];
    // What is left of it runs as its start did, even if it would now fit in a transaction.
    return resumed ? { node, action, section: { ...section, nested: undefined }, resumed } : { node, action, section };
  });
}
