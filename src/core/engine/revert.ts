import { GomisqlError, usageError } from '../errors.ts';
import { listNames } from '../names.ts';
import { counterpartsIn } from '../plan/counterparts.ts';
import { driftError } from '../plan/drift.ts';
import { alwaysOf, closure, findNodes, isGroup, isRunnable, type Node, namesOf, type Runnable } from '../plan/graph.ts';
import { latestOf } from '../plan/latest.ts';
import { entryFor, squashedEntriesOf } from '../plan/once.ts';
import {
  changedFilesOver,
  disturbedBy,
  goesOn,
  planDeploy,
  planRevert,
  requireRevertible,
  withAlways,
} from '../plan/plans.ts';
import type { States } from '../plan/states.ts';
import { requireWritable } from './admit.ts';
import { execute, lockAndReadStates, type Plan } from './execute.ts';
import { requireConsentToLose } from './gate.ts';
import type { RunOptions, RunResult } from './options.ts';
import type { Run } from './run.ts';
import { runInOrder } from './schedule.ts';
import { loadGraph, textsAt } from './sources.ts';
import { tasksOf } from './task.ts';
import { checkFiles, openingForRun, type Project, type Workspace, withWorkspace } from './workspace.ts';

export interface RevertOptions extends RunOptions {
  all?: boolean;
  /** All that this git ref does not have. */
  since?: string;
  /** All but this migration and its dependencies. */
  to?: string;
  /** Also revert what depends on the named migrations. Without it, only `confirm` can allow that. */
  cascade?: boolean;
}

/** Reverts the named migrations, all of them, those after some point, or the last `step`. */
export async function revert(options: RevertOptions, project?: Project): Promise<RunResult> {
  const opening = openingForRun(options, project);
  await requireConsentToLose(opening.gate, 'revert');
  return withWorkspace(opening, async (workspace) => {
    const targets = await chooseTargets(workspace, options);
    checkFiles(workspace, closure(targets, 'neededBy'));
    await requireWritable(workspace, 'revert');
    const states = await lockAndReadStates(workspace);
    const plan = planReverts(workspace, states, targets, options);
    return execute(workspace, states, plan, options, (run) => revertInOrder(run, plan));
  });
}

/** Reverts the named migrations and deploys them again, under one lock. */
export async function redo(
  options: Omit<RevertOptions, 'all' | 'step' | 'since' | 'to'> & { names: string[] },
  project?: Project,
): Promise<RunResult> {
  const opening = { ...openingForRun(options, project), creates: !options.dryRun };
  await requireConsentToLose(opening.gate, 'redo');
  return withWorkspace(opening, async (workspace) => {
    const { graph } = workspace;
    const targets = findTargets(workspace, options.names);
    checkFiles(workspace, new Set([...closure(targets, 'neededBy'), ...closure(targets, 'needs'), ...alwaysOf(graph)]));
    await requireWritable(workspace, 'redo');
    const states = await lockAndReadStates(workspace);
    const plan = planReverts(workspace, states, targets, options);
    // A drifted target is run again on purpose here; a drifted dependency is still refused.
    const again = new Set([...targets, ...plan.revert]);
    const dependencies = [...again].flatMap(({ needs }) => needs).filter((need) => !again.has(need));
    const lacking = planDeploy(graph, states, dependencies);
    const paused = lacking.filter((node) => goesOn(node, states));
    if (paused.length > 0) throw driftError('deploy', paused, states);
    for (const node of lacking) again.add(node);
    const nodes = graph.order.filter((node) => again.has(node) && isRunnable(node));
    Object.assign(plan, withAlways(graph, states, nodes, plan.revert, changedFilesOver(plan.revert)));
    return execute(workspace, states, plan, options, async (run) => {
      await revertInOrder(run, plan);
      await runInOrder(run, tasksOf(plan.deploy, 'deploy'));
    });
  });
}

async function chooseTargets(workspace: Workspace, options: RevertOptions): Promise<Node[]> {
  const { names = [], all, step, since, to } = options;
  const ways = { names: names.length > 0, '--all': all, '--since': since !== undefined, '--to': to !== undefined };
  const [first, second] = Object.entries(ways).flatMap(([way, isGiven]) => (isGiven ? way : []));
  if (second) throw usageError(`give ${first} or ${second}, not both`);
  if (!first && step === undefined) throw usageError('revert needs a name, --since REF, --to NAME, --all or --step N');
  if (names.length > 0) return findTargets(workspace, names);
  const { graph } = workspace;
  const staying =
    since === undefined
      ? closure(findNodes(graph, to === undefined ? [] : [to]), 'needs')
      : await filesOfRelease(workspace, since, options);
  return graph.order.filter((node) => !isGroup(node) && !staying.has(node));
}

/** The migrations of today that a git ref has too. */
async function filesOfRelease(
  { graph, target, emit }: Workspace,
  ref: string,
  options: RevertOptions,
): Promise<Set<Node>> {
  const texts = await textsAt(ref, options);
  // Else a wrong ref, or a folder that has moved since, would take everything back.
  if (Object.keys(texts).length === 0)
    throw usageError(`${ref} has no migrations in this folder`, 'to revert all of them, use --all');
  const release = loadGraph({ ...options, migrations: texts }, target.syntax);
  const counterparts = counterpartsIn(release, graph);
  const theirs = new Set(
    release.order.flatMap((node) => [entryFor(release, node), ...squashedEntriesOf(node)]).map(({ name }) => name),
  );
  for (const [node, { how }] of counterparts) {
    const { name, file } = node;
    if (how === 'edited')
      emit({ type: 'warning', problem: { file, message: `${ref} has another Deploy for ${name}, which stays` } });
    if (how !== 'unsquashed' || squashedEntriesOf(node).every((entry) => theirs.has(entry.name))) continue;
    const message = `refusing to revert: ${ref} has only some of the files that were squashed into ${name}`;
    throw new GomisqlError('failed', message, { migration: name, hint: 'use a release from before the squash' });
  }
  return new Set(counterparts.keys());
}

function findTargets({ graph }: Workspace, names: string[]): Node[] {
  const targets = findNodes(graph, names);
  const group = targets.find(isGroup);
  if (!group) return targets;
  const hint = `name the migrations to revert; it stands for ${listNames(namesOf(group.needs)) || 'nothing'}`;
  throw new GomisqlError('failed', `${group.name} is a group, and has no Revert`, { hint, migration: group.name });
}

function planReverts({ graph, emit }: Workspace, states: States, targets: Node[], options: RevertOptions): Plan {
  const { steps, dependents } = planRevert(graph, states, targets);
  if (dependents.length > 0 && !options.cascade && (!options.confirm || options.dryRun)) {
    const [names, others] = [namesOf(targets), namesOf(dependents)];
    emit({ type: 'blocked', names, dependents: others });
    const message = `refusing to revert ${listNames(names)}: deployed migrations depend on it: ${listNames(others, 100)}`;
    throw new GomisqlError('failed', message, { hint: 'add --cascade to revert those too' });
  }
  const nodes = firstOf(steps.filter(isRunnable), states, options);
  requireRevertible(nodes, states);
  return { revert: nodes, deploy: [], dependents, disturbed: disturbedBy(graph, states, [], nodes) };
}

/** `step` cuts a plan short. Where it stands alone, it means those that ran last. */
function firstOf(steps: Runnable[], states: States, { step, names = [], all, since, to }: RevertOptions): Runnable[] {
  if (step === undefined || names.length > 0 || all || (since ?? to) !== undefined) return steps.slice(0, step);
  const latest = latestOf(steps, step, states.survey.ledger);
  if (latest) return steps.filter((node) => latest.includes(node));
  const message = `refusing --step ${step}: no dependency or receipt shows which ran last; nothing was changed`;
  const hint = 'name the migrations to revert, or the release to go back to with --since REF';
  throw new GomisqlError('failed', message, { hint });
}

async function revertInOrder(run: Run, plan: Plan): Promise<void> {
  await runInOrder(run, tasksOf(plan.revert, 'revert'));
  if (plan.deploy.length > 0) return;
  const writer = run.workspace.database.writer();
  await run.receipts.dropCounterIfAlone(writer);
  await writer.rollBack();
  await warnOfUnrestored(run, plan.revert);
}

/** Once its superseder is reverted, an older Verify counts again. */
async function warnOfUnrestored({ workspace, states, passing }: Run, reverted: Runnable[]): Promise<void> {
  const gone = new Set<Node>(reverted);
  const stillReplaced = (old: Node): boolean =>
    old.neededBy.some((other) => other.replaces.includes(old) && !gone.has(other) && states.isDeployed(other));
  const freed = reverted.flatMap(({ replaces, retires }) => [...replaces, ...retires.map(({ old }) => old)]);
  const questions = passing.questionsFor(freed.filter((old) => !gone.has(old) && !stillReplaced(old)));
  if (questions.size === 0) return;
  const older = [...questions.keys()];
  const verdicts = await workspace.database.verify([...questions.values()]);
  for (const [index, verdict] of verdicts.entries()) {
    if (verdict.result === 'passes') continue;
    const message = `${older[index]?.name} is no longer superseded, and its Verify does not pass: ${verdict.problem.message}`;
    workspace.emit({ type: 'warning', problem: { ...verdict.problem, message } });
  }
}
