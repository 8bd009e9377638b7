import type { Joining, Locking } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';

/** Named locks are server-wide, short, and cannot be shared: so one for the run, and a slot for each writer. */
export const SLOTS = Array.from({ length: 64 }, (_, slot) => slot);

/**
 * Locks are named after the MD5 of this, in every release, so that all exclude each other.
 * The client's side works it out, since newer servers have no MD5().
 */
export const LOCK_SOURCE = "LOWER(COALESCE(DATABASE(), ''))";

export function tryLockSql(lockName: string): string {
  const slotsFree = SLOTS.map((slot) => `IS_FREE_LOCK('gomisql ${lockName} ${slot}')`).join(' AND ');
  return `SELECT IF(GET_LOCK('gomisql ${lockName} run', 0), ${slotsFree}, 0);\n`;
}

/** First does what another run would do, which must fail. */
export function joinSql(lockName: string): string {
  const takeSlot = SLOTS.map((slot) => `WHEN GET_LOCK('gomisql ${lockName} ${slot}', 0) THEN 'joined'`).join(' ');
  return `SELECT CASE WHEN GET_LOCK('gomisql ${lockName} run', 0) THEN 'unguarded' ${takeSlot} ELSE 'refused' END;\n`;
}

async function tryLock(session: Session): Promise<boolean> {
  return (await session.query(tryLockSql(session.info.lockName ?? ''), 'take the lock')) === '1';
}

async function join(session: Session): Promise<Joining> {
  const answer = await session.query(joinSql(session.info.lockName ?? ''), 'join the lock');
  return answer === 'joined' || answer === 'unguarded' ? answer : 'refused';
}

export const locking: Locking = { tryLock, join, concurrent: true };
