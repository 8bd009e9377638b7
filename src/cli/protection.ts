import { refusedAsProtected } from '../core/engine/gate.ts';
import type { Options } from '../core/engine/options.ts';
import type { Settings } from './settings.ts';
import type { Terminal } from './terminal.ts';

/** In a protected environment `-y` is not enough: its name must be typed, or `--force` given. A fleet is asked once. */
export function askingForName(
  settings: Settings,
  terminal: Terminal,
  signal: AbortSignal,
): Options['confirmProtected'] {
  let hasAgreed = settings.on('force');
  return async (environment, action) => {
    if (hasAgreed || !terminal.interactive) return hasAgreed;
    const typed = await terminal.ask(`${environment} is protected. Type its name to ${action}: `, signal);
    if (typed !== environment) throw refusedAsProtected(environment, action);
    hasAgreed = true;
    return true;
  };
}
