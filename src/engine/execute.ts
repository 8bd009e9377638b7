import { GomisqlError } from '../errors.ts';
import type { Node } from '../plan/graph.ts';
import type { Standings } from '../plan/states.ts';
import type { Action, RunOptions, RunResult, Step } from './options.ts';
import { Run, sectionOf } from './run.ts';
import { type Runnable, statusesOf, survey } from './survey.ts';
import type { Workspace } from './workspace.ts';

export interface Plan {
  revert: Runnable[];
  deploy: Runnable[];
  dependents?: Node[];
}

/** Takes the lock, and only then the verdicts. */
export async function lockAndSurvey(workspace: Workspace, { dryRun }: RunOptions): Promise<Standings> {
  const { database, emit, graph, absent } = workspace;
  if (!dryRun && !absent) await database.lock(() => emit({ type: 'waiting' }));
  const standings = await survey(workspace);
  emit({ type: 'surveyed', migrations: statusesOf(graph, standings) });
  return standings;
}

/** What deploy, revert and redo share: show the plan, ask, run it, and check the whole at the end. */
export async function execute(
  workspace: Workspace,
  standings: Standings,
  plan: Plan,
  options: RunOptions,
  work: (run: Run) => Promise<void>,
): Promise<RunResult> {
  const dependents = new Set(plan.dependents);
  const describe = (action: Action): Step[] =>
    plan[action].map((node) => {
      const { text, nested } = sectionOf(node, action);
      const step: Step = { action, name: node.name, transaction: nested !== undefined };
      if (action === 'revert' && dependents.has(node)) step.dependent = true;
      if (options.dryRun) step.sql = text.trim();
      return step;
    });
  const steps = [...describe('revert'), ...describe('deploy')];
  const run = new Run(workspace, standings);
  const { deployed, reverted } = run;
  if (options.dryRun || steps.length === 0) return { deployed, reverted, plan: steps };
  if (options.confirm && !(await options.confirm(steps)))
    throw new GomisqlError('failed', 'cancelled; nothing was changed');

  workspace.emit({ type: 'planned', plan: steps });
  try {
    run.startWatching(plan.revert);
    await work(run);
    await run.sweep();
  } catch (error) {
    throw error instanceof GomisqlError ? Object.assign(error, { deployed, reverted }) : error;
  }
  return { deployed, reverted, plan: steps };
}
