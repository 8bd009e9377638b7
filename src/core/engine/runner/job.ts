import type { Database, Writer } from '../../client/database.ts';
import type { Notice } from '../../client/framing.ts';
import type { ReceiptSchedule } from '../../client/receipts.ts';
import type { Progress } from '../../plan/progress.ts';
import type { Section } from '../../project/section.ts';
import type { Unit } from '../../project/units.ts';
import type { Gate } from '../gate.ts';
import type { Event } from '../options.ts';

/** Where sections run: on the target, in a scratch database, or into a script. */
export interface Site extends Pick<Gate, 'target' | 'settings' | 'retries' | 'pause'> {
  database: Database;
  writer: Writer;
  emit(event: Event): void;
}

/** One section to run. */
export interface Job {
  /** The name of its migration, for events. */
  name: string;
  section: Section;
  receipt: ReceiptMoments;
  /** Present if it is sent a statement at a time. */
  units?: Unit[];
  /** Where it goes on, if an earlier run began it. */
  resumed?: Progress;
  /** Nobody else uses the database. A batch is then also tried on an empty table, which finds most faults in it. */
  isRehearsal?: boolean;
  onNotice?(notice: Notice): void;
}

/** What one try of a job does to its receipt. */
export interface ReceiptMoments {
  /** Ask for it only when it is to be sent, since it may take a number. */
  sqlAt(moment: keyof ReceiptSchedule): string;
  /** To be called once what was sent is committed. */
  keep(): void;
  /** The SQL that says how far the Deploy has come. */
  noting(reached: Progress): string;
  hasProgress?: boolean;
  canAbandon?: boolean;
}

export const NO_RECEIPT: ReceiptMoments = { sqlAt: () => '', keep: () => {}, noting: () => '' };

export async function writeReceiptAt(moment: keyof ReceiptSchedule, writer: Writer, { receipt }: Job): Promise<void> {
  const sql = receipt.sqlAt(moment);
  if (!sql) return;
  // What the section left in its session could put the receipt out of reach.
  if (moment === 'last') await writer.tidy();
  await writer.query(sql);
}
