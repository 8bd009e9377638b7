import { GomisqlError, usageError } from '../errors.ts';
import { closure, findNodes } from '../plan/graph.ts';
import { planDeploy } from '../plan/plans.ts';
import { execute, lockAndSurvey } from './execute.ts';
import type { RunOptions, RunResult } from './options.ts';
import { deployAtomically, deployInOrder, deploySideBySide } from './schedule.ts';
import { isRunnable, type Runnable } from './survey.ts';
import { checkFiles, type Workspace, withWorkspace } from './workspace.ts';

export interface DeployOptions extends RunOptions {
  /** Run drifted migrations again. */
  repair?: boolean;
  /** The whole plan in one transaction. */
  atomic?: boolean;
  /** How many independent migrations may run at once. */
  jobs?: number;
}

const MOST_JOBS = 32;

/** Deploys the named migrations and their dependencies, or all. */
export function deploy(options: DeployOptions = {}): Promise<RunResult> {
  return withWorkspace(options, !options.dryRun, async (workspace) => {
    const { graph } = workspace;
    const jobs = checkMode(workspace, options);
    const targets = options.names?.length ? findNodes(graph, options.names) : graph.order;
    checkFiles(workspace, closure(targets, 'needs'));
    const standings = await lockAndSurvey(workspace, options);
    const nodes = planDeploy(graph, standings, targets, options.repair ?? false)
      .filter(isRunnable)
      .slice(0, options.step);
    if (options.atomic) requireTransactions(nodes);
    return execute(workspace, standings, { revert: [], deploy: nodes }, options, (run) => {
      if (options.atomic) return deployAtomically(run, nodes);
      return jobs > 1 ? deploySideBySide(run, nodes, jobs) : deployInOrder(run, nodes);
    });
  });
}

/** Returns the number of jobs that this database can take. */
function checkMode({ target, emit }: Workspace, { atomic, jobs = 1 }: DeployOptions): number {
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

function requireTransactions(nodes: Runnable[]): void {
  const problems = nodes
    .filter(({ deploy }) => !deploy.nested)
    .map(({ file, deploy }) => ({ file, line: deploy.line - 1, message: 'this Deploy cannot run in a transaction' }));
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing --atomic; nothing was changed', { problems });
}
