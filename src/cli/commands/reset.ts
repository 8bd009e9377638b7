import { GomisqlError } from '../../core/errors.ts';
import { listNames, plural } from '../../core/names.ts';
import { clearKept, resetDatabase } from '../../tools/authoring/dev/reset.ts';
import type { Command, Context } from '../context.ts';
import { EXIT_CODES } from '../table.ts';

export async function reset(
  { options, settings, terminal, format }: Context,
  hasAgreed = settings.on('yes'),
): Promise<number> {
  const confirm = (name: string): Promise<boolean> => {
    if (terminal.interactive)
      return terminal.confirm(`Drop ${name}, with all its data, and make it anew?`, options.signal);
    throw new GomisqlError('failed', `refusing to drop ${name} unasked; nothing was changed`, { hint: 'add -y' });
  };
  const result = await resetDatabase({ ...options, confirm: hasAgreed ? undefined : confirm });
  const { database, deployed, seeded } = result;
  const lines = [`reset ${database}`, `deployed ${plural(deployed.length, 'migration')}`];
  if (format === 'json') terminal.json(result);
  else if (!settings.on('quiet'))
    terminal.result([...lines, ...(seeded.length > 0 ? [`seeded from ${listNames(seeded, 5)}`] : [])].join('\n'));
  return EXIT_CODES.done;
}

export const clean: Command = async ({ options, settings, terminal, format }) => {
  const result = await clearKept(options);
  if (format === 'json') terminal.json(result);
  else if (!settings.on('quiet'))
    terminal.result(`removed ${result.removed} kept ${result.removed === 1 ? 'copy' : 'copies'}`);
  return EXIT_CODES.done;
};
