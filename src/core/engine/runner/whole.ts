// Sends a section in one piece: in a transaction if it fits in one, and else as it was written.

import { watchingLocks } from './blockers.ts';
import { type Job, type Site, writeReceiptAt } from './job.ts';

export async function runWhole(site: Site, job: Job): Promise<void> {
  const { writer } = site;
  const { name, section, onNotice } = job;
  if (section.nested && !writer.inTransaction) await writer.begin(section);
  await writeReceiptAt('first', writer, job);
  await watchingLocks(site, name, section, () => writer.send(section, { onNotice }));
  if (!writer.inTransaction) await writer.endSection(section);
  await writeReceiptAt('last', writer, job);
}
