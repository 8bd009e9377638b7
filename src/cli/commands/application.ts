import { existsSync } from 'node:fs';
import { usageError } from '../../errors.ts';
import { readInput } from '../../project/load.ts';
import { listRoutines } from '../../routines/folder.ts';
import { routines as writeRoutines } from '../../routines/generate.ts';
import type { RelationOptions } from '../../routines/relations.ts';
import { objectsIn, runForTable } from '../../routines/run.ts';
import { types as writeTypes } from '../../routines/types.ts';
import type { Command, Context } from '../context.ts';
import { deliver } from '../deliver.ts';
import { asCsv, asText, forJson } from '../rows.ts';
import { EXIT_CODES } from '../table.ts';

function relationOptions({ options, settings }: Context): RelationOptions {
  return {
    ...options,
    tables: settings.all('table'),
    schemas: settings.all('schema'),
    fromMigrations: settings.on('from-migrations'),
  };
}

export const types: Command = async (context) => {
  const { settings, terminal, format } = context;
  const [file, check] = [settings.text('output') ?? context.options.types, settings.on('check')];
  if (check && !file) throw usageError('--check needs the file to compare with', 'add -o FILE');
  const text = await writeTypes(relationOptions(context));
  if (!check || !file) {
    deliver(context, text, { file });
    return EXIT_CODES.done;
  }
  const stale = !existsSync(file) || readInput(file) !== text;
  if (format === 'json') terminal.json({ file, stale });
  else if (stale) terminal.note(`${file} is stale; write it again without --check`);
  else if (!settings.on('quiet')) terminal.note(`${file} is up to date`);
  return stale ? EXIT_CODES.failed : EXIT_CODES.done;
};

export const routines: Command = async (context) => {
  const versionColumn = context.settings.text('version-column');
  deliver(context, await writeRoutines({ ...relationOptions(context), versionColumn }), { overwrite: false });
  return EXIT_CODES.done;
};

export const run: Command = async (context) => {
  const {
    options,
    operands: [name],
    settings,
    terminal,
    format,
  } = context;
  if (name === undefined) return list(context);
  if (format === 'json' && settings.on('csv')) throw usageError('give --json or --csv, not both');
  const nulls = Object.fromEntries(settings.all('null').map((each) => [each, null]));
  const table = await runForTable(name, { ...settings.variables(), ...nulls }, options);
  if (format === 'json') terminal.json(objectsIn(forJson(table)));
  else if (table.columns.length > 0) terminal.result(settings.on('csv') ? asCsv(table) : asText(table));
  else if (!settings.on('quiet')) terminal.note(`ran ${name}`);
  return EXIT_CODES.done;
};

function list({ options, terminal, format }: Context): number {
  const all = listRoutines(options);
  const lines = all.map(({ name, required, optional, about }) => {
    const usage = [name, ...required.map((each) => `${each}=`), ...optional.map((each) => `[${each}=]`)].join(' ');
    return about ? `${usage}  ${terminal.paint('dim', `-- ${about}`)}` : usage;
  });
  if (format === 'json') terminal.json({ routines: all });
  else if (all.length > 0) terminal.result(lines.join('\n'));
  else terminal.note('no routines yet; gomisql routines writes some');
  return EXIT_CODES.done;
}
