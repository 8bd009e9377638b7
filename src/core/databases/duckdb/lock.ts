import { existsSync, realpathSync } from 'node:fs';
import type { Locking } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';
import { GomisqlError, usageError } from '../../errors.ts';
import { dotArgument, LOCK_SUFFIX, shareLockFile } from '../in-file.ts';
import { connector, OWN_ROW } from './launch.ts';
import { NAME_A_FILE } from './session.ts';

/** A client that cannot open a file may go on in memory. */
export const IS_ON_LOCK_FILE = `SELECT 1 FROM ${OWN_ROW} AND suffix(path, '${LOCK_SUFFIX}');`;

/**
 * The database is free whenever one client of a run makes way for the next. So the lock is an empty database beside it,
 * which a client keeps open. The system releases it when that client dies.
 */
async function tryLock(session: Session): Promise<boolean> {
  const { info, target } = session;
  if (!info.database) throw usageError('this database is not a file, so nothing would last', NAME_A_FILE);
  const isHere = !target.wrapper && existsSync(info.database);
  const database = isHere ? realpathSync(info.database) : info.database;
  const file = database + LOCK_SUFFIX;
  const isNew = isHere && !existsSync(file);
  const { error, output } = await session.send(`.open ${dotArgument(file)}\n${IS_ON_LOCK_FILE}\n`);
  if (error && connector.openElsewhere?.test(error.message)) return false;
  if (error || output.text.trim() !== '1')
    throw new GomisqlError('unknown', `cannot lock ${file}: ${error?.message ?? 'the client did not open it'}`);
  try {
    if (isNew) shareLockFile(database);
  } catch {
    // Then it is this account's alone.
  }
  return true;
}

export const locking: Locking = { tryLock, concurrent: false };
