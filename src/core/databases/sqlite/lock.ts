import { statSync, writeFileSync } from 'node:fs';
import type { Joining, Locking } from '../../client/driver.ts';
import { sendScript } from '../../client/script.ts';
import type { Session } from '../../client/session.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import { dotArgument, LOCK_SUFFIX, shareLockFile } from '../in-file.ts';
import { NAME_A_FILE } from './session.ts';

export const TRY_LOCK =
  'PRAGMA journal_mode = MEMORY;\nBEGIN EXCLUSIVE;\nROLLBACK;\nBEGIN IMMEDIATE;\nPRAGMA user_version = 1;';
export const JOIN = 'BEGIN;\nSELECT count(*) FROM sqlite_master;';

/**
 * The lock is SQLite's own, on an empty file beside the database, held by a second connection of the same client.
 * The system releases it when that client dies. EXCLUSIVE shows that no earlier writer is left; IMMEDIATE then keeps
 * other runs out and lets our writers read. The write proves that the file was not opened read-only.
 */
async function tryLock(session: Session): Promise<boolean> {
  const { database } = session.info;
  if (!database) throw usageError('this database is not a file, so nothing would last', NAME_A_FILE);
  if (!session.target.wrapper) createLockFile(database);
  return onLockFile(session, TRY_LOCK, true);
}

/** Strictly, for a client that was lenient once must be sent each statement by itself. */
async function join(session: Session): Promise<Joining> {
  return (await onLockFile(session, JOIN, false)) ? 'joined' : 'refused';
}

async function onLockFile(session: Session, sql: string, lenient: boolean): Promise<boolean> {
  const file = session.info.database + LOCK_SUFFIX;
  // Alone and strictly: in a client without .connection, the .open would replace the database itself.
  const switched = await session.send('.connection 1\n');
  if (switched.error)
    throw new GomisqlError(
      'unknown',
      `cannot take the lock, which needs sqlite3 3.37 or later: ${switched.error.message}`,
    );
  const { error } = await sendScript(session, [`.open ${dotArgument(file)}\n${sql}\n`], { lenient });
  await session.send('.connection 0\n');
  if (!error || error.message.includes('database is locked')) return !error;
  throw new GomisqlError('unknown', `cannot lock ${file}: ${error.message}`);
}

function createLockFile(database: string): void {
  try {
    statSync(database);
    writeFileSync(database + LOCK_SUFFIX, '', { flag: 'wx' });
    shareLockFile(database);
  } catch {
    // It exists already, or the client will say what is wrong.
  }
}

export const locking: Locking = { tryLock, join, concurrent: false };
