import { check as checkMigrations } from '../../authoring/check/check.ts';
import type { Finding } from '../../authoring/check/finding.ts';
import { diff as diffSchemas } from '../../authoring/diff.ts';
import { schema as printSchema } from '../../authoring/schema.ts';
import { markerLinesOf } from '../../authoring/suggest/amend.ts';
import { suggest as suggestSections } from '../../authoring/suggest/suggest.ts';
import { listNames, plural } from '../../names.ts';
import type { Command } from '../context.ts';
import { deliver } from '../deliver.ts';
import { EXIT_CODES } from '../table.ts';
import { describe } from '../terminal.ts';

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

export const suggest: Command = async ({ options, operands: [name = ''], settings, terminal, format }) => {
  const suggestion = await suggestSections({ ...options, name, write: settings.on('write') });
  const { whyOnce, verify, revert, omitted, written, file } = suggestion;
  const parts = [
    markerLinesOf(suggestion).join('\n'),
    verify && `-- #Verify:\n${verify}`,
    revert && `-- #Revert:\n${revert}`,
  ].filter(Boolean);
  if (format === 'json') terminal.json(suggestion);
  else if (parts.length > 0) terminal.result(parts.join('\n\n'));
  if (whyOnce && !settings.on('quiet')) terminal.note(`it needs #Once: ${whyOnce}`);
  if (omitted.verify && omitted.verify !== whyOnce && !settings.on('quiet'))
    terminal.note(`its receipt stands in for a Verify: ${omitted.verify}`);
  if (suggestion.once && omitted.verify && !settings.on('quiet'))
    terminal.note(`if a database has had this Deploy already, run there first: gomisql mark ${suggestion.name}`);
  if (omitted.revert) terminal.warn({ message: `no Revert is proposed: ${omitted.revert}` });
  const note = written
    ? `added to ${file}`
    : parts.length > 0
      ? `--write adds this to ${file}`
      : `nothing to add to ${file}`;
  if (!settings.on('quiet')) terminal.note(note);
  return EXIT_CODES.done;
};

export const schema: Command = async (context) => {
  const { options, operands, settings } = context;
  deliver(
    context,
    await printSchema({ ...options, names: operands, live: settings.on('live'), data: settings.on('data') }),
  );
  return EXIT_CODES.done;
};

export const diff: Command = async ({ options, settings, terminal, format }) => {
  const result = await diffSchemas({ ...options, exclude: settings.all('exclude') });
  const { differences, pending } = result;
  const colours = { added: 'green', removed: 'red', changed: 'yellow' } as const;
  const lines = differences.map(
    ({ change, label, detail }) => `${terminal.paint(colours[change], change)} ${label}${detail ? `: ${detail}` : ''}`,
  );
  if (format === 'json') terminal.json(result);
  else if (lines.length > 0) terminal.result(lines.join('\n'));
  if (format !== 'json' && !settings.on('quiet')) {
    if (lines.length === 0) terminal.note('the database is what its deployed migrations produce');
    if (pending.length > 0) terminal.note(`pending, so not compared: ${listNames(pending)}`);
  }
  return differences.length > 0 ? EXIT_CODES.failed : EXIT_CODES.done;
};
