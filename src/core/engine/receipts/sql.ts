// The SQL for each change to the receipts and the counter. bundle/receipts.sh does the same.

import { randomInt } from 'node:crypto';
import type { Operation, ReceiptStore } from '../../client/receipts.ts';
import { advanceCounter, dropTable, pagesOf, progressSql, resetCounter, writeReceipt } from '../../client/receipts.ts';
import type { Node } from '../../plan/graph.ts';
import type { Ledger } from '../../plan/ledger.ts';
import { noteFor } from '../../plan/once.ts';
import { type Progress, progressText } from '../../plan/progress.ts';
import type { FoundReceipt, Receipt, ReceiptState } from '../../plan/receipt.ts';
import { COUNTER, isNote, progressTableOf, SERIES_LENGTH, seriesOf } from '../../plan/receipt.ts';

/** One receipt, as it is stored by now. */
export interface Slot {
  receipt: Receipt;
  exists: boolean;
  /** It exists, and is not void. */
  found: boolean;
  number: number;
  pages: string[];
  /** The other schema that has it, if any. */
  elsewhere?: string;
  /** This run has begun or resumed its Deploy, under that number. */
  isBegun?: boolean;
  /** What its table of progress starts with, if it is to have one. */
  progress?: Progress;
}

export class ReceiptSql {
  /** By object, all that are in the project's place. */
  private readonly slots = new Map<string, Slot>();
  /** The objects of this project's own receipts, by which a run finds their place. */
  private readonly anchors = new Set<string>();
  private readonly progressTables: Set<string>;
  private lastNumber: number;
  /** Whether this run has surely made or found the counter. */
  hasCounter = false;

  constructor(
    private readonly store: ReceiptStore,
    private readonly ledger: Ledger,
    newSeries = randomInt(1, 1_000_000),
  ) {
    this.progressTables = new Set(ledger.progressTables);
    for (const receipt of ledger.receipts) {
      const { object, state, number, pages } = receipt;
      this.slots.set(object, { receipt, exists: true, found: state !== 'void', number, pages });
    }
    const own = [...ledger.own].flatMap(([node, receipt]) => (node.receipt ? receipt : []));
    for (const { object, schema } of [...own, ...[...ledger.former.values()].flat()])
      if (!schema) this.anchors.add(object);
    // A stale receipt's number is never given out again, or a later restore could make that look current.
    const { counter = 0 } = ledger;
    const given = ledger.receipts.filter(({ number }) => counter === 0 || seriesOf(number) === seriesOf(counter));
    this.lastNumber = given.reduce((most, { number }) => Math.max(most, number), counter) || newSeries * SERIES_LENGTH;
  }

  /** A copy to work on, which `keep` takes back once the work is committed. */
  slotOf(node: Node): Slot {
    const receipt = node.receipt ?? this.ledger.noteOf(node) ?? noteFor(node);
    const stored = this.slots.get(receipt.object) ?? { receipt, exists: false, found: false, number: 0, pages: [] };
    return { ...stored, elsewhere: this.ledger.elsewhere.get(node)?.schema };
  }

  keep(slot: Slot): void {
    const { object } = slot.receipt;
    if (slot.exists) {
      this.slots.set(object, { ...slot, found: true, isBegun: false, progress: undefined });
      this.anchors.add(object);
    } else {
      this.slots.delete(object);
      this.anchors.delete(object);
    }
    this.hasCounter = slot.exists || (this.hasCounter && this.slots.size > 0);
  }

  /** `receipt` is what the file would leave. */
  sqlOf(operation: Operation, slot: Slot, receipt: Receipt): string {
    const { store } = this;
    const counter = this.hasCounter ? '' : store.counter.create;
    const renew = (): void => {
      slot.receipt = receipt;
      slot.number = ++this.lastNumber;
    };
    const advance = (): string => advanceCounter(store, `${slot.number}`);
    // To leave one as it is takes no right to alter it.
    const note = (state: ReceiptState): string =>
      slot.exists && (slot.receipt as FoundReceipt).state === state ? '' : this.write(slot, state);
    const operations: Record<Operation, () => string> = {
      // With its number, a restore that takes back half of the work leaves the receipt stale.
      begin: () => {
        renew();
        slot.isBegun = true;
        return counter + advance() + this.startProgress(slot) + this.write(slot, 'begun');
      },
      resume: () => {
        slot.receipt = receipt;
        slot.isBegun = true;
        return this.write(slot, 'begun');
      },
      undo: () => counter + advanceCounter(store, '0') + this.write(slot, 'undoing'),
      open: () => {
        renew();
        return counter + this.write(slot, 'open');
      },
      commit: () => store.marker?.add(slot.receipt) + advance(),
      finish: () => {
        if (!slot.isBegun) renew();
        return counter + advance() + this.write(slot, 'done') + this.endProgress(progressTableOf(receipt));
      },
      settle: () => this.write(slot, 'done'),
      reopen: () => this.write(slot, 'open', true),
      uncommit: () => store.marker?.remove(slot.receipt) ?? '',
      remove: () => this.removal(slot),
      note: () => this.startProgress(slot) + note('begun'),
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
    let sql = this.sqlOf(isCurrent ? 'settle' : 'finish', Object.assign(slot, { receipt }), receipt);
    this.keep(slot);
    for (const former of this.ledger.former.get(node) ?? []) if (!former.schema) sql += this.unmarking(former);
    return sql;
  }

  unmarking(receipt: FoundReceipt, elsewhere = receipt.schema): string {
    const slot = { receipt, exists: true, found: true, number: 0, pages: receipt.pages, elsewhere };
    const sql = this.located(this.removal(slot));
    this.keep(slot);
    return sql;
  }

  /**
   * What must come before a run writes any receipt. Each step leaves all states as they were, so it is safe to stop
   * after any of them.
   */
  preparation(): string {
    const { store, ledger } = this;
    const { outdated } = ledger;
    let sql = '';
    // Once the counter moves on, nothing else would show that these are stale.
    for (const receipt of ledger.stale)
      if (!outdated.includes(receipt) && receipt.state !== 'stale') sql += this.flag(receipt);
    const awaited = new Set(ledger.receipts.filter(({ state }) => state === 'begun').map(progressTableOf));
    for (const table of ledger.progressTables) if (!awaited.has(table)) sql += this.endProgress(table);
    const mustReset = ledger.counter === undefined ? ledger.hasCounterTable : ledger.stored.isCounterVoid;
    if (mustReset) sql += resetCounter(store);
    if (outdated.length === 0) return sql && this.located(sql);

    sql += store.counter.create;
    for (const receipt of outdated) sql += this.upgrade(receipt);
    sql += advanceCounter(store, `${++this.lastNumber}`);
    const located = this.located(sql);
    for (const { object, schema } of outdated) if (schema) this.anchors.add(object);
    return located;
  }

  /** Makes the table of progress anew, for a receipt that is there. */
  settingProgress(slot: Slot): string {
    return this.located(this.startProgress(slot));
  }

  private startProgress({ receipt, number, progress }: Slot): string {
    const table = progressTableOf(receipt);
    if (!progress) return this.endProgress(table);
    this.progressTables.add(table);
    return progressSql(this.store, table, `${number}`).create(progressText(progress));
  }

  private endProgress(table: string): string {
    return this.progressTables.delete(table) ? dropTable(this.store, table) : '';
  }

  private upgrade(receipt: FoundReceipt): string {
    const { object, schema, state } = receipt;
    if (state === 'void') {
      this.slots.delete(object);
      return this.store.remove(receipt);
    }
    const slot = { receipt, exists: !schema, found: true, number: 0, pages: [] };
    const isThere = !!schema && this.slots.has(object);
    const upgraded = isThere
      ? ''
      : this.write(slot, this.ledger.stale.has(receipt) ? 'stale' : (state as ReceiptState));
    if (!isThere) this.slots.set(object, slot);
    // Another tenant, or an older gomisql, must still see that it has run somewhere.
    return upgraded + (schema ? this.flag(receipt) : '');
  }

  private flag(receipt: FoundReceipt): string {
    const writing = { state: 'stale', number: `${receipt.number}`, exists: true };
    return writeReceipt(this.store, { ...receipt, entries: [] }, writing, receipt.schema);
  }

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
    return sql;
  }

  /** The counter goes with the last receipt. */
  private removal(slot: Slot): string {
    const { object } = slot.receipt;
    const places = [{ object }, ...slot.pages.map((page) => ({ object: page }))];
    const abroad = slot.elsewhere ? [{ object, schema: slot.elsewhere }] : [];
    const isLast = !isNote(slot.receipt) && this.slots.size === (this.slots.has(object) ? 1 : 0);
    slot.exists = false;
    const tables = this.endProgress(progressTableOf(slot.receipt)) + (isLast ? dropTable(this.store, COUNTER) : '');
    return [...abroad, ...places].map(this.store.remove).join('') + tables;
  }

  private located(sql: string): string {
    const [anchor] = this.anchors;
    return (this.store.locate?.(anchor ? [anchor] : []) ?? '') + sql;
  }
}
