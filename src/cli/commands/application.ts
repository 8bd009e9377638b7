import { existsSync } from 'node:fs';
import { GomisqlError, usageError } from '../../core/errors.ts';
import { plural } from '../../core/names.ts';
import { readInput } from '../../core/project/load.ts';
import { listRoutines } from '../../tools/routines/folder.ts';
import { routines as writeRoutines } from '../../tools/routines/generate.ts';
import type { RelationOptions } from '../../tools/routines/relations.ts';
import { objectsIn, runForTable } from '../../tools/routines/run.ts';
import type { Value } from '../../tools/routines/signatures.ts';
import { typesAndBroken, types as writeTypes } from '../../tools/routines/types.ts';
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
  if (!check || !file) {
    deliver(context, await writeTypes(relationOptions(context)), { file });
    return EXIT_CODES.done;
  }
  const { text, broken } = await typesAndBroken(relationOptions(context));
  if (broken.length > 0)
    throw new GomisqlError('failed', `${plural(broken.length, 'routine')} would fail`, { problems: broken });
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
  const lists = Object.fromEntries(settings.all('list').map(readList));
  const table = await runForTable(name, { ...settings.variables(), ...nulls, ...lists }, options);
  if (format === 'json') terminal.json(objectsIn(forJson(table)));
  else if (table.columns.length > 0) terminal.product(settings.on('csv') ? asCsv(table) : asText(table));
  else if (!settings.on('quiet')) terminal.note(`ran ${name}`);
  return EXIT_CODES.done;
};

/** A number stays the text that it was, so that it loses no digit. */
function readList(pair: string): [name: string, items: Value[]] {
  const [, name, json = ''] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
  const quoted = json.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, number) =>
    number ? `"${number}"` : token,
  );
  let items: unknown;
  try {
    JSON.parse(json);
    items = JSON.parse(quoted);
  } catch {
    // The message below says it all.
  }
  if (name && Array.isArray(items) && items.every((item) => item === null || typeof item !== 'object'))
    return [name, items];
  throw usageError('--list takes a name and a JSON array of plain values', `write --list 'ids=[1, 2]'`);
}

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
