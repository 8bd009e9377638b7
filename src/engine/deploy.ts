import { GomisqlError, usageError } from '../errors.ts';
import { alwaysOf, closure, findNodes, isRunnable, type Node } from '../plan/graph.ts';
import { planDeploy, withAlways } from '../plan/plans.ts';
import type { States } from '../plan/states.ts';
import { waitForDatabase } from './databases.ts';
import { execute, lockAndReadStates } from './execute.ts';
import type { RunOptions, RunResult } from './options.ts';
import { runAtomically, runInOrder, runSideBySide } from './schedule.ts';
import type { Task } from './task.ts';
import { tasksOf } from './task.ts';
import { checkFiles, type Workspace, withWorkspace } from './workspace.ts';

export interface DeployOptions extends RunOptions {
  /** Run drifted migrations again. One with `#Once` must also be among the `names`. */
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
  if (options.wait) await waitForDatabase(options);
  return withWorkspace(options, !options.dryRun, async (workspace) => {
    const jobs = checkMode(workspace, options);
    const { states, plan } = await planOf(workspace, options);
    return execute(workspace, states, { revert: [], deploy: plan }, options, async (run) => {
      if (options.atomic) return runAtomically(run, tasksOf(plan, 'deploy'));
      if (jobs === 1) return runInOrder(run, tasksOf(plan, 'deploy'));
      const always = (when: Node['always']): Task[] =>
        tasksOf(
          plan.filter((node) => node.always === when),
          'deploy',
        );
      await runInOrder(run, always('first'));
      await runSideBySide(run, plan.filter(isRunnable), jobs);
      await runInOrder(run, always('last'));
    });
  });
}

export async function planOf(workspace: Workspace, options: DeployOptions): Promise<{ states: States; plan: Node[] }> {
  const { graph } = workspace;
  const named = findNodes(graph, options.names ?? []);
  const targets = named.length > 0 ? named : graph.order;
  checkFiles(workspace, new Set([...closure(targets, 'needs'), ...alwaysOf(graph)]));
  const states = await lockAndReadStates(workspace, options);
  const nodes = planDeploy(graph, states, targets, options.repair ? named : undefined).filter(isRunnable);
  const plan = withAlways(graph, states, nodes.slice(0, options.step));
  if (options.atomic && !workspace.database.promisesRollback)
    throw new GomisqlError('failed', 'refusing --atomic: this server is a look-alike, whose rollbacks are not known');
  if (options.atomic) requireTransactions(plan);
  return { states, plan };
}

/** Returns the number of jobs that this database can take. */
export function checkMode({ target, emit }: Workspace, options: DeployOptions): number {
  const { atomic, jobs = 1, retries, lockTimeout } = options;
  if (retries && lockTimeout === undefined) throw usageError('--retries needs --lock-timeout');
  if (!Number.isInteger(jobs) || jobs < 1 || jobs > MOST_JOBS)
    throw usageError(`--jobs must be from 1 to ${MOST_JOBS}`);
  if (atomic && jobs > 1) throw usageError('--atomic uses one transaction, so it cannot go with --jobs');
  if (atomic && !target.driver?.transactions.transactionalDdl) {
    throw new GomisqlError(
      'failed',
      'refusing --atomic: this database cannot roll back schema changes; nothing was changed',
    );
  }
  if (jobs === 1 || target.driver?.locking.concurrent) return jobs;
  emit({ type: 'warning', problem: { message: 'this database takes one writer at a time, so --jobs has no effect' } });
  return 1;
}

function requireTransactions(nodes: Node[]): void {
  const problems = tasksOf(nodes, 'deploy')
    .map(({ section }) => section)
    .filter(({ nested }) => !nested)
    .map(({ file, line }) => ({ file, line: line - 1, message: 'this Deploy cannot run in a transaction' }));
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing --atomic; nothing was changed', { problems });
}
