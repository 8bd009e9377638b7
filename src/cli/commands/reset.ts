import { GomisqlError } from '../../core/errors.ts';
import { listNames, plural } from '../../core/names.ts';
import { clearKept, resetDatabase } from '../../tools/authoring/dev/reset.ts';
import type { Command, Context } from '../context.ts';
import { EXIT_CODES } from '../table.ts';

/** Nothing is dropped because nobody was there to ask. */
export function askingToDrop({ options, terminal }: Context, ending: string): (name: string) => Promise<boolean> {
  return (name) => {
    if (terminal.interactive) return terminal.confirm(`Drop ${name}, with all its data${ending}?`, options.signal);
    throw new GomisqlError('failed', `refusing to drop ${name} unasked; nothing was changed`, { hint: 'add -y' });
  };
}

export async function reset(context: Context, hasAgreed = context.settings.on('yes')): Promise<number> {
  const { options, settings, terminal, format } = context;
  const confirm = hasAgreed ? undefined : askingToDrop(context, ', and make it anew');
  const result = await resetDatabase({ ...options, confirm });
  const { database, deployed, seeded } = result;
  const lines = [`reset ${database}`, `deployed ${plural(deployed.length, 'migration')}`];
  if (format === 'json') terminal.json(result);
  else if (!settings.on('quiet'))
    terminal.result([...lines, ...(seeded.length > 0 ? [`seeded from ${listNames(seeded, 5)}`] : [])].join('\n'));
  return EXIT_CODES.done;
}

export const clean: Command = async ({ options, settings, terminal, format }) => {
  const result = await clearKept(options);
  const copies = `${result.removed} kept ${result.removed === 1 ? 'copy' : 'copies'}`;
  const left = result.scratch ? ` and ${plural(result.scratch, 'scratch database')}` : '';
  if (format === 'json') terminal.json(result);
  else if (!settings.on('quiet')) terminal.result(`removed ${copies}${left}`);
  return EXIT_CODES.done;
};
