// Runs the program of a `#Program` file.

import type { Writable } from 'node:stream';
import type { Target } from '../../client/driver.ts';
import { Failure } from '../../client/failure.ts';
import type { Session } from '../../client/session.ts';
import type { Environment } from '../../databases/driver.ts';
import { DATABASES } from '../../databases/index.ts';
import type { KnownTarget } from '../../databases/target.ts';
import { splitUrl } from '../../databases/url.ts';
import { causeOf } from '../../errors.ts';
import { type Program, problemAt } from '../../project/section.ts';
import { dialectNamed } from '../../sql/syntax.ts';
import { runWithFamily } from '../../system/family.ts';
import type { Job, Site } from './job.ts';

const NAMES_DATABASE = /(?:^|_|PG)(?:DB|DATABASE|SQLITE)(?:_?(?:NAME|PATH|FILE))?$/;
const CONNECTION_STRING = /(?:^|[\s;:])(?:dbname|database|data source|initial catalog) ?=|(?:^|@)(?:tcp|unix)\(/i;
const DATABASE_FILE = /\.(?:\w{0,4}db|sqlite)3?(?:\?|$)/;

export async function runAsProgram(
  { database, writer, target, settings, emit }: Site,
  { name, section }: Job,
): Promise<void> {
  const { words, folder } = section.program as Program;
  const [command = ''] = words;
  const fail = (what: string, changedNothing: boolean, hint?: string): Failure =>
    new Failure('error', problemAt(section, 0, { message: `${command} ${what}`, hint })).with({ changedNothing });
  const session = await writer.session();
  const url = await urlOf(target, session);
  if (!url && target.driver) throw fail('needs the URL of the database', true, 'connect with -u URL, and no wrapper');

  const env = url && session ? environmentFor(target, url, session) : { DATABASE_URL: url, GOMISQL_URL: url };
  // It holds the input of a client that has joined the lock. So if we are killed, the lock lasts as long as it does.
  const holder = (await database.makeWay()) ?? session;
  const lifeline = holder?.alive ? (holder.process.lifeline as Writable) : undefined;
  const { succeeded, startError, timedOut, description } = await runWithFamily(words, {
    cwd: folder,
    env,
    keepsOpen: lifeline,
    ignoresChildren: true,
    timeout: settings.timeout,
    signal: settings.signal,
    onLine: (line) => emit({ type: 'output', hook: name, line: target.secrets.mask(line) }),
  });
  if (startError) throw fail(`could not be started: ${causeOf({ code: startError, message: startError })}`, true);
  if (timedOut)
    throw fail('took longer than --timeout allows', false, 'see first that the server has no statement of it at work');
  if (!succeeded) throw fail(description, false);
}

/** A client that the program starts without arguments must come to the database of this run, and to no other. */
function environmentFor(
  { driver, args, parameters, isScratch }: KnownTarget,
  url: string,
  { info }: Session,
): Environment {
  const env: Environment = { GOMISQL_ARGS: undefined, GOMISQL_BACKEND: undefined, GOMISQL_ENV: undefined };
  for (const [name, value = ''] of isScratch ? Object.entries(process.env) : []) {
    const scheme = /^(?:jdbc:|db:)?(\w+)(?:\+\w+)?:/.exec(value)?.[1] ?? '';
    if (scheme === 'file' && (DATABASE_FILE.test(value) || /URL$/.test(name))) env[name] = `file:${info.database}`;
    else if (dialectNamed(scheme, DATABASES) || CONNECTION_STRING.test(value) || /DSN$/.test(name)) env[name] = url;
    else if (NAMES_DATABASE.test(name) || DATABASE_FILE.test(value)) env[name] = info.database;
  }
  // Without arguments, the variables are what has led there.
  const ofClient = isScratch || args.length > 0 ? driver?.urls.environmentFor?.(splitUrl(url), parameters) : {};
  return { ...env, ...ofClient, DATABASE_URL: url, GOMISQL_URL: url };
}

/** Undefined if only a wrapper knows the way. What that says may mean another database here. */
async function urlOf(target: Target, session?: Session): Promise<string | undefined> {
  const { url, enter, wrapper, driver, password } = target;
  if (url && !enter && (wrapper || !driver?.connector.prefersAddress)) return url.trim();
  if (wrapper || !driver || !session) return undefined;
  const { ask, read } = driver.connector.address;
  const address = read(await session.query(ask, 'ask the client where it is'));
  const login = password ? address.replace('@', () => `:${encodeURIComponent(password)}@`) : address;
  const ofTls = url && !driver.connector.isFile ? (url.match(/(?<=[?&])\w*(?:ssl|tls)[\w-]*=[^&\s]*/gi) ?? []) : [];
  return ofTls.length > 0 ? `${login}${login.includes('?') ? '&' : '?'}${ofTls.join('&')}` : login;
}
