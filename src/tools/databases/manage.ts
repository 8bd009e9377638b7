import { withSession } from '../../core/client/connect.ts';
import { gateOf, requireConsentToLose } from '../../core/engine/gate.ts';
import type { Options } from '../../core/engine/options.ts';
import { waitUntilReachable } from '../../core/engine/wait.ts';
import { declined, usageError } from '../../core/errors.ts';
import type { Admin } from './driver.ts';
import { toolDriverOf } from './index.ts';

export interface DatabaseChange {
  database: string;
  /** False if it was so already. */
  changed: boolean;
}

export function adminOf(options: Options): Admin {
  const { target, settings } = gateOf({ ...options, init: undefined });
  const admin = toolDriverOf(target).admin(target, (server, sql, purpose) =>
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
  await requireConsentToLose(gateOf(options), 'drop the database');
  const admin = adminOf(options);
  const changed = await admin.exists();
  if (changed && options.confirm && !(await options.confirm(admin.name))) throw declined();
  if (changed) await admin.drop();
  return { database: admin.name, changed };
}

/** Waits `timeout` seconds, or 60, until the database answers. With `serverOnly` it need not exist yet. */
export function waitForDatabase(options: Options & { serverOnly?: boolean }): Promise<void> {
  return waitUntilReachable(options, options.serverOnly ? answers : undefined);
}

async function answers(options: Options): Promise<boolean> {
  try {
    await adminOf(options).exists();
    return true;
  } catch {
    return false;
  }
}
