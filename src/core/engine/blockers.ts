// Names the sessions that a statement waits for.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Activity, Bystander, Lookout } from '../client/activity.ts';
import type { Failure, Writer } from '../client/database.ts';
import { effectsOf } from '../project/section.ts';
import type { Statement } from '../sql/statement.ts';
import type { Workspace } from './workspace.ts';

/** Most statements have ended before the first look, and then cost no connection. */
const FIRST_LOOK_MS = 500;
const LONGEST_GAP_MS = 2000;

export function ranIntoLock({ target }: Workspace, failure: Failure): boolean {
  return !!target.driver?.sessions.lockTimedOut.test(failure.problem.message);
}

/** Tells of those in the way while `work` runs these statements, and in its failure. */
export async function watchingLocks(
  workspace: Workspace,
  { writer, name, statements }: { writer: Writer; name: string; statements: Statement[] },
  work: () => Promise<Failure | undefined>,
): Promise<Failure | undefined> {
  const { database, target, emit } = workspace;
  const activity = target.driver?.activity;
  const lookout = database.lookout?.();
  if (!activity || !lookout) return work();

  const ended = new AbortController();
  const told = new Set<string>();
  let blockers: Bystander[] = [];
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
    const failure = await work();
    if (!failure) return undefined;
    const isLocked = ranIntoLock(workspace, failure);
    await stop();
    if (isLocked && blockers.length === 0) blockers = await holdersOf(lookout, activity, statements);
    return isLocked || !failure.isAnswer ? { ...failure, blockers } : failure;
  } finally {
    await stop();
    await lookout.close();
  }
}

/** Once the wait is over, the server only says who has a lock on the tables. */
async function holdersOf(lookout: Lookout, activity: Activity, statements: Statement[]): Promise<Bystander[]> {
  const tables = effectsOf({ statements }).map(({ table, object }) => table ?? object);
  const found = new Map<string, Bystander>();
  for (const table of new Map(tables.map((each) => [`${each.written}`, each])).values())
    for (const holder of table.name ? await lookout.find(activity.holders(table)) : []) found.set(holder.id, holder);
  return [...found.values()];
}
