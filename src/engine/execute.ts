import { declined, GomisqlError } from '../errors.ts';
import { type Node, namesOf } from '../plan/graph.ts';
import type { Standings } from '../plan/states.ts';
import { Hooks } from './hooks.ts';
import type { Action, RunOptions, RunResult, Step } from './options.ts';
import { Run, sectionOf } from './run.ts';
import { type Runnable, statusesOf, survey } from './survey.ts';
import type { Workspace } from './workspace.ts';

export interface Plan {
  revert: Runnable[];
  /** With the `#Always` files, if they are to run. */
  deploy: Node[];
  dependents?: Node[];
}

/** Takes the lock, and only then the verdicts. */
export async function lockAndSurvey(workspace: Workspace, { dryRun }: RunOptions): Promise<Standings> {
  const { database, emit, graph, absent } = workspace;
  if (!dryRun && !absent)
    await database.lock(() => emit({ type: 'waiting', for: 'another deploy or revert to finish' }));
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
      if (node.always) step.always = true;
      if (options.dryRun) step.sql = text.trim();
      return step;
    });
  const steps = [...describe('revert'), ...describe('deploy')];
  const hooks = new Hooks(options, workspace.target, workspace.graph);
  const run = new Run(workspace, standings, hooks);
  const { deployed, reverted, always } = run;
  if (options.dryRun || steps.length === 0) return { deployed, reverted, always, plan: steps };
  if (options.confirm && !(await options.confirm(steps))) throw declined();

  workspace.emit({ type: 'planned', plan: steps });
  try {
    const aroundRun = async (moment: 'before' | 'after'): Promise<void> => {
      for (const action of ['revert', 'deploy'] as const) await hooks.aroundRun(moment, action, namesOf(plan[action]));
    };
    run.startWatching(plan.revert);
    await aroundRun('before');
    await work(run);
    await run.sweep();
    await aroundRun('after');
    // What exit code 0 says must be true after the hooks too.
    if (hooks.all.length > 0) await run.sweep();
  } catch (error) {
    throw error instanceof GomisqlError ? Object.assign(error, { deployed, reverted }) : error;
  }
  return { deployed, reverted, always, plan: steps };
}
