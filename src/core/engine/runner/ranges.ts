// Runs the Deploy of a `#Batch` file. Each range is a transaction, with the note that it is done.

import { setTimeout as sleep } from 'node:timers/promises';
import { Failure, failureOf } from '../../client/failure.ts';
import { literalOf } from '../../client/keys.ts';
import { driverOf } from '../../databases/target.ts';
import { type RangeProgress, startOfRanges } from '../../plan/progress.ts';
import { sectionWithin } from '../../project/batch.ts';
import type { Batch } from '../../project/section.ts';
import { watchingLocks } from './blockers.ts';
import type { Job, Site } from './job.ts';
import { KeyWalk, type Range } from './key-walk.ts';
import { Retries } from './retries.ts';

export async function runInRanges(site: Site, job: Job): Promise<void> {
  const { database, writer, target, settings } = site;
  const { name, section, resumed } = job;
  const batch = section.batch as Batch;
  const walk = new KeyWalk(writer, driverOf(target), section);
  let progress = resumed?.kind === 'ranges' ? resumed : startOfRanges(section);
  const report = progressReporter(site, job, walk, progress.rows);

  /** Returns whether there may be another. */
  const runNext = async (): Promise<boolean> => {
    const range = await walk.rangeAfter(progress);
    if (!range && !progress.last && job.isRehearsal) await tryOnNoRows(site, job);
    if (!range) return false;
    const reached = { ...progress, rows: progress.rows + batch.size, last: range.last, end: range.end };
    await runRange(site, job, range, reached);
    progress = reached;
    return !range.isFinal;
  };

  let retries = new Retries(site);
  while (!settings.signal?.aborted) {
    await database.checkLock();
    const started = Date.now();
    try {
      if (!(await watchingLocks(site, name, section, runNext))) return;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (!retries.allowAnother(error))
        throw error.with({ changedNothing: !progress.last && (error.changedNothing ?? error.kind === 'error') });
      await retries.pause(name, error);
      continue;
    }
    retries = new Retries(site);
    const took = Date.now() - started;
    if (job.isRehearsal) continue;
    await report(progress);
    await letOthersIn(site, took);
  }
  throw new Failure('error', { message: 'interrupted' });
}

async function runRange({ writer, target }: Site, job: Job, range: Range, reached: RangeProgress): Promise<void> {
  const [first, last] = [range.first, range.last].map((value) => literalOf(driverOf(target).keys, value));
  const section = sectionWithin(job.section, target.syntax, first, last);
  const note = job.receipt.noting(reached);
  await writer.begin(section);
  if (note) await writer.query(note);
  await writer.send(section, { onNotice: job.onNotice });
  const failure = await failureOf(writer.commit());
  // A commit may report an error and yet have happened.
  if (failure) throw failure.with({ changedNothing: false });
}

async function tryOnNoRows({ writer, target }: Site, job: Job): Promise<void> {
  const section = sectionWithin(job.section, target.syntax);
  await writer.begin(section);
  await writer.send(section, { onNotice: job.onNotice });
  await writer.rollBack();
}

/** Tells how far the batch has come, and estimates the rest. */
function progressReporter(
  site: Site,
  { name, section }: Job,
  walk: KeyWalk,
  rowsBefore: number,
): (progress: RangeProgress) => Promise<void> {
  const since = Date.now();
  let total: number | undefined;
  return async ({ rows, last }) => {
    const size = driverOf(site.target).activity.size((section.batch as Batch).table);
    total ??= Number.parseInt(await site.database.query(size, 'count the rows'), 10) || 0;
    // The server's number is an estimate, which may be far too low.
    if (total <= rows) total = rows + (await walk.countAfter(last));
    const secondsLeft = ((total - rows) * (Date.now() - since)) / (rows - rowsBefore) / 1000;
    site.emit({ type: 'range', name, rows, ...(secondsLeft > 0 && { total, secondsLeft }) });
  };
}

/**
 * Where one writer has the whole database, the others do not queue: they ask again now and then, and get in only if it
 * is free at that moment. Between short ranges it is free long enough anyway.
 */
async function letOthersIn({ target, settings, pause }: Site, rangeMs: number): Promise<void> {
  const share = driverOf(target).locking.concurrent || rangeMs < 15 ? 0 : rangeMs / 3;
  const milliseconds = pause === undefined ? share : pause * 1000;
  if (milliseconds) await sleep(milliseconds, undefined, { signal: settings.signal }).catch(() => {});
}
