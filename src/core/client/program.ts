// Runs the program of a `#Program` file.
import type { ChildProcess } from 'node:child_process';
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Writable } from 'node:stream';
import { causeOf } from '../errors.ts';
import type { Program, Section } from '../project/section.ts';
import { problemAt } from '../project/section.ts';
import type { Failure, Settings, Writer } from './database.ts';
import type { Target } from './driver.ts';
import { maskPassword } from './endpoint.ts';
import type { Session } from './session.ts';

/** A program may have things to clean up when it is told to stop. */
const GRACE_MS = 10_000;
const OUTPUT_MS = 500;

/** Undefined if only a wrapper knows the way. What that says may mean another database here. */
export async function urlOf(target: Target, session?: Session): Promise<string | undefined> {
  const { url, enter, wrapper, driver, password } = target;
  if (url && !enter && (wrapper || !driver?.connector.prefersAddress)) return url.trim();
  if (wrapper || !driver || !session) return undefined;
  const { ask, read } = driver.connector.address;
  const address = read(await session.query(ask, 'ask the client where it is'));
  return password ? address.replace('@', () => `:${encodeURIComponent(password)}@`) : address;
}

export async function runProgram(
  writer: Writer,
  section: Section,
  { target, settings, onLine }: { target: Target; settings: Settings; onLine(line: string): void },
): Promise<Failure | undefined> {
  const { words, folder } = section.program as Program;
  const [command = '', ...args] = words;
  const fail = (what: string, changedNothing: boolean, hint?: string): Failure => ({
    kind: 'error',
    problem: problemAt(section, 0, { message: `${command} ${what}`, hint }),
    changedNothing,
  });
  const session = await writer.lend();
  const url = await urlOf(target, session);
  if (!url && target.driver) return fail('needs the URL of the database', true, 'connect with -u URL, and no wrapper');

  const others = { GOMISQL_ARGS: undefined, GOMISQL_BACKEND: undefined, GOMISQL_ENV: undefined };
  const env = { ...process.env, ...(url && others), DATABASE_URL: url, GOMISQL_URL: url };
  // It holds the input of a client that has joined the lock. So if we are killed, the lock lasts as long as it does.
  const holder = (await writer.makeWay()) ?? session;
  const lifeline = holder?.alive ? (holder.process.lifeline as Writable) : undefined;
  const child = spawn(command, args, { cwd: folder, env, stdio: ['ignore', 'pipe', 'pipe', lifeline] });
  for (const input of [child.stdout, child.stderr])
    if (input) createInterface({ input }).on('line', (line) => onLine(maskPassword(line, target)));
  const { error, code, signal, late } = await endOf(child, settings);
  if (error) return fail(`could not be started: ${causeOf(error)}`, true);
  if (late) return fail('took longer than --timeout allows', false);
  // One that is told to stop may well exit with 0.
  if (code === 0 && !child.killed) return undefined;
  return fail(signal ? `was killed by ${signal}` : `exited with code ${code}`, false);
}

interface Ending {
  error?: Error;
  code?: number | null;
  signal?: string | null;
  late?: boolean;
}

async function endOf(child: ChildProcess, { timeout, signal }: Settings): Promise<Ending> {
  const timers: NodeJS.Timeout[] = [];
  const ending: Ending = {};
  const stop = (): void => {
    ending.late = !signal?.aborted;
    child.kill();
    timers.push(setTimeout(() => child.kill('SIGKILL'), GRACE_MS));
  };
  if (timeout) timers.push(setTimeout(stop, timeout * 1000));
  if (signal?.aborted) stop();
  signal?.addEventListener('abort', stop);
  await new Promise<void>((resolve) => {
    child.once('close', resolve).once('error', (error) => {
      ending.error = error;
      resolve();
    });
    child.once('exit', (code, killedBy) => {
      Object.assign(ending, { code, signal: killedBy });
      // What it has left running may hold its output open.
      timers.push(setTimeout(resolve, OUTPUT_MS));
    });
  });
  for (const timer of timers) clearTimeout(timer);
  signal?.removeEventListener('abort', stop);
  for (const stream of [child.stdout, child.stderr]) stream?.destroy();
  return ending;
}
