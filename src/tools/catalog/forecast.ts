// The role that a database's folder fills so that `deploy --preflight` can say what a statement would meet.
import type { Endpoint } from '../../core/client/endpoint.ts';
import type { ServerInfo } from '../../core/client/server-info.ts';
import type { Name } from '../../core/sql/cursor.ts';
import type { Statement } from '../../core/sql/statement.ts';
import type { ColumnDefinition, TableChange } from '../../core/sql/table-parts.ts';

/** A column, as it will be by some point of the plan. */
export interface Column {
  /** As SQL. */
  name: string;
  /** An expression over today's rows. Absent if nothing says what it will hold. */
  value?: string;
  type: string;
  isRequired?: boolean;
  isInKey?: boolean;
  /** It has today's name and values. */
  isAsStored?: boolean;
  /** Known only of a column that the plan adds. */
  isNumbered?: boolean;
  collation?: string;
}

export interface Conversion {
  /** True of the rows whose value would not fit. */
  misfits?: string;
  /** If there is no such condition: an expression that raises an error for those. */
  trial?: string;
  /** Neither is known, and yet some value might not fit. */
  isUnknown?: boolean;
  value?: string;
}

export interface Cost {
  work: 'scanned' | 'rewritten';
  /** If not, it needs the table to itself only for a moment. */
  blocksWrites: boolean;
}

/** What a SELECT prints. It throws if that fails. */
export type Ask = (sql: string) => Promise<string>;

export interface Need {
  statement: Statement;
  /** Whether an earlier step makes an object of this name, which is then the account's own. */
  isNew(name: Name): boolean;
}

export interface Forecaster {
  /** Opens a transaction that can write nothing, and locks no row. */
  beginReading: string;
  /** Prints a JSON array for each, in order: its name and type, and 1 or 0 for NOT NULL and for being in the key. */
  columns(table: Name): string;
  /** Prints a row if a change to its rows can reach other rows or columns, as by a trigger or a cascade. */
  spreads(table: Name): string;
  /** Prints the definition of a constraint that is not validated yet. */
  constraint?(table: Name, name: Name): string;
  /** What the rows get in a new column that is NOT NULL and has no default, if that is not an error. */
  implicitDefault?(type: string): string | undefined;
  /** Where a literal must be told its type. */
  typed?(value: string, type: string): string;
  convert(column: Column, to: ColumnDefinition, using: string | undefined, info: ServerInfo): Conversion;
  costOf(change: TableChange, statement: Statement, column?: Column): Cost | undefined;
  /** Whether, in a Deploy with this text up to here, rows that break a new foreign key are an error. */
  checksForeignKeys(before: string, whole: string): boolean;
  /** The rights that the account lacks for a statement, each in a few words. */
  lacks(need: Need, ask: Ask, info: ServerInfo, target: Endpoint): Promise<string[]>;
  /** Statements that need the same rights as writing a receipt does. */
  likeReceipt: string;
}

/** The least and the most of a whole number of so many bits. */
export function rangeOf(bits: number, isSigned = true): string {
  const half = 2n ** BigInt(bits - 1);
  return isSigned ? `${-half} AND ${half - 1n}` : `0 AND ${2n * half - 1n}`;
}
