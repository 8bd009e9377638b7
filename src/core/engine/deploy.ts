import { GomisqlError, usageError } from '../errors.ts';
import { listNames, shellWords } from '../names.ts';
import { alwaysOf, closure, findNodes, isRunnable, type Node, namesOf } from '../plan/graph.ts';
import { noteObjectOf } from '../plan/once.ts';
import { goesOn, planDeploy, wipedByRepair, withAlways } from '../plan/plans.ts';
import type { Progress } from '../plan/progress.ts';
import type { States } from '../plan/states.ts';
import { requireNoLeakedSetting } from './admit.ts';
import { execute, lockAndReadStates } from './execute.ts';
import type { RunOptions, RunResult } from './options.ts';
import { readStates } from './read-states.ts';
import { ReceiptKeeper } from './receipts/keeper.ts';
import { mayStartOver, resumePoint } from './resume.ts';
import { runAllOrNothing, runInOrder, runSideBySide } from './schedule.ts';
import { type Task, tasksOf } from './task.ts';
import { waitUntilReachable } from './wait.ts';
import { checkFiles, openingForRun, type Project, type Workspace, withWorkspace } from './workspace.ts';

export interface DeployOptions extends RunOptions {
  /** Run drifted migrations again. One with `#Once` must also be among the `names`. */
  repair?: boolean;
  /** Go on with a Deploy that stopped half way, at the statement that failed. */
  resume?: boolean;
  /** The whole plan in one transaction. */
  atomic?: boolean;
  /** How many independent migrations may run at once. */
  jobs?: number;
  /** First wait until the database answers: `timeout` seconds, or 60. */
  wait?: boolean;
}

const MOST_JOBS = 32;

/** Deploys the named migrations and their dependencies, or all. */
export async function deploy(options: DeployOptions = {}, project?: Project): Promise<RunResult> {
  const opening = { ...openingForRun(options, project), creates: !options.dryRun };
  if (options.wait) await waitUntilReachable(options);
  return withWorkspace(opening, async (workspace) => {
    const jobs = checkMode(workspace, options);
    const { states, plan, resumes, disturbed } = await planOf(workspace, options);
    return execute(workspace, states, { revert: [], deploy: plan, resumes, disturbed }, options, async (run) => {
      const tasks = tasksOf(plan, 'deploy', resumes);
      if (options.atomic) return runAllOrNothing(run, tasks);
      if (jobs === 1) return runInOrder(run, tasks);
      const always = (when: Node['always']): Task[] => tasks.filter(({ node }) => node.always === when);
      await runInOrder(run, always('first'));
      await runSideBySide(run, always(undefined), jobs);
      await runInOrder(run, always('last'));
    });
  });
}

export interface DeployPlan {
  states: States;
  plan: Node[];
  resumes: Map<Node, Progress>;
  disturbed: Node[];
}

export async function planOf(workspace: Workspace, options: DeployOptions): Promise<DeployPlan> {
  const { graph } = workspace;
  const named = findNodes(graph, options.names ?? []);
  const targets = named.length > 0 ? named : graph.order;
  checkFiles(workspace, new Set([...closure(targets, 'needs'), ...alwaysOf(graph)]));
  let states = await findStartingOver(workspace, await lockAndReadStates(workspace));
  if (options.atomic && !workspace.database.promisesRollback)
    throw new GomisqlError('failed', 'refusing --atomic: this server is a look-alike, whose rollbacks are not known');
  const planned = (): Node[] => planDeploy(graph, states, targets, options.repair ? named : undefined, options.resume);
  let nodes = planned();
  // A repair that makes a table anew brings it back without the work of later migrations.
  const wiped = new Set<Node>();
  const wipedNow = (): Node[] => wipedByRepair(nodes, states, options.resume);
  for (let more = wipedNow(); more.length > 0; more = wipedNow()) {
    for (const node of more) wiped.add(node);
    states = await findStartingOver(workspace, await readStates(workspace, wiped));
    nodes = planned();
  }
  const left = namesOf([...wiped].filter((node) => !node.always && !nodes.includes(node)));
  if (left.length > 0) {
    const message = `the repair makes anew what ${listNames(left)} worked on, which is then drifted`;
    workspace.emit({
      type: 'warning',
      problem: { message, hint: `run it again too: gomisql deploy --repair ${shellWords(left)}` },
    });
  }
  const steps = nodes.filter(isRunnable).slice(0, options.step);
  const { deploy: plan, disturbed } = withAlways(graph, states, steps, [], nodes);
  const resumes = new Map<Node, Progress>();
  for (const node of steps) {
    const startsOver = options.repair && named.includes(node) && states.of(node).cause !== 'paused';
    if (startsOver || !goesOn(node, states, options.resume)) continue;
    const found = await new ReceiptKeeper(workspace, states).readProgress(node);
    resumes.set(node, await resumePoint(workspace, node, found, options.resume));
  }
  if (options.atomic) requireTransactions(tasksOf(plan, 'deploy', resumes));
  if (options.atomic) requireNoLeakedSetting(tasksOf(plan, 'deploy'), workspace.target.syntax, '--atomic');
  // One transaction runs them again, or changes nothing.
  return { states, plan, resumes, disturbed: disturbed.filter((node) => !options.atomic || !plan.includes(node)) };
}

async function findStartingOver(workspace: Workspace, states: States): Promise<States> {
  const { ledger, verdicts } = states.survey;
  for (const node of ledger.own.keys()) {
    if (!isRunnable(node) || ledger.noteOf(node)?.object !== noteObjectOf(node) || states.of(node).cause !== 'begun')
      continue;
    const found = await new ReceiptKeeper(workspace, states).readProgress(node);
    if (await mayStartOver(workspace, node, verdicts.get(node), found)) states.startingOver.add(node);
  }
  return states;
}

/** Returns the number of jobs that this database can take. */
export function checkMode({ target, emit }: Workspace, options: DeployOptions): number {
  const { atomic, jobs = 1 } = options;
  if (options.repair && options.resume) throw usageError('--repair starts over and --resume goes on: give one of them');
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

function requireTransactions(tasks: Task[]): void {
  const problems = tasks
    .map(({ section }) => section)
    .filter(({ nested }) => !nested)
    .map(({ file, line }) => ({ file, line: line - 1, message: 'this Deploy cannot run in a transaction' }));
  if (problems.length > 0) throw new GomisqlError('failed', 'refusing --atomic; nothing was changed', { problems });
}
