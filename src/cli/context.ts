import type { Config } from '../core/config/load.ts';
import { usageError } from '../core/errors.ts';
import type { Settings } from './settings.ts';
import type { Terminal } from './terminal.ts';

export interface Context {
  operands: string[];
  settings: Settings;
  /** What the library needs of the settings. */
  options: Config;
  terminal: Terminal;
  /** `text`, `json`, `classic`, or one of the command's own. */
  format: string;
}

/** Returns the exit code. */
export type Command = (context: Context) => Promise<number>;

export function hasTargets({ settings, options }: Context): boolean {
  if (options.targets) return true;
  if (settings.on('parallel') || settings.on('canary'))
    throw usageError('--parallel and --canary are for several databases', 'add --targets FILE');
  return false;
}

/** The patterns of the config, and those of the flag. */
export function excludedIn({ settings, options }: Context): string[] {
  return [...(options.exclude ?? []), ...settings.all('exclude')];
}

/** Cron mails whatever a job prints. */
export function showsOnlyFaults({ settings }: Context): boolean {
  return settings.on('check') && settings.on('quiet');
}
