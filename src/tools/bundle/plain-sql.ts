import type { DeployOptions } from '../../core/engine/deploy.ts';
import { checkMode, planOf } from '../../core/engine/deploy.ts';
import { Hooks } from '../../core/engine/hooks.ts';
import { ReceiptKeeper } from '../../core/engine/receipt-keeper.ts';
import type { Task } from '../../core/engine/task.ts';
import { tasksOf } from '../../core/engine/task.ts';
import { settingsOf, withWorkspace } from '../../core/engine/workspace.ts';
import { GomisqlError } from '../../core/errors.ts';
import { planMarks } from '../../core/plan/plans.ts';
import { toolDriverOf } from '../databases/index.ts';

/** The pending Deploys as one script for the client. It takes no lock and runs no Verify. */
export function planAsSql(options: DeployOptions): Promise<string> {
  return withWorkspace(options, false, async (workspace) => {
    const { target, graph } = workspace;
    const driver = target.driver && toolDriverOf(target);
    checkMode(workspace, options);
    const [hook] = new Hooks(options, target, graph).all;
    if (hook) throw new GomisqlError('failed', `refusing --sql: plain SQL cannot run the hook ${hook.label}`);
    const { plan, states, resumes } = await planOf(workspace, { ...options, dryRun: true });
    const unfit = plan.find((node) => node.deploy?.batch || node.deploy?.program || resumes.has(node));
    if (unfit) {
      const what = unfit.deploy?.batch
        ? 'run the ranges of'
        : unfit.deploy?.program
          ? 'run the program of'
          : 'go on with';
      throw new GomisqlError('failed', `refusing --sql: plain SQL cannot ${what} ${unfit.name}`);
    }
    const marks = planMarks(graph, states);
    const receipts = new ReceiptKeeper(workspace, states.survey);
    const preparation = receipts.preparation([...marks, ...plan]);
    if (plan.length + marks.length === 0 && !preparation) return '';

    const parameters = target.parameters && driver?.sessions.setParameters(target.parameters);
    const init = (parameters ?? '') + (settingsOf(options, target.syntax).init?.script.join('') ?? '');
    const tidy = driver?.shell.tidy(init) ?? '';
    const reset = driver?.sessions.reset ? driver.sessions.reset + init : '';

    const sqlOf = (task: Task): string => {
      const { nested, script, begin = 'BEGIN', setup, leavesSessionState } = task.section;
      const isUntidy = leavesSessionState === 'yes';
      // Only as it was written does a section undo its own setup.
      const isWrapped = !!nested && (!setup || !!options.atomic);
      const moments = receipts.momentsOf(task, isWrapped && workspace.database.promisesRollback);
      const [before, last, after] = [moments.sqlAt('before'), moments.sqlAt('last'), moments.sqlAt('after')];
      moments.keep();
      if (!isWrapped) return before + script.join('') + (isUntidy ? reset : '') + after;
      const body = nested.join('') + (isUntidy && (options.atomic || last) ? tidy : '') + last;
      return options.atomic ? body : `${before}${begin};\n${body}COMMIT;\n${isUntidy ? reset : ''}${after}`;
    };
    const parts = [
      ...(preparation ? [`-- The receipts that are there are brought up to date\n${preparation}`] : []),
      ...marks.map((node) => `-- ${node.name} is deployed, and gets its receipt\n${receipts.sql.marking(node)}`),
      ...tasksOf(plan, 'deploy').map((task) => `-- ${task.node.name}\n${sqlOf(task)}`),
    ].join('\n');
    return `${driver?.shell.strict ?? ''}${init}\n${options.atomic ? `BEGIN;\n${parts}COMMIT;\n` : parts}`.trimStart();
  });
}
