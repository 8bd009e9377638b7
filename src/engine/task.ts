import type { Node } from '../plan/graph.ts';
import type { Section } from '../project/section.ts';
import type { Action } from './options.ts';

/** A Deploy or a Revert to run. */
export interface Task {
  node: Node;
  action: Action;
  section: Section;
}

export function tasksOf(nodes: Node[], action: Action): Task[] {
  return nodes.map((node) => ({ node, action, section: node[action] as Section }));
}
