import type { DeployOptions } from '../engine/deploy.ts';
import { checkMode, planOf } from '../engine/deploy.ts';
import { Hooks } from '../engine/hooks.ts';
import { tasksOf } from '../engine/task.ts';
import { settingsOf, withWorkspace } from '../engine/workspace.ts';
import { GomisqlError } from '../errors.ts';

/** The pending Deploys as one script for the client. It takes no lock and runs no Verify. */
export function planAsSql(options: DeployOptions): Promise<string> {
  return withWorkspace(options, false, async (workspace) => {
    const { target, graph } = workspace;
    const { driver } = target;
    checkMode(workspace, options);
    const [hook] = new Hooks(options, target, graph).all;
    if (hook) throw new GomisqlError('failed', `refusing --sql: plain SQL cannot run the hook ${hook.label}`);
    const { plan } = await planOf(workspace, { ...options, dryRun: true });
    if (plan.length === 0) return '';

    const parameters = target.parameters && driver?.sessions.setParameters(target.parameters);
    const init = (parameters ?? '') + (settingsOf(options, target.syntax).init?.script.join('') ?? '');
    const inTransaction = (sql: string, begin = 'BEGIN'): string => `${begin};\n${sql}COMMIT;\n`;
    const parts = tasksOf(plan, 'deploy').map(({ node, section }) => {
      const { nested, script, begin, leavesSessionState } = section;
      const sql = nested && !options.atomic ? inTransaction(nested.join(''), begin) : (nested ?? script).join('');
      const fresh =
        leavesSessionState === 'yes' && !options.atomic && driver?.sessions.reset ? driver.sessions.reset + init : '';
      return `-- ${node.name}\n${sql}${fresh}`;
    });
    return `${driver?.shell.strict ?? ''}${init}\n${options.atomic ? inTransaction(parts.join('\n')) : parts.join('\n')}`.trimStart();
  });
}
