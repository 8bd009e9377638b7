import { GomisqlError } from '../errors.ts';
import { isRunnable, type Node, namesOf, type Runnable } from '../plan/graph.ts';
import { changedFilesOver, planMarks, type Steps } from '../plan/plans.ts';
import type { Progress } from '../plan/progress.ts';
import type { States } from '../plan/states.ts';
import { keyNameOf } from '../project/batch.ts';
import { asWritten } from '../project/section.ts';
import { unitsOf } from '../project/units.ts';
import { requireRunnable, requireWritable } from './admit.ts';
import { requireConsentToPlan } from './gate.ts';
import { Hooks } from './hooks.ts';
import { Log } from './log.ts';
import type { Action, RunOptions, RunResult, Step } from './options.ts';
import { readStates, standingOf } from './read-states.ts';
import { Run } from './run.ts';
import { type Task, tasksOf } from './task.ts';
import type { Workspace } from './workspace.ts';

export interface Plan extends Steps {
  revert: Runnable[];
  dependents?: Node[];
  /** The Deploys that an earlier run began, each with where it goes on. */
  resumes?: Map<Node, Progress>;
}

export async function takeLock({ database, emit, absent, dryRun }: Workspace): Promise<void> {
  if (!dryRun && !absent)
    await database.lock((sessions) =>
      emit({ type: 'waiting', for: 'another deploy or revert to finish', ...(sessions.length > 0 && { sessions }) }),
    );
}

/** Takes the lock, and only then the verdicts. */
export async function lockAndReadStates(workspace: Workspace): Promise<States> {
  await takeLock(workspace);
  const states = await readStates(workspace);
  workspace.emit({ type: 'surveyed', ...standingOf(workspace.graph.order, states) });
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
  const tasks = [...tasksOf(plan.revert, 'revert'), ...tasksOf(plan.deploy, 'deploy', plan.resumes)];
  requireRunnable(workspace, tasks);
  const steps = [...stepsOf(workspace, plan, 'revert'), ...stepsOf(workspace, plan, 'deploy')];
  const hooks = new Hooks(options, workspace.target, workspace.graph, () => workspace.database.makeWay());
  const run = new Run(workspace, states, hooks, new Log(workspace, options));
  const { deployed, reverted, always } = run;
  const result: RunResult = { deployed, reverted, always, plan: steps };
  const marks = planMarks(workspace.graph, states);
  // A receipt that is upgraded is named as that alone.
  const newMarks = marks.filter((node) => !states.survey.ledger.isOutdated(node));
  if (run.receipts.outdated.length > 0) result.upgraded = run.receipts.outdated;
  if (newMarks.length > 0) result.marked = namesOf(newMarks);
  if (workspace.dryRun) return result;

  if (plan.revert.length === 0 && steps.length + marks.length > 0) await requireWritable(workspace, 'deploy');
  if (steps.length > 0 && workspace.consent.confirm) await workspace.database.makeWay();
  if (steps.length > 0) await requireConsentToPlan(workspace, steps);
  await run.log.open([...newMarks, ...plan.revert, ...plan.deploy]);
  await requireRightToNote(run, tasks);
  await updateReceipts(run, plan, marks, newMarks);
  await run.receipts.restrictCounter();
  if (steps.length === 0) return result;

  workspace.emit({ type: 'planned', plan: steps });
  try {
    await runAndCheck(run, plan, work);
  } catch (error) {
    throw error instanceof GomisqlError ? Object.assign(error, { deployed, reverted }) : error;
  }
  return result;
}

function stepsOf({ target, dryRun }: Workspace, plan: Plan, action: Action): Step[] {
  const dependents = new Set(plan.dependents);
  return tasksOf(plan[action], action, plan.resumes).map(({ node, section, resumed }) => {
    const { text, nested, batch } = section;
    const step: Step = { action, name: node.name, transaction: nested !== undefined };
    if (action === 'revert' && dependents.has(node)) step.dependent = true;
    if (node.always) step.always = true;
    if (batch) step.batch = { key: keyNameOf(batch), rows: batch.size };
    if (resumed) step.resumed = resumed.kind === 'ranges' ? resumed.rows : resumed.done;
    if (dryRun && resumed?.kind === 'statements') {
      const next = unitsOf(section, target.syntax).find(({ from }) => from === resumed.done);
      step.sql = asWritten(section, next?.start ?? text.length).trim();
    } else if (dryRun) step.sql = asWritten(section).trim();
    return step;
  });
}

async function requireRightToNote({ workspace, receipts }: Run, tasks: Task[]): Promise<void> {
  const { database, target } = workspace;
  const mayEscape = ({ section }: Task): boolean => !section.nested || !database.promisesRollback;
  const first =
    target.driver?.receipts.grant && tasks.find((task) => mayEscape(task) && receipts.hasNote(task, 'none'));
  if (!first) return;
  const writer = database.writer();
  await receipts.requireRightToNote(writer, first);
  await writer.rollBack();
}

/** What must be written before the first section runs. */
async function updateReceipts(
  { workspace, receipts, log }: Run,
  plan: Plan,
  marks: Node[],
  newMarks: Node[],
): Promise<void> {
  const writer = workspace.database.writer();
  await receipts.prepare(writer, [...marks, ...plan.deploy], plan.revert);
  for (const node of marks) {
    const mark = (): Promise<void> => receipts.mark(writer, node);
    await (newMarks.includes(node) ? log.around('mark', node.name, mark) : mark());
    if (newMarks.includes(node)) workspace.emit({ type: 'marked', name: node.name });
  }
  for (const node of changedFilesOver(plan.revert)) await receipts.forget(writer, node);
  for (const node of plan.disturbed) await receipts.doubt(writer, node);
  await writer.rollBack();
}

async function runAndCheck(run: Run, plan: Plan, work: (run: Run) => Promise<void>): Promise<void> {
  const { workspace, states, hooks } = run;
  const runHooks = async (moment: 'before' | 'after'): Promise<void> => {
    for (const action of ['revert', 'deploy'] as const) await hooks.aroundRun(moment, action, namesOf(plan[action]));
  };
  const leaving = new Set<Node>([...plan.revert, ...plan.deploy]);
  for (const node of workspace.graph.order.filter(isRunnable))
    if (states.of(node).state === 'deployed' && !leaving.has(node)) run.passing.add(node);
  await runHooks('before');
  await work(run);
  await run.receipts.restrictCounter();
  await run.checkAll();
  await runHooks('after');
  // What exit code 0 says must be true after the hooks too.
  if (hooks.all.length > 0) await run.checkAll();
  run.log.requireWhole();
}
