import { usageError } from '../../core/errors.ts';
import { listNames, plural } from '../../core/names.ts';
import { type Generated, generate as generateMigration } from '../../tools/authoring/generate/generate.ts';
import { pull as pullMigration } from '../../tools/authoring/generate/pull.ts';
import type { LossOptions } from '../../tools/authoring/generate/renames.ts';
import { describeSource, type SchemaSource, sourceOf } from '../../tools/authoring/schema-file/source.ts';
import { squash as squashMigrations } from '../../tools/authoring/squash/squash.ts';
import { type Command, type Context, excludedIn } from '../context.ts';
import { showDifferences } from '../differences.ts';
import { lossOptions } from '../losses.ts';
import { EXIT_CODES } from '../table.ts';

export const generate: Command = async (context) => {
  const { options, operands, settings, terminal, format } = context;
  const [check, amend] = [settings.on('check'), settings.on('amend')];
  if (!check && !amend && operands.length === 0)
    throw usageError('generate needs a name', 'run: gomisql generate <name>');
  const own = ownOptions(context);
  const result = await generateMigration({ ...options, ...own, name: operands[0], check, amend });
  const differs = result.differences.length > 0;
  if (check && differs && format !== 'json') {
    terminal.result(showDifferences(result.differences, terminal));
    if (!settings.on('quiet')) terminal.note('no migration does this yet; write one with: gomisql generate <name>');
  } else report(context, result, `the migrations already give ${describeSource(own.from)}`);
  return check && differs ? EXIT_CODES.failed : EXIT_CODES.done;
};

export const pull: Command = async (context) => {
  const result = await pullMigration({ ...context.options, ...ownOptions(context), name: context.operands[0] });
  report(context, result, 'the database has nothing that its migrations lack');
  if (context.format !== 'json' && !context.settings.on('quiet'))
    for (const file of result.schemaFiles ?? []) context.terminal.note(`wrote ${file}`);
  return EXIT_CODES.done;
};

export const squash: Command = async ({ options, operands: [name], settings, terminal, format }) => {
  const result = await squashMigrations({ ...options, name, all: settings.on('all'), dryRun: settings.on('dry-run') });
  const { file, text, squashed, folder, updated, cautions, written } = result;
  if (format === 'json') terminal.json(result);
  else if (!written) terminal.result(`-- ${file}\n${text}`);
  for (const message of cautions) terminal.warn({ message });
  if (format === 'json' || settings.on('quiet')) return EXIT_CODES.done;
  if (written) terminal.result(file);
  terminal.note(`${written ? 'moved' : 'it would move'} ${plural(squashed.length, 'file')} to ${folder}`);
  if (updated.length > 0) terminal.note(`${written ? 'updated' : 'it would update'} ${listNames(updated)}`);
  return EXIT_CODES.done;
};

/** --yes is no consent to losing data. */
function ownOptions(context: Context): LossOptions & { dryRun: boolean; exclude: string[]; from: SchemaSource } {
  const { settings, options } = context;
  const from = sourceOf({ ...options, from: settings.text('from') ?? options.from });
  return { ...lossOptions(context), dryRun: settings.on('dry-run'), exclude: excludedIn(context), from };
}

function report({ settings, terminal, format }: Context, result: Generated, ifNothing: string): void {
  const { differences, files, cautions, written } = result;
  const quiet = settings.on('quiet') || format === 'json';
  if (!quiet && differences.length > 0) terminal.note(showDifferences(differences, terminal, 20));
  else if (!quiet && !result.removed) terminal.note(ifNothing);
  if (format === 'json') terminal.json(result);
  else if (!written && files.length > 0)
    terminal.result(files.map(({ file, text }) => `-- ${file}\n${text}`).join('\n'));
  else if (files.length > 0 && !quiet) terminal.result(files.map(({ file }) => file).join('\n'));
  for (const file of quiet ? [] : (result.removed ?? []))
    terminal.note(`${written ? 'removed' : 'it would remove'} ${file}`);
  for (const message of cautions) terminal.warn({ message });
  for (const { name, unproven } of files)
    if (unproven) terminal.warn({ message: `the Revert of ${name}: ${unproven}` });
  for (const { name, noRevert } of quiet ? [] : files)
    if (noRevert) terminal.note(`${name} has no Revert: ${noRevert}`);
}
