import { declined, GomisqlError } from '../errors.ts';
import type { Runnable } from '../plan/graph.ts';
import { isRunnable, type Node, namesOf } from '../plan/graph.ts';
import { changedFilesOver, planMarks } from '../plan/plans.ts';
import type { Progress } from '../plan/progress.ts';
import type { States } from '../plan/states.ts';
import { keyNameOf } from '../project/batch.ts';
import { unitsOf } from '../project/units.ts';
import { Hooks } from './hooks.ts';
import type { Action, RunOptions, RunResult, Step } from './options.ts';
import { readStates, standingOf } from './read-states.ts';
import { Run } from './run.ts';
import { tasksOf } from './task.ts';
import type { Workspace } from './workspace.ts';

export interface Plan {
  revert: Runnable[];
  /** With the `#Always` files, if they are to run. */
  deploy: Node[];
  dependents?: Node[];
  /** The Deploys that an earlier run began, each with where it goes on. */
  resumes?: Map<Node, Progress>;
}

export async function takeLock({ database, emit, absent }: Workspace, { dryRun }: RunOptions): Promise<void> {
  if (!dryRun && !absent)
    await database.lock((sessions) =>
      emit({ type: 'waiting', for: 'another deploy or revert to finish', ...(sessions.length > 0 && { sessions }) }),
    );
}

/** Takes the lock, and only then the verdicts. */
export async function lockAndReadStates(workspace: Workspace, options: RunOptions): Promise<States> {
  await takeLock(workspace, options);
  const states = await readStates(workspace);
  workspace.emit({ type: 'surveyed', ...standingOf(workspace.graph, states) });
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
    tasksOf(plan[action], action, plan.resumes).map(({ node, section, resumed }) => {
      const { text, nested, batch } = section;
      const step: Step = { action, name: node.name, transaction: nested !== undefined };
      if (action === 'revert' && dependents.has(node)) step.dependent = true;
      if (node.always) step.always = true;
      if (batch) step.batch = { key: keyNameOf(batch), rows: batch.size };
      if (resumed) step.resumed = resumed.kind === 'ranges' ? resumed.rows : resumed.done;
      const rest =
        resumed?.kind === 'statements' &&
        unitsOf(section, workspace.target.syntax).find(({ from }) => from === resumed.done);
      if (options.dryRun) step.sql = text.slice(rest === false ? 0 : (rest?.start ?? text.length)).trim();
      return step;
    });
  const steps = [...describe('revert'), ...describe('deploy')];
  const hooks = new Hooks(options, workspace.target, workspace.graph, () => workspace.database.makeWay());
  const run = new Run(workspace, states, hooks, options);
  const { deployed, reverted, always } = run;
  const result: RunResult = { deployed, reverted, always, plan: steps };
  const marks = planMarks(workspace.graph, states);
  const { outdated } = run.receipts;
  // One that is upgraded is named once.
  const news = marks.filter((node) => states.survey.ledger.own.get(node)?.form !== 1);
  if (outdated.length > 0) result.upgraded = outdated;
  if (news.length > 0) result.marked = namesOf(news);
  if (options.dryRun) return result;
  if (steps.length > 0 && options.confirm) await workspace.database.makeWay();
  if (steps.length > 0 && options.confirm && !(await options.confirm(steps))) throw declined();

  const writer = workspace.database.writer();
  await run.log.open([...news, ...plan.revert, ...plan.deploy]);
  await run.receipts.prepare(writer, [...marks, ...plan.revert, ...plan.deploy]);
  for (const node of marks) {
    const mark = (): Promise<void> => run.receipts.mark(writer, node);
    await (news.includes(node) ? run.log.around('mark', node.name, mark) : mark());
    if (news.includes(node)) workspace.emit({ type: 'marked', name: node.name });
  }
  for (const node of changedFilesOver(plan.revert)) await run.receipts.forget(writer, node);
  await writer.rollBack();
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
