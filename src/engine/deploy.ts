import { GomisqlError, usageError } from '../errors.ts';
import { alwaysOf, closure, findNodes, type Node } from '../plan/graph.ts';
import { planDeploy, withAlways } from '../plan/plans.ts';
import type { Standings } from '../plan/states.ts';
import { execute, lockAndSurvey } from './execute.ts';
import type { RunOptions, RunResult } from './options.ts';
import { sectionOf } from './run.ts';
import { deployAtomically, deployInOrder, deploySideBySide, repeatAll } from './schedule.ts';
import { isRunnable } from './survey.ts';
import { checkFiles, type Workspace, withWorkspace } from './workspace.ts';

export interface DeployOptions extends RunOptions {
  /** Run drifted migrations again. */
  repair?: boolean;
  /** The whole plan in one transaction. */
  atomic?: boolean;
  /** How many independent migrations may run at once. */
  jobs?: number;
  /** First wait until the database answers: `timeout` seconds, or 60. */
  wait?: boolean;
}

const MOST_JOBS = 32;

/** Deploys the named migrations and their dependencies, or all. */
export async function deploy(options: DeployOptions = {}): Promise<RunResult> {
  if (options.wait) await (await import('./databases.ts')).waitForDatabase(options);
  return withWorkspace(options, !options.dryRun, async (workspace) => {
    const jobs = checkMode(workspace, options);
    const { standings, plan } = await planOf(workspace, options);
    return execute(workspace, standings, { revert: [], deploy: plan }, options, async (run) => {
      if (options.atomic) return deployAtomically(run, plan);
      const nodes = plan.filter(isRunnable);
      await repeatAll(run, plan, 'first');
      await (jobs > 1 ? deploySideBySide(run, nodes, jobs) : deployInOrder(run, nodes));
      await repeatAll(run, plan, 'last');
    });
  });
}

export async function planOf(
  workspace: Workspace,
  options: DeployOptions,
): Promise<{ standings: Standings; plan: Node[] }> {
  const { graph } = workspace;
  const targets = options.names?.length ? findNodes(graph, options.names) : graph.order;
  checkFiles(workspace, new Set([...closure(targets, 'needs'), ...alwaysOf(graph)]));
  const standings = await lockAndSurvey(workspace, options);
  const nodes = planDeploy(graph, standings, targets, options.repair ?? false).filter(isRunnable);
  const plan = withAlways(graph, standings, nodes.slice(0, options.step));
  if (options.atomic && !workspace.database.promisesRollback)
    throw new GomisqlError('failed', 'refusing --atomic: this server is a look-alike, whose rollbacks are not known');
  if (options.atomic) requireTransactions(plan);
  return { standings, plan };
}

/** Returns the number of jobs that this database can take. */
export function checkMode({ target, emit }: Workspace, { atomic, jobs = 1 }: DeployOptions): number {
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MOST_JOBS)
    throw usageError(`--jobs must be from 1 to ${MOST_JOBS}`);
  if (atomic && jobs > 1) throw usageError('--atomic uses one transaction, so it cannot go with --jobs');
  if (atomic && !target.dialect?.transactionalDdl) {
    throw new GomisqlError(
      'failed',
      'refusing --atomic: this database cannot roll back schema changes; nothing was changed',
    );
  }
  if (jobs === 1 || target.dialect?.concurrent) return jobs;
  emit({ type: 'warning', problem: { message: 'this database takes one writer at a time, so --jobs has no effect' } });
  return 1;
}

function requireTransactions(nodes: Node[]): void {
  const problems = nodes
    .map((node) => sectionOf(node, 'deploy'))
    .filter(({ nested }) => !nested)
    .map(({ file, line }) => ({ file, line: line - 1, message: 'this Deploy cannot run in a transaction' }));
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing --atomic; nothing was changed', { problems });
}
