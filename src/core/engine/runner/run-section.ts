// The one place where a Deploy or a Revert is run: for the target, for a scratch database and for plain SQL.
import { type Job, type Site, writeReceiptAt } from './job.ts';
import { runAsProgram } from './program.ts';
import { runInRanges } from './ranges.ts';
import { StatementRun } from './statements.ts';
import { runWhole } from './whole.ts';

/** Throws a `Failure`. A section that fits in a transaction opens one, or joins the one that is open, and leaves it open. */
export function runSection(site: Site, job: Job): Promise<void> {
  if (job.section.program) return runAsProgram(site, job);
  if (job.section.batch) return runInRanges(site, job);
  if (job.units) return new StatementRun(site, job, job.units).runAll();
  return runWhole(site, job);
}

/** For a job that needs no proof before its commit. */
export async function runAndCommit(site: Site, job: Job): Promise<void> {
  const { writer } = site;
  await writeReceiptAt('before', writer, job);
  await runSection(site, job);
  if (writer.inTransaction) await writer.commit();
  await writeReceiptAt('after', writer, job);
  job.receipt.keep();
}
