import { GomisqlError, type Problem } from '../errors.ts';
import { listNames, plural } from '../names.ts';
import { ChangedFiles } from './changed.ts';
import { driftError, explain } from './drift.ts';
import { mayPassOnNothing, wipedBy } from './footprints.ts';
import { alwaysOf, closure, type Graph, isGroup, isRunnable, type Node, namesOf } from './graph.ts';
import { supersededBy } from './once.ts';
import { CAUSES } from './state-table.ts';
import type { States } from './states.ts';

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
 * of those with `#Once`, only the ones that it names. With `resume`, those that are begun go on.
 */
export function planDeploy(graph: Graph, states: States, targets: Node[], repair?: Node[], resume = false): Node[] {
  const wanted = closure(targets, 'needs');
  const lacking = graph.order.filter((node) => wanted.has(node) && node.deploy && !states.isDeployed(node));
  // A change by hand is accepted by deploying a migration that supersedes what it changed.
  const excused = new Set(lacking.flatMap(supersededBy).map(({ old }) => old));
  const open = lacking.filter((node) => !(states.of(node).cause === 'changed' && excused.has(node)));
  // Any dependent that we cannot judge might show that one of these has run before.
  const concerned = states.survey.empty ? new Set(open) : closure(open, 'neededBy');
  requireValid([...concerned].filter((node) => node.replaces.some((old) => concerned.has(old))));
  requireKnown(
    graph.order.filter((node) => concerned.has(node)),
    states,
  );
  const mayRepair = (node: Node): boolean =>
    !!repair &&
    states.of(node).cause !== 'part way' &&
    (repair.includes(node) || (!node.receipt && states.of(node).facts?.record === 'none'));
  const drifted = open.filter((node) => needsRepair(node, states, resume) && !mayRepair(node));
  if (drifted.length > 0) throw driftError('deploy', drifted, states);
  // A repair may bring back what a later Verify wants gone. Each is asked again when its turn comes.
  const repaired = open.filter((node) => /removed|lost/.test(states.of(node).cause ?? ''));
  const isUnproven = (node: Node): boolean =>
    states.of(node).state === 'deployed' &&
    !node.receipt &&
    states.of(node).facts?.record === 'none' &&
    mayPassOnNothing(node);
  const again = new Set([...open, ...[...closure(repaired, 'neededBy')].filter(isUnproven)]);
  return graph.order.filter((node) => again.has(node));
}

export function goesOn(node: Node, states: States, resume?: boolean): boolean {
  const { cause } = states.of(node);
  return cause === 'paused' || (cause === 'begun' && !!resume && !states.startingOver.has(node));
}

function needsRepair(node: Node, states: States, resume?: boolean): boolean {
  return states.of(node).state === 'drifted' && !goesOn(node, states, resume) && !states.startingOver.has(node);
}

/** The migrations outside a plan whose receipts still count, although it makes anew what they worked on. */
export function wipedByRepair(plan: Node[], states: States, resume?: boolean): Node[] {
  const repaired = plan.filter((node) => needsRepair(node, states, resume));
  return repaired.flatMap(wipedBy).filter((node) => states.of(node).facts?.record === 'own' && !plan.includes(node));
}

/** The `#Once` migrations that are shown to have run, and whose receipt is missing or does not say all. */
export function planMarks(graph: Graph, states: States): Node[] {
  const sound = new Set<Node>();
  for (const node of graph.order)
    if (states.hasRun(node) && node.needs.every((need) => sound.has(need))) sound.add(node);
  const { ledger } = states.survey;
  // A receipt of an early step would pass for the start of a record, in which the doubtful ones have not run.
  const isInDoubt = graph.order.some((node) => states.of(node).cause === 'unrecorded');
  const isDue = (node: Node): boolean => {
    const record = states.of(node).facts?.record;
    if (record === 'own') return !ledger.isUpToDate(node);
    if (isInDoubt && record === 'none') return false;
    // Only for a file without an id can `#Once` have been added after it ran.
    return record === 'listed' || (record === 'none' && !node.once?.id && !node.squashed && !ledger.strangerOver(node));
  };
  return [...sound].filter((node) => node.receipt && states.isDeployed(node) && isDue(node));
}

export interface Steps {
  /** With the `#Always` files. */
  deploy: Node[];
  /** The `#Always: changed` files whose receipts say that they have run, and whose work the run may undo. */
  disturbed: Node[];
}

/** Puts around some Deploys the `#Always` files that are due, and whose dependencies are deployed by their end. */
export function withAlways(
  graph: Graph,
  states: States,
  plan: Node[],
  reverts: Node[] = [],
  named: Node[] = [],
): Steps {
  const planned = new Set(plan);
  const ready = (node: Node): boolean =>
    [...closure([node], 'needs')].every((need) => !isRunnable(need) || planned.has(need) || states.hasRun(need));
  const isDue = (node: Node): boolean =>
    !node.whenChanged || node.whenChanged.hasUnseen || states.of(node).state === 'pending' || named.includes(node);
  const always = alwaysOf(graph).filter(ready);
  const disturbed = disturbedBy(graph, states, [...always.filter(isDue), ...plan], reverts);
  const around = (when: Node['always']): Node[] =>
    always.filter((node) => node.always === when && (isDue(node) || disturbed.includes(node)));
  return { deploy: [...around('first'), ...plan, ...around('last')], disturbed };
}

export function disturbedBy(graph: Graph, states: States, deploys: Node[], reverts: Node[]): Node[] {
  const current = alwaysOf(graph).filter((node) => node.whenChanged && states.of(node).state === 'always');
  if (current.length === 0 || deploys.length + reverts.length === 0) return [];
  const files = new ChangedFiles(graph);
  const found = new Set([
    ...deploys.flatMap((node) => files.disturbedBy(node, node.deploy)),
    ...reverts.flatMap((node) => files.disturbedBy(node, node.revert)),
  ]);
  return current.filter((node) => found.has(node));
}

/** A Revert may take with it what these made, so they must run again once what they depend on is back. */
export function changedFilesOver(reverted: Node[]): Node[] {
  return [...closure(reverted, 'neededBy')].filter(({ whenChanged }) => whenChanged);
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
  const deployed = steps.filter((node) => states.hasRun(node) || isUnsure(node, states));
  const asked = new Set(targets);
  return { steps: deployed, dependents: deployed.filter((node) => !asked.has(node)) };
}

function isUnsure(node: Node, states: States): boolean {
  const { cause } = states.of(node);
  return !!cause && (CAUSES[cause].work === 'some' || CAUSES[cause].work === 'doubt');
}

export function requireRevertible(steps: Node[], states: States): void {
  const unsure = steps.filter((node) => isUnsure(node, states));
  if (unsure.length > 0) throw driftError('revert', unsure, states);
  for (const node of steps) {
    const { ledger } = states.survey;
    if (!node.once && ledger.hasRun(node)) {
      const message = `refusing to revert ${node.name}: it has a receipt, and its file has no #Once`;
      throw new GomisqlError('failed', message, { migration: node.name, hint: `add to ${node.file}: -- #Once:` });
    }
    const table = states.survey.oldRecords.get(node)?.table;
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
  const unknown = nodes.filter((node) => !isGroup(node) && /unknown|running/.test(states.of(node).state));
  if (unknown.length === 0) return;
  const running = unknown.filter((node) => states.of(node).state === 'running');
  if (running.length > 0) {
    const message = `another run is at work on ${listNames(namesOf(running))}; nothing was changed`;
    throw new GomisqlError('unknown', message, { migration: running[0]?.name, hint: 'ask again when it has ended' });
  }
  throw new GomisqlError(
    'unknown',
    `cannot tell whether ${listNames(namesOf(unknown))} is deployed; nothing was changed`,
    {
      migration: unknown[0]?.name,
      problems: [...new Set(unknown.map((node) => explain(node, states)))],
    },
  );
}
