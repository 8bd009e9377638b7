import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { aimedError } from '../core/engine/hints.ts';
import type { MigrationStatus } from '../core/engine/options.ts';
import { GomisqlError } from '../core/errors.ts';
import { countsAsDeployed } from '../core/plan/states.ts';
import { hangUps } from '../core/system/hang-ups.ts';
import { EXIT_CODES } from './table.ts';
import type { Terminal } from './terminal.ts';
import { withoutPasswords } from './terminal.ts';

/** Turns the first signal into an abort that cleans up, and a second SIGINT or SIGTERM into an exit. */
export class Interruption {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  exitCode?: number;

  constructor() {
    // Node does not keep what nohup has set, so all that shows it is that no stream leads to a terminal.
    const terminals = [0, 1, 2].filter(isatty);
    const hasTerminal = terminals.length > 0;
    // As it exits, Node aborts if it cannot restore the settings of a terminal that has gone.
    if (hasTerminal)
      process.once('exit', () => {
        for (const descriptor of terminals) if (!isatty(descriptor)) closeSync(descriptor);
      });
    hangUps.areOutlived = !hasTerminal;
    let isInsistent = false;
    for (const name of ['SIGINT', 'SIGTERM'] as const) {
      process.on(name, () => {
        if (isInsistent) process.exit(this.exitCode);
        isInsistent = true;
        this.abort(name);
      });
    }
    // A terminal that closes sends several.
    process.on('SIGHUP', () => hasTerminal && this.abort('SIGHUP'));
  }

  private abort(name: NodeJS.Signals): void {
    this.exitCode ??= 128 + constants.signals[name];
    hangUps.areOutlived = true;
    this.controller.abort();
  }
}

/** Prints the error, without a stack trace, and returns its exit code. */
export function reportError(thrown: unknown, terminal: Terminal, json: boolean): number {
  const error = aimedError(thrown instanceof GomisqlError ? thrown : unexpected(thrown), terminal.hintOptions);
  error.message = withoutPasswords(error.message);
  terminal.fail(error);
  if (json) terminal.json(jsonOf(error));
  return codeOf(error);
}

export function jsonOf({ kind, message, migration, problems, hint, deployed, reverted }: GomisqlError): object {
  return { error: { kind, message, migration, problems, hint }, deployed, reverted };
}

export function codeOf({ kind }: GomisqlError): number {
  return kind === 'aborted' ? EXIT_CODES.failed : EXIT_CODES[kind];
}

function unexpected(thrown: unknown): GomisqlError {
  if (thrown instanceof RangeError && /call stack|string length/.test(thrown.message))
    return new GomisqlError('unknown', 'the input or the result is too large, or is nested too deeply');
  const detail = thrown instanceof Error ? (process.env.GOMISQL_DEBUG ? thrown.stack : thrown.message) : thrown;
  return new GomisqlError('unknown', `unexpected failure: ${detail}`, {
    hint: 'this is a bug; GOMISQL_DEBUG=1 shows where',
  });
}

export function exitCodeOf(migrations: MigrationStatus[], check: boolean): number {
  if (migrations.some(({ state }) => state === 'invalid')) return EXIT_CODES.usage;
  if (migrations.some(({ state }) => state === 'unknown')) return EXIT_CODES.unknown;
  return check && !migrations.every(({ state }) => countsAsDeployed(state)) ? EXIT_CODES.failed : EXIT_CODES.done;
}
