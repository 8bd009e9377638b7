// Names the sessions that a statement waits for.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Activity, Lookout, OtherSession } from '../../client/activity.ts';
import { Failure } from '../../client/failure.ts';
import { effectsOf } from '../../project/section.ts';
import type { Group, Statement } from '../../sql/statement.ts';
import type { Site } from './job.ts';

/** Most statements have ended before the first look, and then cost no connection. */
const FIRST_LOOK_MS = 500;
const LONGEST_GAP_MS = 2000;

export function ranIntoLock({ target }: Pick<Site, 'target'>, failure: Failure): boolean {
  return !!target.driver?.sessions.lockTimedOut.test(failure.problem.message);
}

/** Tells of the sessions in the way while `work` runs these statements, and in its failure. */
export async function watchingLocks<T>(
  site: Site,
  name: string,
  { statements }: Group,
  work: () => Promise<T>,
): Promise<T> {
  const { database, writer, target, emit } = site;
  const activity = target.driver?.activity;
  const lookout = database.lookout?.();
  if (!activity || !lookout) return work();

  const ended = new AbortController();
  const told = new Set<string>();
  let blockers: OtherSession[] = [];
  const watch = async (): Promise<void> => {
    for (let gap = FIRST_LOOK_MS; !ended.signal.aborted; gap = Math.min(gap * 1.3, LONGEST_GAP_MS)) {
      const found = writer.connection ? await lookout.find(activity.blockers(writer.connection)) : [];
      if (ended.signal.aborted) return;
      blockers = found;
      if (found.some(({ id }) => !told.has(id))) emit({ type: 'waiting', for: `a lock, in ${name}`, sessions: found });
      for (const { id } of found) told.add(id);
      await sleep(gap, undefined, { signal: ended.signal }).catch(() => {});
    }
  };
  let watching: Promise<void> | undefined;
  const timer = setTimeout(() => {
    watching = watch();
  }, FIRST_LOOK_MS);
  const stop = async (): Promise<void> => {
    clearTimeout(timer);
    if (watching) ended.abort();
    await watching;
  };
  try {
    return await work();
  } catch (failure) {
    if (!(failure instanceof Failure)) throw failure;
    const isLocked = ranIntoLock(site, failure);
    await stop();
    if (isLocked && blockers.length === 0) blockers = await holdersOf(lookout, activity, statements);
    throw isLocked || !failure.isAnswer ? failure.with({ blockers }) : failure;
  } finally {
    await stop();
    await lookout.close();
  }
}

/** Once the wait is over, the server only says who has a lock on the tables. */
async function holdersOf(lookout: Lookout, activity: Activity, statements: Statement[]): Promise<OtherSession[]> {
  const tables = effectsOf({ statements }).map(({ table, object }) => table ?? object);
  const found = new Map<string, OtherSession>();
  for (const table of new Map(tables.map((each) => [`${each.written}`, each])).values())
    for (const holder of table.name ? await lookout.find(activity.holders(table)) : []) found.set(holder.id, holder);
  return [...found.values()];
}
