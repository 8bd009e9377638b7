import type { Options } from '../engine/options.ts';
import type { Settings } from './settings.ts';
import type { Terminal } from './terminal.ts';

export interface Context {
  operands: string[];
  settings: Settings;
  /** What the library needs of the settings. */
  options: Options;
  terminal: Terminal;
  format: 'text' | 'json' | 'classic' | 'github';
}

/** Returns the exit code. */
export type Command = (context: Context) => Promise<number>;
