import { create as createMigration } from '../../core/engine/create.ts';
import type { Command } from '../context.ts';
import { EXIT_CODES } from '../table.ts';

export const create: Command = async ({ options, operands: [name = ''], settings, terminal, format }) => {
  const created = createMigration(name, options);
  if (format === 'json') terminal.json(created);
  else if (format === 'text' && !settings.on('quiet')) terminal.result(created.file);
  return EXIT_CODES.done;
};
