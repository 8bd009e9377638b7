import type { Graph, Node } from '../plan/graph.ts';
import { isRunnable } from '../plan/graph.ts';
import { judge, type States, type Status, type Verdict } from '../plan/states.ts';
import type { MigrationStatus } from './options.ts';
import type { Workspace } from './workspace.ts';

/** Asks the database where each migration stands. */
export async function readStates({ graph, database }: Pick<Workspace, 'graph' | 'database'>): Promise<States> {
  const nodes = graph.order.filter(isRunnable);
  const answers = await database.verify(nodes.map(({ verify }) => verify));
  const verdicts = new Map(nodes.map((node, index): [Node, Verdict] => [node, answers[index] as Verdict]));
  const answered = nodes.filter((node) => verdicts.get(node)?.result !== 'unknown');
  const verifys = answered.map((node) => ({ section: node.verify, passed: verdicts.get(node)?.result === 'passes' }));
  const [doubts, empty] = await Promise.all([
    database.blindSpots(verifys),
    verifys.some(({ passed }) => !passed) && database.isEmpty(),
  ]);
  for (const [index, node] of answered.entries()) {
    const message = doubts[index];
    if (message) verdicts.set(node, { result: 'unknown', problem: { file: node.file, message } });
  }
  return judge(graph, verdicts, empty);
}

export function statusesOf(graph: Graph, states: States): MigrationStatus[] {
  return graph.order.map((node) => {
    const reason = reasonOf(states.of(node));
    const status = {
      name: node.name,
      state: states.of(node).state,
      dependencies: node.dependencies.map(({ name }) => name),
    };
    return reason ? { ...status, reason } : status;
  });
}

function reasonOf({ state, problem, because }: Status): string | undefined {
  if (state === 'superseded') return `superseded by ${because?.name}`;
  if (!problem) return undefined;
  const place = problem.file ? `${problem.file}${problem.line ? `:${problem.line}` : ''}: ` : '';
  return `${place}${problem.message}${because ? `, yet ${because.name} is deployed` : ''}`;
}
