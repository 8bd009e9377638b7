import { refusedAsProtected } from '../core/engine/gate.ts';
import type { Options } from '../core/engine/options.ts';
import type { Terminal } from './terminal.ts';

/** In a protected environment `-y` is not enough: its name must be typed, or `--force` given. A fleet is asked once. */
export function askingForName(terminal: Terminal, signal: AbortSignal): Options['confirmProtected'] {
  const agreed = new Set<string>();
  return async (environment, action) => {
    if (agreed.has(environment) || !terminal.interactive) return agreed.has(environment);
    const typed = await terminal.ask(`${environment} is protected. Type its name to ${action}: `, signal);
    if (typed !== environment) throw refusedAsProtected(environment, action);
    agreed.add(environment);
    return true;
  };
}
