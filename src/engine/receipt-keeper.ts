import type { Failure, Writer } from '../client/database.ts';
import type { Place, ReceiptSteps, ReceiptStore, Situation } from '../client/receipts.ts';
import { placeOf, receiptSteps, writeReceipt } from '../client/receipts.ts';
import { driverOf } from '../databases/target.ts';
import type { Node } from '../plan/graph.ts';
import type { Ledger } from '../plan/ledger.ts';
import type { Receipt } from '../plan/receipt.ts';
import type { Survey } from '../plan/states.ts';
import type { Section } from '../project/section.ts';
import type { Attempt } from './failures.ts';
import { failedAtOnce, receiptFailed } from './failures.ts';
import { escapesRollback, readLedger } from './read-ledger.ts';
import type { Task } from './task.ts';
import type { Workspace } from './workspace.ts';

/** Writes and removes the receipts of one run. */
export class ReceiptKeeper {
  private readonly found = new Map<Node, { place: Place; kind: Situation['found'] }>();
  private readonly ledger: Ledger;

  constructor(
    private readonly workspace: Workspace,
    { ledger }: Survey,
  ) {
    this.ledger = ledger;
    for (const [node, { object, schema, state }] of ledger.own)
      this.found.set(node, { place: { object, schema }, kind: state === 'void' ? 'void' : 'receipt' });
  }

  has(node: Node): boolean {
    return this.found.get(node)?.kind === 'receipt';
  }

  /** None for a file without `#Once`. */
  stepsOf({ node, action }: Task, atomic: boolean): ReceiptSteps {
    if (!node.receipt) return {};
    const found = this.found.get(node)?.kind ?? 'nothing';
    return receiptSteps(this.store, this.placeOf(node), node.receipt, { action, atomic, found });
  }

  /** SQL that says that its Deploy has run. The receipts of files that were squashed into it are then of no more use. */
  marking(node: Node): string {
    const own = writeReceipt(this.store, this.placeOf(node), node.receipt as Receipt, 'done', this.found.has(node));
    return own + this.ledger.formerReceipts(node).map(this.store.remove).join('');
  }

  async mark(writer: Writer, node: Node): Promise<void> {
    const failure = await writer.runOwn(this.marking(node));
    if (failure) throw receiptFailed(node, failure);
    this.note({ node, action: 'deploy' });
    this.workspace.emit({ type: 'marked', name: node.name });
  }

  /** After a task is committed. */
  note({ node, action }: Pick<Task, 'node' | 'action'>): void {
    if (action === 'revert') this.found.delete(node);
    else if (node.receipt) this.found.set(node, { place: this.placeOf(node), kind: 'receipt' });
  }

  /** After a failure. Returns whether the receipt could be taken back, since the section surely changed nothing. */
  async abandon(writer: Writer, attempt: Attempt, failure?: Failure): Promise<boolean> {
    const { receipt, section, fate } = attempt;
    const changedNothing =
      fate === 'rolled back' || (fate === 'partial' && failedAtOnce(section, this.workspace.target.syntax, failure));
    if (!receipt.abandon || !changedNothing) return false;
    try {
      if (await escapesRollback(this.workspace.database, this.store, [section])) return false;
      // A commit may report an error and yet have happened.
      const committed = fate === 'rolled back' && (await readLedger(this.workspace)).hasRun(attempt.node);
      if (committed || (await writer.runOwn(receipt.abandon))) return false;
      if (attempt.action === 'deploy') this.found.delete(attempt.node);
      return true;
    } catch {
      // It stays as it is, which is safe, and the first error is the one to tell.
      return false;
    }
  }

  private get store(): ReceiptStore {
    return driverOf(this.workspace.target).receipts;
  }

  private placeOf(node: Node): Place {
    return this.found.get(node)?.place ?? placeOf(this.store, node.receipt as Receipt, node.deploy as Section);
  }
}
