import { GomisqlError } from '../errors.ts';
import { checkMode, type DeployOptions, planOf } from './deploy.ts';
import { Hooks } from './hooks.ts';
import { sectionOf } from './run.ts';
import { settingsOf, withWorkspace } from './workspace.ts';

/** The pending Deploys as one script for the client. It takes no lock and runs no Verify. */
export function planAsSql(options: DeployOptions): Promise<string> {
  return withWorkspace(options, false, async (workspace) => {
    const { target, graph } = workspace;
    const { dialect } = target;
    checkMode(workspace, options);
    const [hook] = new Hooks(options, target, graph).all;
    if (hook) throw new GomisqlError('failed', `refusing --sql: plain SQL cannot run the hook ${hook.label}`);
    const { plan } = await planOf(workspace, { ...options, dryRun: true });
    if (plan.length === 0) return '';

    const shell = await dialect?.shell();
    const parameters = target.parameters && dialect?.setParameters(target.parameters);
    const init = (parameters ?? '') + (settingsOf(options, target.syntax).init?.script.join('') ?? '');
    const inTransaction = (sql: string, begin = 'BEGIN'): string => `${begin};\n${sql}COMMIT;\n`;
    const parts = plan.map((node) => {
      const { nested, script, begin, residue } = sectionOf(node, 'deploy');
      const sql = nested && !options.atomic ? inTransaction(nested.join(''), begin) : (nested ?? script).join('');
      const fresh = residue === 'session' && !options.atomic && dialect?.reset ? dialect.reset + init : '';
      return `-- ${node.name}\n${sql}${fresh}`;
    });
    return `${shell?.strict ?? ''}${init}\n${options.atomic ? inTransaction(parts.join('\n')) : parts.join('\n')}`.trimStart();
  });
}
