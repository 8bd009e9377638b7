import type { Section } from '../migration/section.ts';
import type { Graph, Node } from '../plan/graph.ts';
import { judge, type Standing, type Standings, type Verdict } from '../plan/states.ts';
import type { MigrationStatus } from './options.ts';
import type { Workspace } from './workspace.ts';

export type Runnable = Node & { deploy: Section; verify: Section };

export function isRunnable(node: Node): node is Runnable {
  return node.deploy !== undefined && node.verify !== undefined && node.problems.length === 0;
}

/** Asks the database where each migration stands. */
export async function survey({ graph, database }: Pick<Workspace, 'graph' | 'database'>): Promise<Standings> {
  const nodes = graph.order.filter(isRunnable);
  const answers = await database.verify(nodes.map(({ verify }) => verify));
  const verdicts = new Map(nodes.map((node, index): [Node, Verdict] => [node, answers[index] as Verdict]));
  const answered = nodes.filter((node) => verdicts.get(node)?.result !== 'unknown');
  const verifys = answered.map((node) => ({ text: node.verify.text, passed: verdicts.get(node)?.result === 'passes' }));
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

export function statusesOf(graph: Graph, standings: Standings): MigrationStatus[] {
  return graph.order.map((node) => {
    const standing = standings.of(node);
    const reason = reasonOf(standing);
    const status = { name: node.name, state: standing.state, dependencies: node.dependencies.map(({ name }) => name) };
    return reason ? { ...status, reason } : status;
  });
}

function reasonOf({ state, problem, because }: Standing): string | undefined {
  if (state === 'superseded') return `superseded by ${because?.name}`;
  if (!problem) return undefined;
  const place = problem.file ? `${problem.file}${problem.line ? `:${problem.line}` : ''}: ` : '';
  return `${place}${problem.message}${because ? `, yet ${because.name} is deployed` : ''}`;
}
