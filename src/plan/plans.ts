import { GomisqlError, type Problem } from '../errors.ts';
import { listNames, plural } from '../names.ts';
import { driftError } from './drift.ts';
import { alwaysOf, closure, type Graph, isGroup, isRunnable, type Node, namesOf } from './graph.ts';
import { supersededBy } from './once.ts';
import type { States } from './states.ts';
import { isRecorded } from './states.ts';

export function problemsOf(nodes: Iterable<Node>): Problem[] {
  return [...new Set([...nodes].flatMap(({ problems }) => problems))];
}

export function requireValid(nodes: Iterable<Node>): void {
  const problems = problemsOf(nodes);
  if (problems.length === 0) return;
  throw new GomisqlError('usage', `${plural(problems.length, 'problem')} in the migration files`, { problems });
}

/**
 * What to deploy, in order, so that the targets count as deployed. With `repair`, drifted migrations run again; but
 * of those with `#Once`, only the ones that it names.
 */
export function planDeploy(graph: Graph, states: States, targets: Node[], repair?: Node[]): Node[] {
  const wanted = closure(targets, 'needs');
  const lacking = graph.order.filter((node) => wanted.has(node) && node.deploy && !states.isDeployed(node));
  // A change by hand is accepted by deploying a migration that supersedes what it changed.
  const excused = new Set(lacking.flatMap(supersededBy).map(({ old }) => old));
  const open = lacking.filter((node) => !(states.of(node).drift === 'changed' && excused.has(node)));
  // Any dependent that we cannot judge might show that one of these has run before.
  const witnesses = states.survey.empty ? new Set(open) : closure(open, 'neededBy');
  requireValid([...witnesses].filter((node) => node.replaces.some((old) => witnesses.has(old))));
  requireKnown(
    graph.order.filter((node) => witnesses.has(node)),
    states,
  );
  const mayRepair = (node: Node): boolean =>
    !!repair &&
    states.of(node).drift !== 'part way' &&
    (repair.includes(node) || !(node.once || isRecorded(node, states.survey)));
  const drifted = open.filter((node) => states.of(node).state === 'drifted' && !mayRepair(node));
  if (drifted.length > 0) throw driftError('deploy', drifted, states);
  return open;
}

/** The `#Once` migrations that are deployed and lack a proper receipt, as after `#Once` was added to the file. */
export function planMarks(graph: Graph, states: States): Node[] {
  const sound = new Set<Node>();
  for (const node of graph.order)
    if (states.hasRun(node) && node.needs.every((need) => sound.has(need))) sound.add(node);
  return [...sound].filter((node) => node.once && states.isDeployed(node) && !states.survey.ledger.isUpToDate(node));
}

/** Puts around a plan the `#Always` files whose dependencies are deployed by its end. */
export function withAlways(graph: Graph, states: States, plan: Node[]): Node[] {
  const planned = new Set(plan);
  const ready = (node: Node): boolean =>
    [...closure([node], 'needs')].every((need) => !isRunnable(need) || planned.has(need) || states.hasRun(need));
  return [...alwaysOf(graph, 'first').filter(ready), ...plan, ...alwaysOf(graph, 'last').filter(ready)];
}

export interface RevertPlan {
  /** Dependents first. */
  steps: Node[];
  /** The steps that nobody asked for. */
  dependents: Node[];
}

export function planRevert(graph: Graph, states: States, targets: Node[]): RevertPlan {
  requireKnown(targets, states);
  const affected = closure(
    targets.filter((node) => states.of(node).state !== 'pending'),
    'neededBy',
  );
  const steps = graph.order.filter((node) => affected.has(node) && node.deploy && !node.always).reverse();
  requireKnown(steps, states);
  const deployed = steps.filter((node) => states.hasRun(node) || states.of(node).drift);
  const asked = new Set(targets);
  return { steps: deployed, dependents: deployed.filter((node) => !asked.has(node)) };
}

export function requireRevertible(steps: Node[], states: States): void {
  const unsure = steps.filter((node) => /begun|doubted|dirty/.test(states.of(node).drift ?? ''));
  if (unsure.length > 0) throw driftError('revert', unsure, states);
  for (const node of steps) {
    const { ledger } = states.survey;
    if (!node.once && ledger.hasRun(node)) {
      const message = `refusing to revert ${node.name}: it has a receipt, and its file has no #Once`;
      throw new GomisqlError('failed', message, { migration: node.name, hint: `add to ${node.file}: -- #Once:` });
    }
    const table = states.survey.oldEntries.get(node)?.table;
    if (table && node.once) {
      const message = `refusing to revert ${node.name}: ${table} would go on saying that it has run`;
      throw new GomisqlError('failed', message, { migration: node.name, hint: `deploy once, and then drop ${table}` });
    }
    const stranger = ledger.strangerOver(node);
    if (!stranger) continue;
    const message = `refusing to revert ${node.name}: ${stranger} has changed its work, and is not among these files`;
    const hint = `use a release that has ${stranger}`;
    throw new GomisqlError('failed', message, { migration: node.name, hint });
  }
  const stuck = steps.filter((node) => !node.revert);
  if (stuck.length === 0) return;
  throw new GomisqlError('failed', `cannot revert ${listNames(namesOf(stuck))}; nothing was changed`, {
    migration: stuck[0]?.name,
    problems: stuck.map(({ file }) => ({ file, message: 'it has no -- #Revert: section with a statement in it' })),
  });
}

export function requireKnown(nodes: Node[], states: States): void {
  const unknown = nodes.filter((node) => !isGroup(node) && states.of(node).state === 'unknown');
  if (unknown.length === 0) return;
  throw new GomisqlError(
    'unknown',
    `cannot tell whether ${listNames(namesOf(unknown))} is deployed; nothing was changed`,
    {
      migration: unknown[0]?.name,
      problems: [...new Set(unknown.flatMap((node) => states.of(node).problem ?? []))],
    },
  );
}
