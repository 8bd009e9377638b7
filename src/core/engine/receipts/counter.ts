// The counter during one run, and the SQL for each change to it. bundle/counter.sh does the same.

import { randomInt } from 'node:crypto';
import { counterSql, dropTable, type ReceiptStore } from '../../client/receipts.ts';
import { asSeal, hasGiven, SERIES_LENGTH, STEP, seriesOf, stepAfter } from '../../plan/counter.ts';
import type { Ledger } from '../../plan/ledger.ts';
import { COUNTER } from '../../plan/receipt.ts';

export class Counter {
  /** Whether this run has surely made or found it. */
  isThere = false;
  /** A Revert of this run drops a schema, which it could not with the counter in it. */
  isInTheWay = false;
  /** The tables that were there before this run, if that is to make the counter. */
  witnesses = '';
  /** Whether weights may be added. */
  isSealed: boolean;
  /** How many receipts the seal goes on speaking of that are not there. */
  missing: number;
  private lastNumber: number;
  private readonly sql: ReturnType<typeof counterSql>;

  constructor(
    private readonly store: ReceiptStore,
    private readonly ledger: Ledger,
    private readonly isPortable: boolean,
  ) {
    const { counter = 0, receipts, stored } = ledger;
    this.sql = counterSql(store);
    this.isSealed = stored.seal !== 'none';
    this.missing = stored.missing;
    // A stale receipt's number is never given out again, or a later restore could make that look current.
    const given = receipts.filter(({ number }) => counter === 0 || seriesOf(number) === seriesOf(counter));
    const last = given.reduce((most, { number }) => Math.max(most, number), counter);
    this.lastNumber = isPortable ? last % SERIES_LENGTH : last || randomInt(1, 1_000_000) * SERIES_LENGTH;
  }

  /** So does one that this run has made for a Deploy that came to nothing. */
  get goesWithLastReceipt(): boolean {
    return this.isInTheWay || !this.ledger.hasCounterTable;
  }

  take(): number {
    this.lastNumber = stepAfter(this.lastNumber);
    return this.lastNumber;
  }

  /** Whether a receipt may keep its number. */
  hasGiven(number: number): boolean {
    return !this.isPortable && number > 0 && hasGiven(this.ledger.counter ?? 0, number);
  }

  /** A person says that a migration without a receipt has run. */
  noteFound(): void {
    this.missing = Math.max(this.missing - 1, 0);
  }

  making(): string {
    return this.isThere ? '' : this.store.counter.create(this.witnesses);
  }

  requiringRight(): string {
    return (this.ledger.hasCounterTable && this.store.counter.rights?.require) || '';
  }

  /** Portable SQL must stop where the receipts are not those that it was planned for. */
  requiringAlike(): string {
    const { counter, hasCounterTable, stored } = this.ledger;
    if (!this.isPortable) return '';
    if (counter === undefined) return hasCounterTable ? '' : this.made() + this.sql.require(0, 0);
    return this.sql.require(counter % SERIES_LENGTH, stored.seal === 'fits' ? counter % STEP : undefined);
  }

  resetting(): string {
    const { counter, hasCounterTable, stored } = this.ledger;
    return (counter === undefined ? hasCounterTable : stored.isCounterVoid) ? this.sql.reset : '';
  }

  dropping(): string {
    return dropTable(this.store, COUNTER);
  }

  advance(number: number): string {
    return this.sql.advance(`${number}`);
  }

  add(weight: number): string {
    return this.isSealed && weight !== 0 ? this.sql.add(`${asSeal(weight)}`) : '';
  }

  /** For use outside any transaction that could roll back while the run goes on. */
  private made(): string {
    const sql = this.making();
    this.isThere = true;
    return sql;
  }

  unseal(): string {
    this.isSealed = false;
    return this.made() + this.sql.unseal;
  }

  seal(sumOfWeights: number): string {
    this.isSealed = true;
    return this.sql.seal(`${asSeal(sumOfWeights + this.missing)}`);
  }

  /** Before a run writes receipts. One that the run is yet to make starts with the right seal. */
  sealingAnew(sumOfWeights: number): string {
    const { hasCounterTable, outdated, stored } = this.ledger;
    const isNew = !hasCounterTable && outdated.length === 0 && sumOfWeights === 0;
    this.isSealed = true;
    if (isNew || stored.seal === 'fits') return '';
    // In a new step, since the last digits of an older gomisql's counter are part of its count.
    return this.unseal() + this.advance(this.take()) + this.seal(sumOfWeights);
  }
}
