// The SQL for each change to the receipts. bundle/receipts.sh does the same.

import type { Operation, ReceiptStore } from '../../client/receipts.ts';
import { pagesOf, progressSql, writeReceipt } from '../../client/receipts.ts';
import { weightOf } from '../../plan/counter.ts';
import type { Node } from '../../plan/graph.ts';
import type { Ledger } from '../../plan/ledger.ts';
import { noteFor } from '../../plan/once.ts';
import { type Progress, progressText } from '../../plan/progress.ts';
import type { FoundReceipt, Receipt, ReceiptState } from '../../plan/receipt.ts';
import { CHANGED, isNote, progressTableOf } from '../../plan/receipt.ts';
import { Counter } from './counter.ts';

/** One receipt, as it is stored by now. */
export interface Slot {
  receipt: Receipt;
  exists: boolean;
  /** It exists, and is not void. */
  found: boolean;
  number: number;
  pages: string[];
  /** What the counter's seal holds for it. */
  weight: number;
  /** The other schema that has it, if any. */
  elsewhere?: string;
  /** This run has begun or resumed its Deploy, under that number. */
  isBegun?: boolean;
  /** This run has opened it, so the commit of its Deploy gives it its weight. */
  isOpen?: boolean;
  /** What its table of progress starts with, if it is to have one. */
  progress?: Progress;
}

export class ReceiptSql {
  /** By object, all that are in the project's place. */
  private readonly slots = new Map<string, Slot>();
  /** The objects of this project's own receipts, by which a run finds their place. */
  private readonly anchors = new Set<string>();
  private readonly progressTables: Set<string>;
  readonly counter: Counter;

  /** `isPortable` SQL also fits another database that has had the same migrations. */
  constructor(
    private readonly store: ReceiptStore,
    private readonly ledger: Ledger,
    isPortable = false,
  ) {
    this.counter = new Counter(store, ledger, isPortable);
    this.progressTables = new Set(ledger.progressTables);
    for (const receipt of ledger.receipts) {
      const { object, state, number, pages } = receipt;
      const weight = ledger.stale.has(receipt) ? 0 : weightOf(receipt, state);
      this.slots.set(object, { receipt, exists: true, found: state !== 'void', number, pages, weight });
    }
    const own = [...ledger.own].flatMap(([node, receipt]) => (node.receipt ? receipt : []));
    for (const { object, schema } of [...own, ...[...ledger.former.values()].flat()])
      if (!schema) this.anchors.add(object);
  }

  /** A copy to work on, which `keep` takes back once the work is committed. */
  slotOf(node: Node): Slot {
    const receipt = node.receipt ?? this.ledger.noteOf(node) ?? noteFor(node);
    const stored = this.slots.get(receipt.object) ?? emptySlot(receipt);
    return { ...stored, elsewhere: this.ledger.elsewhere.get(node)?.schema };
  }

  keep(slot: Slot): void {
    const { object } = slot.receipt;
    if (slot.exists) {
      this.slots.set(object, { ...slot, found: true, isBegun: false, isOpen: false, progress: undefined });
      this.anchors.add(object);
    } else {
      this.slots.delete(object);
      this.anchors.delete(object);
    }
    const isGone = this.isEmpty && this.counter.goesWithLastReceipt;
    if (!isNote(slot.receipt)) this.counter.isThere = slot.exists || (this.counter.isThere && !isGone);
  }

  /** `receipt` is what the file would leave. */
  sqlOf(operation: Operation, slot: Slot, receipt: Receipt): string {
    const { store, counter } = this;
    const making = counter.making();
    const renew = (): void => {
      slot.receipt = receipt;
      // Every backup since it took that number holds it, and a counter has only so many.
      if (receipt.id !== CHANGED || !slot.exists || !counter.hasGiven(slot.number)) slot.number = counter.take();
    };
    const advance = (): string => counter.advance(slot.number);
    // To leave one as it is takes no right to alter it.
    const note = (state: ReceiptState): string =>
      slot.exists && (slot.receipt as FoundReceipt).state === state ? '' : this.write(slot, state);
    const operations: Record<Operation, () => string> = {
      // With its number, a restore that takes back half of the work leaves the receipt stale.
      begin: () => {
        renew();
        slot.isBegun = true;
        return making + advance() + this.startProgress(slot) + this.write(slot, 'begun');
      },
      resume: () => {
        slot.receipt = receipt;
        slot.isBegun = true;
        return this.write(slot, 'begun');
      },
      undo: () => making + counter.advance(0) + this.write(slot, 'undoing'),
      open: () => {
        renew();
        slot.isOpen = true;
        return making + this.write(slot, 'open');
      },
      commit: () => store.marker?.add(slot.receipt) + advance() + counter.add(weightOf(slot.receipt, 'done')),
      finish: () => {
        if (!slot.isBegun) renew();
        return making + advance() + this.write(slot, 'done') + this.endProgress(progressTableOf(receipt));
      },
      settle: () => {
        if (slot.isOpen) slot.weight = weightOf(slot.receipt, 'done');
        return this.write(slot, 'done');
      },
      reopen: () => this.write(slot, 'open', true),
      uncommit: () => store.marker?.remove(slot.receipt) + this.weigh(slot, 0),
      remove: () => this.removal(slot),
      note: () => {
        const isNew = !slot.exists || this.ledger.stale.has(slot.receipt as FoundReceipt);
        if (!isNew || !slot.progress || !this.ledger.hasCounterTable || !counter.isSealed)
          return this.startProgress(slot) + note('begun');
        // With a number, no run goes on with it after a restore.
        slot.number = counter.take();
        return advance() + this.startProgress(slot) + this.write(slot, 'begun');
      },
      note_undo: () => note('undoing'),
    };
    return this.located(operations[operation]());
  }

  /** Says that a migration has run. The receipts of the files that were squashed into it are then of no more use. */
  marking(node: Node): string {
    const note = this.ledger.noteOf(node);
    if (note) return this.unmarking(note);
    const slot = this.slotOf(node);
    const receipt = node.receipt as Receipt;
    const isCurrent = ['own', 'edited'].includes(this.ledger.recordOf(node));
    // Several objects change, and a run may stop after any of them.
    let sql = this.located(this.counter.unseal());
    if (node.once && !slot.exists) this.counter.noteFound();
    sql += this.sqlOf(isCurrent ? 'settle' : 'finish', Object.assign(slot, { receipt }), receipt);
    this.keep(slot);
    for (const former of this.ledger.former.get(node) ?? []) if (!former.schema) sql += this.unmarking(former);
    return sql + this.counter.seal(this.sumOfWeights);
  }

  unmarking(receipt: FoundReceipt, elsewhere = receipt.schema): string {
    const weight = this.slots.get(receipt.object)?.weight ?? 0;
    const slot = { ...emptySlot(receipt), pages: receipt.pages, weight, elsewhere };
    const sql = this.located((isNote(receipt) ? '' : this.counter.requiringRight()) + this.removal(slot));
    this.keep(slot);
    return sql;
  }

  /** Before an unfinished receipt is removed, whose weight the seal may not have. */
  sealingAfterStop(): string {
    const { ledger, counter } = this;
    return ledger.stored.isAmidChange ? this.located(counter.requiringRight() + counter.seal(this.sumOfWeights)) : '';
  }

  /** Has an `#Always: changed` file run again, also if this run does not get that far. */
  doubting(node: Node): string {
    const slot = this.slotOf(node);
    return slot.exists ? this.located(this.flag({ ...slot.receipt, number: slot.number })) : '';
  }

  /**
   * What must come before a run that `writes` receipts, or any other. Each step leaves all states as they were, so it
   * is safe to stop after any of them.
   */
  preparation(writes: boolean): string {
    const { ledger, counter } = this;
    const { outdated, stored } = ledger;
    let sql = writes ? counter.requiringRight() + counter.requiringAlike() : '';
    // Once the counter moves on, nothing else would show that these are stale.
    for (const receipt of ledger.stale) {
      if (outdated.includes(receipt) || receipt.state === 'stale') continue;
      sql += this.flag(receipt);
      // A repair has wiped out its work, so the seal has it.
      if (!stored.stale.has(receipt) && counter.isSealed) sql += counter.add(-weightOf(receipt, receipt.state));
    }
    const awaited = new Set(ledger.receipts.filter(({ state }) => state === 'begun').map(progressTableOf));
    for (const table of ledger.progressTables) if (!awaited.has(table)) sql += this.endProgress(table);
    sql += counter.resetting();
    if (outdated.length > 0) sql += counter.making();
    for (const receipt of outdated) sql += this.upgrade(receipt);
    if (writes) sql += counter.sealingAnew(this.sumOfWeights);
    if (counter.isInTheWay && ledger.hasCounterTable && this.isEmpty) sql += counter.dropping();
    const located = sql && this.located(sql);
    for (const { object, schema } of outdated) if (schema) this.anchors.add(object);
    return located;
  }

  get isEmpty(): boolean {
    return this.slots.size === 0;
  }

  private get sumOfWeights(): number {
    return [...this.slots.values()].reduce((sum, { weight }) => sum + weight, 0);
  }

  /** Makes the table of progress anew, for a receipt that is there. */
  settingProgress(slot: Slot): string {
    return this.located(this.startProgress(slot));
  }

  private startProgress({ receipt, number, progress }: Slot): string {
    const table = progressTableOf(receipt);
    if (!progress) return this.endProgress(table);
    this.progressTables.add(table);
    const { make, fill } = progressSql(this.store, table, `${number}`);
    return make + fill(progressText(progress));
  }

  private endProgress(table: string): string {
    return this.progressTables.delete(table) ? progressSql(this.store, table, '0').drop : '';
  }

  private upgrade(receipt: FoundReceipt): string {
    const { object, schema, state } = receipt;
    if (state === 'void') {
      this.slots.delete(object);
      return this.store.remove(receipt);
    }
    const slot = { ...emptySlot(receipt), exists: !schema, found: true };
    const isThere = !!schema && this.slots.has(object);
    const upgraded = isThere
      ? ''
      : this.write(slot, this.ledger.stale.has(receipt) ? 'stale' : (state as ReceiptState));
    if (!isThere) this.slots.set(object, slot);
    // Another tenant, or an older gomisql, must still see that it has run somewhere.
    return upgraded + (schema ? this.flag(receipt) : '');
  }

  private flag(receipt: Receipt & Pick<FoundReceipt, 'number' | 'schema'>): string {
    const writing = { state: 'stale', number: `${receipt.number}`, exists: true };
    return writeReceipt(this.store, { ...receipt, entries: [] }, writing, receipt.schema);
  }

  /** The seal changes while the receipt is unfinished, since it counts either way then. */
  private write(slot: Slot, state: ReceiptState, marked = false): string {
    const sql = writeReceipt(this.store, slot.receipt, {
      state,
      number: `${slot.number}`,
      exists: slot.exists,
      isBegun: slot.isBegun && slot.exists && state === 'done',
      marked,
    });
    slot.exists = true;
    slot.pages = [...new Set([...slot.pages, ...pagesOf(this.store, slot.receipt)])];
    const weighing = state === 'open' ? '' : this.weigh(slot, weightOf(slot.receipt, state));
    return state === 'done' ? weighing + sql : sql + weighing;
  }

  private weigh(slot: Slot, weight: number): string {
    const sql = this.counter.add(weight - slot.weight);
    slot.weight = weight;
    return sql;
  }

  private removal(slot: Slot): string {
    const { object } = slot.receipt;
    const places = [{ object }, ...slot.pages.map((page) => ({ object: page }))];
    const abroad = slot.elsewhere ? [{ object, schema: slot.elsewhere }] : [];
    const isLast = !isNote(slot.receipt) && this.slots.size === (this.slots.has(object) ? 1 : 0);
    slot.exists = false;
    const counter = isLast && this.counter.goesWithLastReceipt ? this.counter.dropping() : '';
    const drops = [...abroad, ...places].map(this.store.remove).join('');
    return this.weigh(slot, 0) + drops + this.endProgress(progressTableOf(slot.receipt)) + counter;
  }

  located(sql: string): string {
    const [anchor] = this.anchors;
    return (this.store.locate?.(anchor ? [anchor] : []) ?? '') + sql;
  }
}

function emptySlot(receipt: Receipt): Slot {
  return { receipt, exists: false, found: false, number: 0, pages: [], weight: 0 };
}
