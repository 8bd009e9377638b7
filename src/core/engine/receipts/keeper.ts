import type { Writer } from '../../client/database.ts';
import { failureOf } from '../../client/failure.ts';
import { progressSql, type ReceiptSchedule, type ReceiptStore, receiptSchedule } from '../../client/receipts.ts';
import { driverOf } from '../../databases/target.ts';
import { GomisqlError } from '../../errors.ts';
import type { Node } from '../../plan/graph.ts';
import type { Ledger } from '../../plan/ledger.ts';
import { type Progress, progressText, readProgress } from '../../plan/progress.ts';
import { COUNTER, decodeField, progressTableOf, type Receipt } from '../../plan/receipt.ts';
import type { Survey } from '../../plan/survey.ts';
import { type Attempt, receiptFailed } from '../failures.ts';
import { NO_RECEIPT, type ReceiptMoments, writeReceiptAt } from '../runner/job.ts';
import type { Task } from '../task.ts';
import type { Workspace } from '../workspace.ts';
import { escapesRollback, readLedger } from './read.ts';
import { ReceiptSql, type Slot } from './sql.ts';

export const COUNTER_WARNING = `this run makes the table ${COUNTER}, by which gomisql notices when a backup is restored over this database`;
export const COUNTER_HINT =
  'a backup from before now lacks it, so take a new one, and restore an older one only into an empty database';

/** Writes and removes the receipts of one run. */
export class ReceiptKeeper {
  private readonly ledger: Ledger;
  private known?: ReceiptSql;

  constructor(
    private readonly workspace: Workspace,
    private readonly survey: Survey,
  ) {
    this.ledger = survey.ledger;
  }

  /** Only a database of known dialect has one. */
  get sql(): ReceiptSql {
    this.known ??= new ReceiptSql(this.store, this.ledger);
    return this.known;
  }

  /** The words of the receipts that the run brings to today's form. */
  get outdated(): string[] {
    const old = this.ledger.outdated.filter(({ state }) => state !== 'void');
    return [...new Set(old.map(({ name }) => decodeField(name)))].sort();
  }

  /** The SQL that goes before all else, in a run that deploys, reverts or marks these. */
  preparation(nodes: Node[]): string {
    const { ledger, survey, outdated } = this;
    const mustWrite = outdated.length > 0 || nodes.some(({ receipt }) => receipt);
    if (mustWrite && !ledger.hasCounterTable && !survey.empty)
      this.workspace.emit({ type: 'warning', problem: { message: COUNTER_WARNING, hint: COUNTER_HINT } });
    const isDue = nodes.length > 0 || mustWrite || ledger.progressTables.size > 0;
    return this.workspace.target.driver && isDue ? this.sql.preparation() : '';
  }

  async prepare(writer: Writer, nodes: Node[]): Promise<void> {
    const sql = this.preparation(nodes);
    const failure = sql && (await failureOf(writer.query(sql)));
    if (failure) {
      const kind = failure.kind === 'lost' ? 'unknown' : 'failed';
      throw new GomisqlError(kind, 'cannot bring the receipts up to date', { problems: [failure.problem] });
    }
    for (const name of this.outdated) this.workspace.emit({ type: 'upgraded', name });
  }

  /** `progress` is what a table beside the receipt is to start with. */
  momentsOf({ node, action, resumed }: Task, atomic: boolean, progress?: Progress): ReceiptMoments {
    if (!node.receipt) return NO_RECEIPT;
    const slot = { ...this.sql.slotOf(node), progress };
    const schedule: ReceiptSchedule = resumed
      ? { before: 'resume', after: 'finish' }
      : receiptSchedule(this.store, { action, atomic, found: slot.found });
    const noting = (reached: Progress): string => this.progressOf(slot).update(progressText(reached));
    const sqlAt = (moment: keyof ReceiptSchedule): string =>
      schedule[moment] ? this.sql.sqlOf(schedule[moment], slot, node.receipt as Receipt) : '';
    return { sqlAt, keep: () => this.sql.keep(slot), noting, hasProgress: !!progress, canAbandon: !!schedule.abandon };
  }

  /** Undefined unless a table says how far its begun Deploy has come. */
  async readProgress(node: Node): Promise<Progress | undefined> {
    if (!this.ledger.hasProgress(node)) return undefined;
    const { read } = this.progressOf(this.sql.slotOf(node));
    return readProgress(await this.workspace.database.query(read, `read how far ${node.name} has come`));
  }

  async setProgress(writer: Writer, node: Node, progress: Progress): Promise<void> {
    const failure = await failureOf(writer.query(this.sql.settingProgress({ ...this.sql.slotOf(node), progress })));
    if (failure) throw receiptFailed(node, failure);
  }

  /** The receipt is there by now, and shows where its table is. */
  private progressOf({ receipt, number }: Slot): { update(text: string): string; read: string } {
    const locate = this.store.locate?.([receipt.object]) ?? '';
    const { update, read } = progressSql(this.store, progressTableOf(receipt), `${number}`);
    return { update: (text) => locate + update(text), read: locate + read };
  }

  async mark(writer: Writer, node: Node): Promise<void> {
    const failure = await failureOf(writer.query(this.sql.marking(node)));
    if (failure) throw receiptFailed(node, failure);
  }

  async forget(writer: Writer, node: Node): Promise<void> {
    const slot = this.sql.slotOf(node);
    const failure = slot.exists && (await failureOf(writer.query(this.sql.sqlOf('remove', slot, slot.receipt))));
    if (failure) throw receiptFailed(node, failure);
    this.sql.keep(slot);
  }

  /** After a failure that changed nothing. Returns whether the receipt could be taken back. */
  async abandon(writer: Writer, attempt: Attempt): Promise<boolean> {
    const { receipt, section, fate } = attempt;
    if (!receipt.canAbandon) return false;
    try {
      if (fate === 'rolled back' && (await escapesRollback(this.workspace.database, this.store, [section])))
        return false;
      // A commit may report an error and yet have happened.
      const committed = fate === 'rolled back' && (await readLedger(this.workspace)).hasRun(attempt.node);
      if (committed) return false;
      await writeReceiptAt('abandon', writer, attempt);
      receipt.keep();
      return true;
    } catch {
      // It stays as it is, which is safe, and the first error is the one to tell.
      return false;
    }
  }

  private get store(): ReceiptStore {
    return driverOf(this.workspace.target).receipts;
  }
}
