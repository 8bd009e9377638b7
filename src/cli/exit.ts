import { constants } from 'node:os';
import type { MigrationStatus } from '../core/engine/options.ts';
import { GomisqlError } from '../core/errors.ts';
import { countsAsDeployed } from '../core/plan/states.ts';
import { EXIT_CODES } from './table.ts';
import type { Terminal } from './terminal.ts';

/** Turns the first signal into an abort that cleans up, and the second into an exit. */
export class Interruption {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  exitCode?: number;

  constructor() {
    for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
      process.on(name, () => {
        if (this.exitCode) process.exit(this.exitCode);
        this.exitCode = 128 + constants.signals[name];
        this.controller.abort();
      });
    }
  }
}

/** Prints the error, without a stack trace, and returns its exit code. */
export function reportError(thrown: unknown, terminal: Terminal, json: boolean): number {
  const error = thrown instanceof GomisqlError ? thrown : unexpected(thrown);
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
