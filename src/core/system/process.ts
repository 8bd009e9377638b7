// Every process that gomisql starts is started here.

import { closeSync, openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { execa, type Options, type Result } from 'execa';
import { usageError } from '../errors.ts';
import type { Ending } from './ending.ts';
import { withUnnamedFile } from './files.ts';
import { hangUps } from './hang-ups.ts';

export interface ProcessOptions {
  cwd?: string;
  /** Added to our own variables. One that is undefined is taken out. */
  env?: Record<string, string | undefined>;
  signal?: AbortSignal;
  /** Seconds. */
  timeout?: number;
}

export interface StartOptions extends ProcessOptions {
  stdio: ('pipe' | 'ignore' | number | Writable)[];
  /** How long the process may take to end after SIGTERM, before it gets SIGKILL. */
  graceMs?: number;
  /** A child that it leaves behind may hold its output open. Without this, `ended` waits for that child too. */
  ignoresChildren?: boolean;
  /** It may ask for a password at the terminal, or remember one by it, as sudo does. */
  needsTerminal?: boolean;
}

export interface Child {
  stdin: Writable | null;
  stdout: Readable | null;
  stderr: Readable | null;
  /** Absent if it could not be started. */
  pid?: number;
  kill(): void;
  /** Comes before `ended`, which also waits for the output. */
  onExit(listener: () => void): void;
  /** Never rejects. */
  ended: Promise<Ending>;
}

/** With `ignoresChildren`, output is read for this long after the process has exited. */
const LATE_OUTPUT_MS = 2000;
/** A program of the user's may have things to clean up when it is told to stop. */
const PROGRAM_GRACE_MS = 10_000;

export function start(command: string, args: string[], options: StartOptions): Child {
  const { stdio, graceMs, ignoresChildren, cwd, env, signal, timeout } = options;
  if ([command, ...args].some((word) => word.includes('\0'))) throw usageError('an argument holds a NUL character');
  const needsNohup = hangUps.areOutlived && options.needsTerminal && hasTerminal();
  const child = execa(needsNohup ? 'nohup' : command, needsNohup ? [command, ...args] : args, {
    detached: hangUps.areOutlived && !needsNohup,
    stdio: stdio as unknown as Options['stdio'],
    cwd,
    env,
    cancelSignal: signal,
    timeout: timeout && Math.ceil(timeout * 1000),
    forceKillAfterDelay: graceMs,
    buffer: false,
    reject: false,
    // A client that outlives us must keep the lock for as long as it works.
    cleanup: false,
  });
  const { stdin, stdout, stderr } = child;
  let timer: NodeJS.Timeout | undefined;
  let wasStopped = false;
  child.once('exit', () => {
    wasStopped = child.killed;
    if (ignoresChildren) timer = setTimeout(() => [stdout, stderr].map((stream) => stream?.push(null)), LATE_OUTPUT_MS);
  });
  const ended = child.then((result) => {
    clearTimeout(timer);
    for (const stream of [stdin, stdout, stderr]) stream?.destroy();
    // A limit that runs out while we only wait for the output is no fault of the process.
    return endingOf(wasStopped ? result : { ...result, timedOut: false, isCanceled: false });
  });
  return {
    stdin,
    stdout,
    stderr,
    pid: child.pid,
    kill: () => void (child.pid !== undefined && child.kill()),
    onExit: (listener) => void child.once('exit', listener),
    ended,
  };
}

/** Also where no stream of ours is connected to it. */
function hasTerminal(): boolean {
  try {
    closeSync(openSync('/dev/tty', 'r'));
    return true;
  } catch {
    return false;
  }
}

/** Runs a command to its end, and keeps what it printed. It can read the `secret` from descriptor 3. */
export async function capture(
  command: string,
  args: string[],
  { input, secret, ...options }: ProcessOptions & { input?: string; secret?: Uint8Array } = {},
): Promise<Ending & { stdout: Buffer; stderr: string }> {
  const child = withUnnamedFile(secret, (files) =>
    start(command, args, {
      ...options,
      needsTerminal: true,
      stdio: [input ? 'pipe' : 'ignore', 'pipe', 'pipe', ...files],
    }),
  );
  const [stdout, stderr]: [Buffer[], Buffer[]] = [[], []];
  child.stdout?.on('data', (chunk) => stdout.push(chunk));
  child.stderr?.on('data', (chunk) => stderr.push(chunk));
  child.stdin?.end(input);
  const ending = await child.ended;
  return { ...ending, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr).toString().trim() };
}

export interface ProgramOptions extends Omit<StartOptions, 'stdio'> {
  onLine(line: string): void;
  /** It inherits this as its descriptor 3. */
  keepsOpen?: Writable;
}

/** Starts a hook or a program, and passes on each line that it prints. */
export function startProgram(
  [command = '', ...args]: string[],
  { onLine, keepsOpen, ...options }: ProgramOptions,
): Child {
  const stdio: StartOptions['stdio'] = ['ignore', 'pipe', 'pipe', keepsOpen ?? 'ignore'];
  const child = start(command, args, { ...options, stdio, graceMs: PROGRAM_GRACE_MS });
  for (const input of [child.stdout, child.stderr]) if (input) createInterface({ input }).on('line', onLine);
  return child;
}

function endingOf(result: Pick<Result, 'exitCode' | 'signal' | 'code' | 'timedOut' | 'isCanceled'>): Ending {
  const { exitCode, signal, code, timedOut, isCanceled } = result;
  // A process that is told to stop may well exit with 0.
  const succeeded = exitCode === 0 && !timedOut && !isCanceled;
  if (signal) return { succeeded, timedOut, description: `was killed by ${signal}` };
  if (exitCode !== undefined) return { succeeded, timedOut, exitCode, description: `exited with code ${exitCode}` };
  const description = START_ERRORS[code ?? ''] ?? `could not be started (${code})`;
  return { succeeded, timedOut, startError: code ?? 'unknown', description };
}

const START_ERRORS: Record<string, string> = {
  ENOENT: 'was not found',
  EACCES: 'is not executable',
};
