// The tables as they will be by some point of the plan, each as a query over the rows that the database has today.

import type { Name } from '../../core/sql/cursor.ts';
import { wordsOf } from '../../core/sql/mentions.ts';
import type { Rule } from '../../core/sql/table-parts.ts';
import type { Column } from '../catalog/forecast.ts';
import type { ToolDriver } from '../databases/driver.ts';
import type { Reader } from './reader.ts';

export class Table {
  /** By name, in lower case. */
  columns = new Map<string, Column>();
  /** What a FROM takes its rows from. Absent while it has none of today's. */
  source?: string;
  /** The table of today that it is, if any. */
  original?: Name;
  /** Those that are not tried on its rows yet. */
  rules: Rule[] = [];
  /** The migration that will have changed its rows in ways that no query follows; and the same for columns. */
  changedBy?: string;
  readonly columnsChangedBy = new Map<string, string>();
  /** A step gives it a trigger, or a key that cascades from it. */
  spreads = false;

  constructor(public name: Name) {}

  get isEmpty(): boolean {
    return !this.source && !this.changedBy;
  }

  get isReshaped(): boolean {
    return (
      this.source !== this.name.written.join('.') ||
      [...this.columns.values()].some(({ name, value }) => name !== value)
    );
  }

  /** For a FROM, in which it goes by `alias`, or by its own name. */
  relation(alias = `${this.name.written.at(-1)}`): string {
    if (!this.isReshaped) return alias === this.name.written.at(-1) ? `${this.source}` : `${this.source} ${alias}`;
    const items = [...this.columns.values()].map(({ name, value = 'NULL' }) =>
      value === name ? name : `${value} AS ${name}`,
    );
    return `(SELECT ${items.join(', ')} FROM ${this.source}) ${alias}`;
  }

  /** The same, but the plain table of today if that will do for this expression. People are to read it. */
  relationFor(expression: string, alias = `${this.name.written.at(-1)}`): string {
    const { original } = this;
    if (!original || !this.namedIn(expression).every(([, { isAsStored }]) => isAsStored)) return this.relation(alias);
    return original.written.join('.') + (alias === original.written.at(-1) ? '' : ` ${alias}`);
  }

  private namedIn(expression: string): [string, Column][] {
    const words = new Set(wordsOf(expression));
    return [...this.columns].filter(([key]) => wordsOf(key).every((word) => words.has(word)));
  }

  /** From here on, a value may name the columns as they are now. */
  settle(): void {
    if (!this.source || !this.isReshaped) return;
    this.source = this.relation();
    for (const column of this.columns.values()) column.value &&= column.name;
  }

  /** Why nothing can be said of an expression over its rows. */
  doubtAbout(expression: string): string | undefined {
    if (this.changedBy) return `${this.changedBy} changes those rows first`;
    for (const [key, { value }] of this.namedIn(expression)) {
      const changer = this.columnsChangedBy.get(key);
      if (changer) return `${changer} changes those rows first`;
      if (!value) return `nothing says yet what ${key} will hold`;
    }
    return undefined;
  }
}

export class Tables {
  /** Undefined for one that is not there. */
  private readonly known = new Map<string, Table | undefined>();
  /** The migration that may have changed any rows. */
  private allChangedBy?: string;

  constructor(
    private readonly reader: Reader,
    private readonly driver: ToolDriver,
  ) {}

  get isAnythingPossible(): boolean {
    return !!this.allChangedBy;
  }

  async find(name: Name): Promise<Table | undefined> {
    const key = await this.keyOf(name);
    if (!this.known.has(key)) this.known.set(key, await this.read(name));
    return this.known.get(key);
  }

  async put(name: Name, table: Table | undefined): Promise<void> {
    this.known.set(await this.keyOf(name), table);
    if (table) table.name = name;
  }

  changeAll(migration: string): void {
    this.allChangedBy ??= migration;
    for (const table of this.known.values()) if (table) table.changedBy ??= migration;
  }

  private async keyOf({ qualifier, name }: Name): Promise<string> {
    const schema = qualifier ?? (await this.reader.ask(`SELECT ${this.driver.values.currentSchema};\n`));
    return `${schema.toLowerCase()}.${name}`;
  }

  private async read(name: Name): Promise<Table | undefined> {
    const rows = await this.reader.ask(this.driver.forecaster.columns(name));
    if (!rows) return undefined;
    const table = Object.assign(new Table(name), {
      original: name,
      source: name.written.join('.'),
      changedBy: this.allChangedBy,
    });
    for (const row of rows.split('\n')) {
      const [bare, type, isRequired, isInKey] = JSON.parse(row);
      const spelled = this.driver.ddl.spell(bare);
      table.columns.set(bare.toLowerCase(), {
        name: spelled,
        value: spelled,
        type,
        isRequired: !!isRequired,
        isInKey: !!isInKey,
        isAsStored: true,
      });
    }
    return table;
  }
}
