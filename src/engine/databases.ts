import { setTimeout as sleep } from 'node:timers/promises';
import { withSession } from '../client/connect.ts';
import type { Target } from '../client/driver.ts';
import type { Admin } from '../databases/driver.ts';
import { driverOf, openDatabase, resolveTarget } from '../databases/target.ts';
import { declined, GomisqlError, usageError } from '../errors.ts';
import type { Options } from './options.ts';
import { asAborted, settingsOf } from './workspace.ts';

export interface DatabaseChange {
  database: string;
  /** False if it was so already. */
  changed: boolean;
}

export function adminOf(options: Options): Admin {
  const target = resolveTarget(options);
  const settings = settingsOf({ ...options, init: undefined }, target.syntax);
  const admin = driverOf(target).admin(target, (server, sql, purpose) =>
    withSession(server, settings, (session) => session.query(sql, purpose)),
  );
  if (!admin.name) throw usageError('the connection names no database', 'put its name in the URL, or in -a');
  return admin;
}

export async function createDatabase(options: Options): Promise<DatabaseChange> {
  const admin = adminOf(options);
  const changed = !(await admin.exists());
  if (changed) await admin.create();
  return { database: admin.name, changed };
}

export async function dropDatabase(
  options: Options & { confirm?(name: string): boolean | Promise<boolean> },
): Promise<DatabaseChange> {
  const admin = adminOf(options);
  const changed = await admin.exists();
  if (changed && options.confirm && !(await options.confirm(admin.name))) throw declined();
  if (changed) await admin.drop();
  return { database: admin.name, changed };
}

/** Waits `timeout` seconds, or 60, until the database answers. With `serverOnly` it need not exist yet. */
export async function waitForDatabase(options: Options & { serverOnly?: boolean }): Promise<void> {
  const { timeout = 60, signal, serverOnly } = options;
  const real = resolveTarget(options);
  const target: Target = real.driver?.connector.standIn?.(real) ?? real;
  const expiry = AbortSignal.timeout(timeout * 1000);
  const either = new AbortController();
  const stop = (): void => either.abort();
  for (const each of [signal, expiry]) each?.addEventListener('abort', stop);
  const bounded = { ...options, init: undefined, signal: either.signal };
  let cause = 'no answer';
  try {
    for (let tries = 0; !either.signal.aborted && !signal?.aborted; tries++) {
      const database = openDatabase(target, settingsOf(bounded, target.syntax));
      const error = await database.reach().then(
        () => undefined,
        (thrown: GomisqlError) => thrown,
      );
      await database.close();
      if (!error || (serverOnly && (await answers(bounded)))) return;
      if (/was not found$/.test(error.message)) throw error;
      if (!either.signal.aborted) cause = error.message;
      if (tries === 0) options.onEvent?.({ type: 'waiting', for: 'the database' });
      await sleep(250, undefined, { signal: either.signal }).catch(() => {});
    }
  } finally {
    signal?.removeEventListener('abort', stop);
  }
  throw asAborted(
    new GomisqlError('unknown', `gave up after ${timeout} s: ${cause}`, { hint: 'raise --timeout to wait longer' }),
    signal,
  );
}

async function answers(options: Options): Promise<boolean> {
  try {
    await adminOf(options).exists();
    return true;
  } catch {
    return false;
  }
}
