// Runs the Deploy of a `#Batch` file. Each range commits together with the note that it is done.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Failure, Writer } from '../client/database.ts';
import { Ranges } from '../client/ranges.ts';
import { driverOf } from '../databases/target.ts';
import type { RangeProgress } from '../plan/progress.ts';
import { startOfRanges } from '../plan/progress.ts';
import type { Batch } from '../project/section.ts';
import { ranIntoLock, watchingLocks } from './blockers.ts';
import type { Attempt } from './failures.ts';
import { Retries } from './retry.ts';
import type { Run } from './run.ts';

export async function runBatch(run: Run, writer: Writer, attempt: Attempt): Promise<Failure | undefined> {
  const { workspace, options } = run;
  const { database, target, signal, emit } = workspace;
  const { node, section, receipt, resumed } = attempt;
  const batch = section.batch as Batch;
  const driver = driverOf(target);
  const ranges = new Ranges(writer, driver, section);
  const listener = run.listener(node);
  let progress = resumed?.kind === 'ranges' ? resumed : startOfRanges(batch);
  let isFinished = false;
  const pace = { since: Date.now(), rowsBefore: progress.rows, total: undefined as number | undefined };

  const runNext = async (): Promise<Failure | undefined> => {
    const range = await ranges.after(progress.last);
    if (range && 'problem' in range) return range;
    const reached: RangeProgress = { ...progress, rows: progress.rows + batch.size, last: range?.last };
    const failure = range && (await ranges.run(range, receipt.noting(reached), listener));
    if (failure) return failure;
    isFinished = !range || range.isFinal;
    if (range) progress = reached;
    return undefined;
  };

  let retries = new Retries(workspace, options.retries ?? 0);
  while (!signal?.aborted) {
    await database.checkLock();
    const started = Date.now();
    const failure = await watchingLocks(workspace, { writer, name: node.name, ...section }, runNext);
    if (failure && ranIntoLock(workspace, failure) && retries.areLeft) {
      await retries.pause(node.name, failure);
      continue;
    }
    if (failure)
      return { ...failure, changedNothing: !progress.last && (failure.changedNothing ?? failure.kind === 'error') };
    if (isFinished) return undefined;
    const took = Date.now() - started;

    retries = new Retries(workspace, options.retries ?? 0);
    const { rows } = progress;
    pace.total ??= Number.parseInt(await database.query(driver.activity.size(batch.table), 'count the rows'), 10) || 0;
    // The server's number is an estimate, which may be far too low.
    if (pace.total <= rows) pace.total = rows + (await ranges.countAfter(progress.last));
    const secondsLeft = ((pace.total - rows) * (Date.now() - pace.since)) / (rows - pace.rowsBefore) / 1000;
    emit({ type: 'range', name: node.name, rows, ...(secondsLeft > 0 && { total: pace.total, secondsLeft }) });
    const pause =
      options.pause === undefined && !driver.locking.concurrent ? shareForOthers(took) : (options.pause ?? 0) * 1000;
    if (pause) await sleep(pause, undefined, { signal }).catch(() => {});
  }
  return { kind: 'error', problem: { message: 'interrupted' } };
}

/**
 * Where one writer has the whole database, the others do not queue: they ask again now and then, and get in only if it
 * is free at that moment. Between short ranges it is free long enough anyway.
 */
function shareForOthers(milliseconds: number): number {
  return milliseconds < 15 ? 0 : milliseconds / 3;
}
