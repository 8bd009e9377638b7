// Runs the program of a `#Program` file.

import type { Writable } from 'node:stream';
import { causeOf } from '../errors.ts';
import type { Program, Section } from '../project/section.ts';
import { problemAt } from '../project/section.ts';
import { runProgram } from '../system/process.ts';
import type { Failure, Settings, Writer } from './database.ts';
import type { Target } from './driver.ts';
import { maskPassword } from './endpoint.ts';
import type { Session } from './session.ts';

/** Undefined if only a wrapper knows the way. What that says may mean another database here. */
export async function urlOf(target: Target, session?: Session): Promise<string | undefined> {
  const { url, enter, wrapper, driver, password } = target;
  if (url && !enter && (wrapper || !driver?.connector.prefersAddress)) return url.trim();
  if (wrapper || !driver || !session) return undefined;
  const { ask, read } = driver.connector.address;
  const address = read(await session.query(ask, 'ask the client where it is'));
  return password ? address.replace('@', () => `:${encodeURIComponent(password)}@`) : address;
}

export async function runProgramOf(
  writer: Writer,
  section: Section,
  { target, settings, onLine }: { target: Target; settings: Settings; onLine(line: string): void },
): Promise<Failure | undefined> {
  const { words, folder } = section.program as Program;
  const [command = ''] = words;
  const fail = (what: string, changedNothing: boolean, hint?: string): Failure => ({
    kind: 'error',
    problem: problemAt(section, 0, { message: `${command} ${what}`, hint }),
    changedNothing,
  });
  const session = await writer.lend();
  const url = await urlOf(target, session);
  if (!url && target.driver) return fail('needs the URL of the database', true, 'connect with -u URL, and no wrapper');

  const others = { GOMISQL_ARGS: undefined, GOMISQL_BACKEND: undefined, GOMISQL_ENV: undefined };
  const env = { ...(url && others), DATABASE_URL: url, GOMISQL_URL: url };
  // It holds the input of a client that has joined the lock. So if we are killed, the lock lasts as long as it does.
  const holder = (await writer.makeWay()) ?? session;
  const lifeline = holder?.alive ? (holder.process.lifeline as Writable) : undefined;
  const { succeeded, startError, timedOut, description } = await runProgram(words, {
    cwd: folder,
    env,
    keepsOpen: lifeline,
    timeout: settings.timeout,
    signal: settings.signal,
    onLine: (line) => onLine(maskPassword(line, target)),
  });
  if (startError) return fail(`could not be started: ${causeOf({ code: startError, message: startError })}`, true);
  if (timedOut) return fail('took longer than --timeout allows', false);
  return succeeded ? undefined : fail(description, false);
}
