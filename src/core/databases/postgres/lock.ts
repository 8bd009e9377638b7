import type { Joining, Locking } from '../../client/driver.ts';
import type { Session } from '../../client/session.ts';

/** Any number would do, as long as it never changes. Advisory locks are per database. */
export const KEY = '29114490274607468';

/** Takes the lock alone, then holds it shared so that our own writers can join. */
export const TRY_LOCK = `SELECT CASE WHEN pg_try_advisory_lock(${KEY})
  THEN CASE WHEN pg_try_advisory_lock_shared(${KEY}) THEN pg_advisory_unlock(${KEY}) END END;\n`;
/** First does what another run would do, which must fail. */
export const JOIN = `SELECT CASE WHEN pg_try_advisory_lock(${KEY}) THEN 'unguarded'
  WHEN pg_try_advisory_lock_shared(${KEY}) THEN 'joined' ELSE 'refused' END;\n`;

async function tryLock(session: Session): Promise<boolean> {
  return (await session.query(TRY_LOCK, 'take the lock')) === 't';
}

async function join(session: Session): Promise<Joining> {
  const answer = await session.query(JOIN, 'join the lock');
  return answer === 'joined' || answer === 'unguarded' ? answer : 'refused';
}

export const locking: Locking = { tryLock, join, concurrent: true };
