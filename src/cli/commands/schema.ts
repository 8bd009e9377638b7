import { listNames, plural } from '../../core/names.ts';
import { check as checkMigrations } from '../../tools/authoring/check/check.ts';
import type { Finding } from '../../tools/authoring/check/finding.ts';
import { diff as diffSchemas } from '../../tools/authoring/diff.ts';
import { schema as printSchema } from '../../tools/authoring/schema.ts';
import { type Command, excludedIn, hasTargets } from '../context.ts';
import { deliver } from '../deliver.ts';
import { showDifferences } from '../differences.ts';
import { EXIT_CODES } from '../table.ts';
import { describe, hints } from '../terminal.ts';

export const check: Command = async ({ options, operands, settings, terminal, format }) => {
  const result = await checkMigrations({
    ...options,
    names: operands,
    since: settings.text('since'),
    static: settings.on('static'),
    strict: settings.on('strict'),
  });
  const { ok, checked, findings, skipped } = result;
  const show = (finding: Finding): string =>
    `${terminal.paint(finding.severity === 'error' ? 'red' : 'yellow', finding.severity)}: ${finding.migration} (${finding.rule})\n${describe(finding)}\n`;
  terminal.showProgress('');
  if (format === 'json') terminal.json(result);
  else if (findings.length > 0) terminal.result(findings.map(format === 'github' ? annotation : show).join('\n'));
  if (skipped.length > 0)
    terminal.warn({ message: `not checked, since a dependency cannot be deployed: ${listNames(skipped)}` });
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const found =
    findings.length > 0 ? `${plural(errors, 'error')}, ${plural(findings.length - errors, 'warning')}` : 'no findings';
  if (!settings.on('quiet') && format !== 'json') terminal.note(`checked ${plural(checked, 'migration')}: ${found}`);
  if (findings.some(({ rule }) => rule === 'invalid')) return EXIT_CODES.usage;
  return ok ? EXIT_CODES.done : EXIT_CODES.failed;
};

function annotation({ severity, file = '', line = 1, rule, message, hint }: Finding): string {
  const escaped = (text: string, special: RegExp): string => text.replace(special, encodeURIComponent);
  const text = escaped(hint ? `${message}\n${hint}` : message, /[%\r\n]/g);
  return `::${severity} file=${escaped(file, /[%\r\n:,]/g)},line=${line},title=${rule}::${text}`;
}

export const schema: Command = async (context) => {
  const { options, operands, settings } = context;
  deliver(
    context,
    await printSchema({ ...options, names: operands, live: settings.on('live'), data: settings.on('data') }),
  );
  return EXIT_CODES.done;
};

export const diff: Command = async (context) => {
  const { options, settings, terminal, format } = context;
  const exclude = excludedIn(context);
  if (hasTargets(context)) {
    return (await import('./fleet.ts')).report(context, {
      run: (each) => diffSchemas({ ...each, exclude }),
      line: ({ differences }) => (differences.length > 0 ? plural(differences.length, 'difference') : 'no differences'),
      details: ({ differences, hint }) => [showDifferences(differences, terminal), ...hints(hint, '')].join('\n'),
      code: ({ differences }) => (differences.length > 0 ? EXIT_CODES.failed : EXIT_CODES.done),
    });
  }
  const result = await diffSchemas({ ...options, exclude });
  const { differences, partlyThere } = result;
  const pending = result.pending.filter((name) => !partlyThere.includes(name));
  if (format === 'json') terminal.json(result);
  else if (differences.length > 0) terminal.result(showDifferences(differences, terminal));
  if (format !== 'json' && !settings.on('quiet')) {
    if (differences.length === 0) terminal.note('the database is what its deployed migrations produce');
    else {
      if (result.hint) terminal.note(`hint: ${result.hint}`);
      terminal.note('hint: to keep what was changed by hand, run: gomisql pull <name>');
      terminal.note(
        'hint: if a file was edited after its deploy, put it back, and write the change as a new migration',
      );
    }
    if (partlyThere.length > 0)
      terminal.note(`pending, but compared as most of it is there: ${listNames(partlyThere)}`);
    if (pending.length > 0) terminal.note(`pending, so not compared: ${listNames(pending)}`);
  }
  return differences.length > 0 ? EXIT_CODES.failed : EXIT_CODES.done;
};
