import type { Writer } from '../../client/database.ts';
import type { Failure } from '../../client/failure.ts';
import { failureOf } from '../../client/failure.ts';
import {
  type Operation,
  progressSql,
  type ReceiptSchedule,
  type ReceiptStore,
  receiptSchedule,
  tryingNote,
} from '../../client/receipts.ts';
import { driverOf } from '../../databases/target.ts';
import { GomisqlError } from '../../errors.ts';
import type { Node } from '../../plan/graph.ts';
import type { Ledger } from '../../plan/ledger.ts';
import { objectsOfProject } from '../../plan/once.ts';
import { type Progress, progressText, readProgress } from '../../plan/progress.ts';
import { COUNTER, decodeField, progressTableOf } from '../../plan/receipt.ts';
import type { States } from '../../plan/states.ts';
import { dropsSchema, halfWayIn, mayDropTables } from '../../project/section.ts';
import { isRepeatable } from '../../sql/repeatable.ts';
import { type Attempt, receiptFailed } from '../failures.ts';
import { NO_RECEIPT, type ReceiptMoments, writeReceiptAt } from '../runner/job.ts';
import type { Task } from '../task.ts';
import type { Workspace } from '../workspace.ts';
import { escapesRollback, readLedger } from './read.ts';
import { ReceiptSql, type Slot } from './sql.ts';

export const COUNTER_WARNING = `this run makes the table ${COUNTER}, by which gomisql notices when a backup is restored over this database`;
export const COUNTER_HINT =
  'a backup from before now lacks it, so take a new one, and restore an older one only into an empty database';

export const NO_NOTE = 'it cannot be rolled back, and the note that it is under way cannot be written';

/** How much of a section's work a rollback would take back. */
export type Undoing = 'all' | 'in part' | 'none';

/** Writes and removes the receipts of one run. */
export class ReceiptKeeper {
  private readonly ledger: Ledger;
  private known?: ReceiptSql;
  private readonly reached = new Map<Node, Progress>();
  /** An account that may only change the schema gets notes that do not say how far a Deploy has come. */
  private mayNoteProgress = true;

  constructor(
    private readonly workspace: Workspace,
    private readonly states: States,
    private readonly isPortable = false,
  ) {
    this.ledger = states.survey.ledger;
  }

  /** Only a database of known dialect has one. */
  get sql(): ReceiptSql {
    this.known ??= new ReceiptSql(this.store, this.ledger, this.isPortable);
    return this.known;
  }

  /** The words of the receipts that the run brings to today's form. */
  get outdated(): string[] {
    const old = this.ledger.outdated.filter(({ state }) => state !== 'void');
    return [...new Set(old.map(({ name }) => decodeField(name)))].sort();
  }

  /** The SQL that goes before all else, in a run that deploys or marks some and reverts others. */
  async preparation(nodes: Node[], reverts: Node[] = []): Promise<string> {
    const { ledger, states, outdated, workspace } = this;
    const all = [...nodes, ...reverts];
    const writes = outdated.length > 0 || all.some(({ receipt }) => receipt);
    if (!workspace.target.driver || !(all.length > 0 || writes || ledger.progressTables.size > 0)) return '';
    const { counter } = this.sql;
    if (writes && !ledger.hasCounterTable && !states.survey.empty) {
      workspace.emit({ type: 'warning', problem: { message: COUNTER_WARNING, hint: COUNTER_HINT } });
      const question = this.store.counter.witnesses?.find(objectsOfProject(workspace.graph));
      if (question) counter.witnesses = await workspace.database.query(question, 'look at the tables');
    }
    // Once a person has answered for each file that a missing receipt could be of, there is no doubt left.
    const isAnswered = [...states].every(([node, { cause }]) => cause !== 'missing' || nodes.includes(node));
    if (isAnswered && nodes.some(({ once }) => once)) counter.missing = 0;
    counter.isInTheWay = reverts.some(({ revert }) => dropsSchema(revert));
    return this.sql.preparation(writes);
  }

  async prepare(writer: Writer, nodes: Node[], reverts?: Node[]): Promise<void> {
    const sql = await this.preparation(nodes, reverts);
    const failure = sql && (await failureOf(writer.query(sql)));
    if (failure) {
      const kind = failure.kind === 'lost' ? 'unknown' : 'failed';
      throw new GomisqlError(kind, 'cannot bring the receipts up to date', { problems: [failure.problem] });
    }
    for (const name of this.outdated) this.workspace.emit({ type: 'upgraded', name });
  }

  /** A table that a section drops or makes anew must not look like a restore. */
  async renewWitnesses(writer: Writer, { section }: Task): Promise<void> {
    const renew = this.workspace.target.driver?.receipts.counter.witnesses?.renew;
    if (!renew || !(this.ledger.hasCounterTable || this.sql.counter.witnesses) || !mayDropTables(section)) return;
    await writer.query(this.sql.located(renew));
  }

  /** The SQL with which each run ends, since an older gomisql or a Deploy may have opened the counter to others. */
  get restriction(): string {
    const restrict = this.workspace.target.driver?.receipts.counter.rights?.restrict;
    return restrict && (this.ledger.hasCounterTable || !this.sql.isEmpty) ? this.sql.located(restrict) : '';
  }

  async restrictCounter(): Promise<void> {
    const { restriction } = this;
    if (restriction) await this.workspace.database.query(restriction, `keep others from changing ${COUNTER}`);
  }

  /** The counter outlasts the last receipt, since a backup from now on must say that there is none. */
  async dropCounterIfAlone(writer: Writer): Promise<void> {
    const { database, target } = this.workspace;
    if (!target.driver || !this.ledger.hasCounterTable || !this.sql.isEmpty || this.sql.counter.isInTheWay) return;
    if ((await database.query(target.driver.sessions.countTables, 'look for tables')) !== '1') return;
    // It does no harm where it stays.
    await failureOf(writer.query(this.sql.located(this.sql.counter.dropping())));
  }

  /** Whether a file without a receipt gets a note for this section, or has one. */
  hasNote({ node, section }: Task, undoing: Undoing): boolean {
    const { driver, syntax } = this.workspace.target;
    if (!driver || node.receipt || node.always) return false;
    return !!this.ledger.noteOf(node) || undoing === 'in part' || (undoing === 'none' && !!halfWayIn(section, syntax));
  }

  /** Asks the database where the section uses tables that may have no transactions. */
  async undoingOf({ section }: Task): Promise<Undoing> {
    const { database, target } = this.workspace;
    if (!target.driver || !section.nested || !database.promisesRollback) return 'none';
    return (await escapesRollback(database, this.store, [section])) ? 'in part' : 'all';
  }

  /** `progress` is what a table beside the receipt is to start with. */
  momentsOf(task: Task, undoing: Undoing, progress?: Progress): ReceiptMoments {
    const { node, action, resumed } = task;
    const isNote = this.hasNote(task, undoing);
    if (!node.receipt && !isNote) return NO_RECEIPT;
    const slot = { ...this.sql.slotOf(node), progress: isNote && !this.mayNoteProgress ? undefined : progress };
    const situation = { action, atomic: undoing === 'all', found: slot.found, isNote };
    const goingOn: ReceiptSchedule = isNote ? { after: 'remove' } : { before: 'resume', after: 'finish' };
    const schedule = resumed ? goingOn : receiptSchedule(this.store, situation);
    const sqlOf = (operation?: Operation): string =>
      operation ? this.sql.sqlOf(operation, slot, node.receipt ?? slot.receipt) : '';
    return {
      sqlAt: (moment) => sqlOf(schedule[moment]),
      keep: () => this.sql.keep(slot),
      noting: (reached) => {
        this.reached.set(node, reached);
        return this.progressOf(slot).update(progressText(reached));
      },
      hasProgress: !!slot.progress,
      canAbandon: !!schedule.abandon,
    };
  }

  /** For work that is committed and not proven, which the next run would do again. Returns whether it has a note now. */
  async noteUnproven(writer: Writer, { node, action, section, receipt }: Attempt): Promise<boolean> {
    const { driver } = this.workspace.target;
    if (!driver || node.receipt || (receipt === NO_RECEIPT && section.statements.every(isRepeatable))) return false;
    const slot = { ...this.sql.slotOf(node), progress: this.reached.get(node) };
    const sql = this.sql.sqlOf(action === 'deploy' ? 'note' : 'note_undo', slot, slot.receipt);
    return !(await failureOf(writer.query(sql)));
  }

  /** Before any section runs. */
  async requireRightToNote(writer: Writer, { node }: Task): Promise<void> {
    const { start, progress, end } = tryingNote(this.store);
    const failure = await failureOf(writer.query(start));
    this.mayNoteProgress = !failure && !(await failureOf(writer.query(progress)));
    const last = await failureOf(writer.query(end));
    if (failure ?? last) throw await this.noteFailed(node, (failure ?? last) as Failure);
  }

  async noteFailed({ name, file }: Node, { kind, problem }: Failure): Promise<GomisqlError> {
    const { grant } = this.store;
    const statement = grant && kind !== 'lost' && (await this.workspace.database.query(grant, 'name the account'));
    return new GomisqlError(kind === 'lost' ? 'unknown' : 'failed', `refusing to run ${name}: ${NO_NOTE}`, {
      migration: name,
      problems: [{ file, message: problem.message }],
      hint: statement || undefined,
    });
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

  async doubt(writer: Writer, node: Node): Promise<void> {
    const sql = this.sql.doubting(node);
    const failure = sql && (await failureOf(writer.query(sql)));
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
    const { receipt, fate } = attempt;
    if (!receipt.canAbandon) return false;
    try {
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
