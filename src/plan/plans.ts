import { GomisqlError, type Problem } from '../errors.ts';
import { listNames, plural } from '../names.ts';
import { alwaysOf, closure, type Graph, isGroup, type Node, namesOf } from './graph.ts';
import type { States } from './states.ts';

export function problemsOf(nodes: Iterable<Node>): Problem[] {
  return [...new Set([...nodes].flatMap(({ problems }) => problems))];
}

export function requireValid(nodes: Iterable<Node>): void {
  const problems = problemsOf(nodes);
  if (problems.length === 0) return;
  throw new GomisqlError('usage', `${plural(problems.length, 'problem')} in the migration files`, { problems });
}

/** What to deploy, in order, so that the targets count as deployed. */
export function planDeploy(graph: Graph, states: States, targets: Node[], repair: boolean): Node[] {
  const wanted = closure(targets, 'needs');
  const open = graph.order.filter((node) => wanted.has(node) && node.deploy && !states.isDeployed(node));
  // Any dependent that we cannot judge might show that one of these has run before.
  const witnesses = states.empty ? new Set(open) : closure(open, 'neededBy');
  requireValid([...witnesses].filter((node) => node.replaces.some((old) => witnesses.has(old))));
  requireKnown(
    graph.order.filter((node) => witnesses.has(node)),
    states,
  );
  const drifted = open.filter((node) => states.of(node).state === 'drifted');
  if (drifted.length > 0 && !repair) throw driftError(drifted, states);
  return open;
}

/** Puts around a plan the `#Always` files whose dependencies are deployed by its end. */
export function withAlways(graph: Graph, states: States, plan: Node[]): Node[] {
  const planned = new Set(plan);
  const ready = (node: Node): boolean =>
    [...closure([node], 'needs')].every((need) => !need.verify || planned.has(need) || states.isDeployed(need));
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
  const deployed = steps.filter((node) => states.isDeployed(node));
  const asked = new Set(targets);
  return { steps: deployed, dependents: deployed.filter((node) => !asked.has(node)) };
}

export function requireRevertible(steps: Node[]): void {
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

function driftError(drifted: Node[], states: States): GomisqlError {
  const problems = drifted.map((node): Problem => {
    const { problem, because } = states.of(node);
    const later = because?.name;
    return {
      ...problem,
      message: `the Verify of ${node.name} fails (${problem?.message}), yet ${later}, which comes after it, is deployed`,
      hint: [
        `if ${later} changed this on purpose, add to it: -- #Supersedes: ${node.name}`,
        `if ${later} is not really deployed, give it a stricter Verify`,
        `if the change was lost, run it again: gomisql deploy --repair ${node.name}`,
      ].join('\n'),
    };
  });
  const message = `refusing to deploy ${listNames(namesOf(drifted))}: drifted, so it may have run before`;
  return new GomisqlError('failed', message, { migration: drifted[0]?.name, problems });
}
