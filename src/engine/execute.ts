import { declined, GomisqlError } from '../errors.ts';
import type { Runnable } from '../plan/graph.ts';
import { isRunnable, type Node, namesOf } from '../plan/graph.ts';
import { planMarks } from '../plan/plans.ts';
import type { States } from '../plan/states.ts';
import { Hooks } from './hooks.ts';
import type { Action, RunOptions, RunResult, Step } from './options.ts';
import { readStates, statusesOf } from './read-states.ts';
import { Run } from './run.ts';
import { tasksOf } from './task.ts';
import type { Workspace } from './workspace.ts';

export interface Plan {
  revert: Runnable[];
  /** With the `#Always` files, if they are to run. */
  deploy: Node[];
  dependents?: Node[];
}

/** Takes the lock, and only then the verdicts. */
export async function lockAndReadStates(workspace: Workspace, { dryRun }: RunOptions): Promise<States> {
  const { database, emit, graph, absent } = workspace;
  if (!dryRun && !absent)
    await database.lock(() => emit({ type: 'waiting', for: 'another deploy or revert to finish' }));
  const states = await readStates(workspace);
  emit({ type: 'surveyed', migrations: statusesOf(graph, states) });
  return states;
}

/** What deploy, revert and redo share: show the plan, ask, run it, and check the whole at the end. */
export async function execute(
  workspace: Workspace,
  states: States,
  plan: Plan,
  options: RunOptions,
  work: (run: Run) => Promise<void>,
): Promise<RunResult> {
  const dependents = new Set(plan.dependents);
  const describe = (action: Action): Step[] =>
    tasksOf(plan[action], action).map(({ node, section: { text, nested } }) => {
      const step: Step = { action, name: node.name, transaction: nested !== undefined };
      if (action === 'revert' && dependents.has(node)) step.dependent = true;
      if (node.always) step.always = true;
      if (options.dryRun) step.sql = text.trim();
      return step;
    });
  const steps = [...describe('revert'), ...describe('deploy')];
  const hooks = new Hooks(options, workspace.target, workspace.graph);
  const run = new Run(workspace, states, hooks, options.retries);
  const { deployed, reverted, always } = run;
  const result: RunResult = { deployed, reverted, always, plan: steps };
  if (options.dryRun) return result;
  if (steps.length > 0 && options.confirm && !(await options.confirm(steps))) throw declined();
  const marks = planMarks(workspace.graph, states);
  if (marks.length > 0) {
    const writer = workspace.database.writer();
    for (const node of marks) await run.receipts.mark(writer, node);
    await writer.rollBack();
    result.marked = namesOf(marks);
  }
  if (steps.length === 0) return result;

  workspace.emit({ type: 'planned', plan: steps });
  try {
    const aroundRun = async (moment: 'before' | 'after'): Promise<void> => {
      for (const action of ['revert', 'deploy'] as const) await hooks.aroundRun(moment, action, namesOf(plan[action]));
    };
    const leaving = new Set<Node>(plan.revert);
    for (const node of workspace.graph.order.filter(isRunnable))
      if (states.of(node).state === 'deployed' && !leaving.has(node)) run.passing.add(node);
    await aroundRun('before');
    await work(run);
    await run.checkAll();
    await aroundRun('after');
    // What exit code 0 says must be true after the hooks too.
    if (hooks.all.length > 0) await run.checkAll();
  } catch (error) {
    throw error instanceof GomisqlError ? Object.assign(error, { deployed, reverted }) : error;
  }
  return result;
}
