import type { DeployOptions } from '../../core/engine/deploy.ts';
import { usageError } from '../../core/errors.ts';
import { plural } from '../../core/names.ts';
import type { Forecast } from '../../tools/preflight/findings.ts';
import { preflight as lookAhead, type PreflightResult } from '../../tools/preflight/preflight.ts';
import { type Context, hasTargets } from '../context.ts';
import { EXIT_CODES } from '../table.ts';
import { type Colour, describe } from '../terminal.ts';

const HEADS: Record<Forecast['verdict'], [Colour, string]> = {
  fails: ['red', 'would fail'],
  'cannot tell': ['yellow', 'cannot tell'],
  note: ['dim', 'note'],
};

export async function preflight(context: Context, own: DeployOptions): Promise<number> {
  const { options, settings, terminal, format } = context;
  if (settings.on('sql')) throw usageError('give --preflight or --sql, not both');
  const show = (finding: Forecast): string => {
    const hint =
      finding.query &&
      `${finding.rows ? 'to list them' : 'to see it'}: ${finding.query.replace(/\n(?=[;)])|(?<=;)\n/g, ' ')}`;
    return `${terminal.paint(...HEADS[finding.verdict])}: ${finding.migration}\n${describe({ ...finding, hint })}\n`;
  };
  const details = ({ findings }: PreflightResult): string => findings.map(show).join('\n');
  const code = ({ ok }: PreflightResult): number => (ok ? EXIT_CODES.done : EXIT_CODES.failed);
  if (hasTargets(context)) {
    const { report } = await import('./fleet.ts');
    return report(context, {
      run: (each, project) => lookAhead({ ...each, ...own }, project),
      line: summarize,
      details,
      code,
    });
  }
  const result = await lookAhead({ ...options, ...own });
  if (format === 'json') terminal.json(result);
  else if (result.findings.length > 0) terminal.result(details(result));
  if (format !== 'json' && !settings.on('quiet')) terminal.note(summarize(result));
  return code(result);
}

function summarize({ pending, findings }: PreflightResult): string {
  if (pending.length === 0) return 'nothing to deploy';
  const count = (wanted: Forecast['verdict']): number => findings.filter(({ verdict }) => verdict === wanted).length;
  const failures =
    count('fails') > 0 ? `${plural(count('fails'), 'thing')} would fail` : 'found nothing that would fail';
  const open = count('cannot tell') > 0 ? `; cannot tell of ${count('cannot tell')} more` : '';
  return `looked at ${plural(pending.length, 'migration')}: ${failures}${open}`;
}
