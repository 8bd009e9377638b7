import { GomisqlError } from '../core/errors.ts';
import type { Context } from './context.ts';

/** In a protected environment `-y` is not enough: its name must be typed, or `--force` given. */
export async function passProtection({ options, settings, terminal }: Context, what: string): Promise<void> {
  if (!options.protected || settings.on('force') || settings.on('dry-run')) return;
  const name = options.environment ?? 'default';
  const typed =
    terminal.interactive && (await terminal.ask(`${name} is protected. Type its name to ${what}: `, options.signal));
  if (typed === name) return;
  const hint = terminal.interactive ? undefined : 'run it at a terminal and type the name, or add --force';
  throw new GomisqlError('failed', `refusing to ${what}: ${name} is protected; nothing was changed`, { hint });
}
