import { GomisqlError, usageError } from '../errors.ts';
import { listNames } from '../migration/names.ts';
import { alwaysOf, closure, findNodes, isGroup, type Node, namesOf } from '../plan/graph.ts';
import { planDeploy, planRevert, requireRevertible, withAlways } from '../plan/plans.ts';
import type { Standings } from '../plan/states.ts';
import { execute, lockAndSurvey, type Plan } from './execute.ts';
import type { RunOptions, RunResult } from './options.ts';
import type { Run } from './run.ts';
import { repeatAll } from './schedule.ts';
import { isRunnable, type Runnable } from './survey.ts';
import { checkFiles, type Workspace, withWorkspace } from './workspace.ts';

export interface RevertOptions extends RunOptions {
  all?: boolean;
  /** Also revert what depends on the named migrations. Without it, only `confirm` can allow that. */
  cascade?: boolean;
}

/** Reverts the named migrations, all of them, or the last `step`. */
export function revert(options: RevertOptions): Promise<RunResult> {
  return withWorkspace(options, false, async (workspace) => {
    const { names = [], all, step } = options;
    if (all && names.length > 0) throw usageError('give names or --all, not both');
    if (!all && names.length === 0 && step === undefined) throw usageError('revert needs a name, --all or --step N');
    const targets =
      names.length > 0 ? findTargets(workspace, names) : workspace.graph.order.filter((node) => !isGroup(node));
    checkFiles(workspace, closure(targets, 'neededBy'));
    const standings = await lockAndSurvey(workspace, options);
    const plan = planReverts(workspace, standings, targets, options);
    return execute(workspace, standings, plan, options, (run) => revertInOrder(run, plan));
  });
}

/** Reverts the named migrations and deploys them again, under one lock. */
export function redo(options: Omit<RevertOptions, 'all' | 'step'> & { names: string[] }): Promise<RunResult> {
  return withWorkspace(options, !options.dryRun, async (workspace) => {
    const { graph } = workspace;
    const targets = findTargets(workspace, options.names);
    checkFiles(workspace, new Set([...closure(targets, 'neededBy'), ...closure(targets, 'needs'), ...alwaysOf(graph)]));
    const standings = await lockAndSurvey(workspace, options);
    const plan = planReverts(workspace, standings, targets, options);
    // A drifted target is run again on purpose here; a drifted dependency is still refused.
    const dependencies = [...targets, ...plan.revert].flatMap(({ needs }) => needs);
    const again = new Set([...targets, ...plan.revert]);
    for (const node of planDeploy(
      graph,
      standings,
      dependencies.filter((need) => !again.has(need)),
      false,
    ))
      again.add(node);
    plan.deploy = withAlways(
      graph,
      standings,
      graph.order.filter((node) => again.has(node) && isRunnable(node)),
    );
    return execute(workspace, standings, plan, options, async (run) => {
      await revertInOrder(run, plan);
      await repeatAll(run, plan.deploy, 'first');
      const writer = workspace.database.writer();
      for (const node of plan.deploy.filter(isRunnable)) await run.step(writer, node, 'deploy');
      await repeatAll(run, plan.deploy, 'last');
    });
  });
}

function findTargets({ graph }: Workspace, names: string[]): Node[] {
  const targets = findNodes(graph, names);
  const group = targets.find(isGroup);
  if (!group) return targets;
  const hint = `name the migrations to revert; it stands for ${listNames(namesOf(group.needs)) || 'nothing'}`;
  throw new GomisqlError('failed', `${group.name} is a group, and has no Revert`, { hint, migration: group.name });
}

function planReverts({ graph, emit }: Workspace, standings: Standings, targets: Node[], options: RevertOptions): Plan {
  const { steps, dependents } = planRevert(graph, standings, targets);
  if (dependents.length > 0 && !options.cascade && (!options.confirm || options.dryRun)) {
    const [names, others] = [namesOf(targets), namesOf(dependents)];
    emit({ type: 'blocked', names, dependents: others });
    const message = `refusing to revert ${listNames(names)}: deployed migrations depend on it: ${listNames(others, 100)}`;
    throw new GomisqlError('failed', message, { hint: 'add --cascade to revert those too' });
  }
  const nodes = steps.filter(isRunnable).slice(0, options.step);
  requireRevertible(nodes);
  return { revert: nodes, deploy: [], dependents };
}

async function revertInOrder(run: Run, plan: Plan): Promise<void> {
  const writer = run.workspace.database.writer();
  for (const node of plan.revert) await run.step(writer, node, 'revert');
  await writer.rollBack();
  if (plan.deploy.length === 0) await warnOfUnrestored(run, plan.revert);
}

/** Once its superseder is reverted, an older Verify counts again. */
async function warnOfUnrestored({ workspace, standings }: Run, reverted: Runnable[]): Promise<void> {
  const gone = new Set<Node>(reverted);
  const stillReplaced = (old: Node): boolean =>
    old.neededBy.some((other) => other.replaces.includes(old) && !gone.has(other) && standings.isDeployed(other));
  const older = [...new Set(reverted.flatMap(({ replaces }) => replaces))]
    .filter(isRunnable)
    .filter((old) => !gone.has(old) && !stillReplaced(old));
  if (older.length === 0) return;
  const verdicts = await workspace.database.verify(older.map(({ verify }) => verify));
  for (const [index, verdict] of verdicts.entries()) {
    if (verdict.result === 'passes') continue;
    const message = `${older[index]?.name} is no longer superseded, and its Verify does not pass: ${verdict.problem.message}`;
    workspace.emit({ type: 'warning', problem: { ...verdict.problem, message } });
  }
}
