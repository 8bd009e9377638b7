import { Connections, type Role } from './connections.ts';
import type { Settings } from './database.ts';
import type { ClientDriver, Target } from './driver.ts';
import type { Session } from './session.ts';
import { SharedDatabase } from './shared-database.ts';
import { SoleConnection, SoleDatabase } from './sole-database.ts';

/** For a target whose dialect is known. Starts no client yet. */
export function connect(target: Target, settings: Settings): SharedDatabase {
  const driver = target.driver as ClientDriver;
  if (driver.connector.openElsewhere) return new SoleDatabase(new SoleConnection(target, driver, settings));
  return new SharedDatabase(new Connections(target, driver, settings));
}

/** Lends one session of its own, and ends it. */
export async function withSession<T>(
  target: Target,
  settings: Settings,
  work: (session: Session) => Promise<T>,
  role?: Role,
): Promise<T> {
  const { connections } = connect(target, settings);
  try {
    return await work(await connections.open(role));
  } finally {
    await connections.close();
  }
}
