import { bundle as writeBundle } from '../../tools/bundle/bundle.ts';
import { embed as writeModule } from '../../tools/bundle/embed.ts';
import type { Command } from '../context.ts';
import { deliver } from '../deliver.ts';
import { EXIT_CODES } from '../table.ts';

export const bundle: Command = async (context) => {
  deliver(context, writeBundle(context.options), { executable: true });
  return EXIT_CODES.done;
};

export const embed: Command = async (context) => {
  deliver(context, writeModule(context.options));
  return EXIT_CODES.done;
};
