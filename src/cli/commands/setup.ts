import { init as writeConfig } from '../../core/config/init.ts';
import { usageError } from '../../core/errors.ts';
import { createDatabase, dropDatabase, waitForDatabase } from '../../tools/databases/manage.ts';
import type { Command } from '../context.ts';
import { EXIT_CODES } from '../table.ts';

export const init: Command = async ({ options, settings, terminal, format }) => {
  // A URL that only the environment holds is not meant for a file.
  const result = writeConfig(
    { ...options, url: settings.hasFlag('url') ? options.url : undefined },
    settings.text('config'),
  );
  if (format === 'json') terminal.json(result);
  else if (!settings.on('quiet')) {
    terminal.result([result.file, ...result.folders].join('\n'));
    terminal.note(
      `next: check the connection in ${result.file}, write your tables in schema.sql, and run: gomisql dev`,
    );
  }
  return EXIT_CODES.done;
};

export const db: Command = async (context) => {
  const { options, operands, settings, terminal, format } = context;
  const [verb] = operands;
  const say = (result: object, line: string): void => {
    if (format === 'json') terminal.json(result);
    else if (!settings.on('quiet')) terminal.result(line);
  };
  if (verb === 'reset' || verb === 'clean') return (await import('./reset.ts'))[verb](context);
  if (verb === 'wait') {
    await waitForDatabase({ ...options, serverOnly: true });
    say({ ready: true }, 'ready');
  } else if (verb === 'create') {
    const result = await createDatabase(options);
    say(result, result.changed ? `created ${result.database}` : `${result.database} exists already`);
  } else if (verb === 'drop') {
    const confirm = settings.on('yes') ? undefined : (await import('./reset.ts')).askingToDrop(context, '');
    const result = await dropDatabase({ ...options, confirm });
    say(result, result.changed ? `dropped ${result.database}` : `${result.database} does not exist`);
  } else throw usageError(`db does not know ${verb}`, 'use db reset, db create, db drop, db wait or db clean');
  return EXIT_CODES.done;
};
