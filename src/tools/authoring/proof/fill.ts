// Gives the tables of a scratch database rows that are hard to keep.

import { sqlName } from '../../../core/databases/lookups.ts';
import type { Link } from '../../catalog/driver.ts';
import { widens } from '../../catalog/holds.ts';
import type { Catalog, SchemaObject } from '../../catalog/model.ts';
import { pathOf } from '../../catalog/names.ts';
import { columnsByTable } from '../../catalog/read.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { inOrderOf } from '../order.ts';
import { Rules, valuesNamedIn } from './rules.ts';
import { hardValue, IDS, plainValue } from './values.ts';

export interface Filling {
  from: Catalog;
  /** What the change leads to. The rows keep to its checks and foreign keys, since it would rightly refuse others. */
  to: Catalog;
  tables: SchemaObject[];
  /** `hard` also has a NULL where the change forbids one. `plain` has no extremes. */
  level: 'hard' | 'allowed' | 'plain';
}

/** What to give the columns that some rule names: the usual, a plain value, NULL, or one that the rule itself names. */
type Choice = 'usual' | 'plain' | 'null' | number;

const ROWS = IDS.map((_, row) => row);
const ROW_OF_NULLS = ROWS.length - 1;
const CHOICES: Choice[] = ['usual', 'plain', 0, 1, 2, 3, 4, 'null'];
const BEYOND_THE_IDS = 100n;

/** A table that refuses every row stays as it is. */
export async function fill(scratch: Scratch, filling: Filling): Promise<void> {
  const { from, level } = filling;
  const { rows } = scratch.driver;
  await new Filler(scratch, filling).run();
  for (const { refresh } of rows.indexTests?.(from) ?? []) if (refresh) await scratch.attempt(refresh);
  const counters = level === 'plain' ? [] : await rows.counters(await scratch.database.session(), from);
  for (const { object, column, next, setTo } of counters) {
    const isConcerned = object.kind === 'sequence' || filling.tables.some(({ key }) => key === (column ?? object).key);
    if (isConcerned && next > 0n && next < BEYOND_THE_IDS) await scratch.attempt(setTo(BEYOND_THE_IDS));
  }
}

class Filler {
  private readonly columns: Map<string, SchemaObject[]>;
  private readonly links: Link[];
  private readonly rules: Rules;
  private readonly laterRules: Rules;
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly scratch: Scratch,
    private readonly filling: Filling,
  ) {
    const { from, to } = filling;
    const { rows } = scratch.driver;
    this.columns = columnsByTable(from);
    const isThere = ({ table, parent, pairs }: Link): boolean =>
      pairs.every(([own, theirs]) => this.has(table, own) && this.has(pathOf(parent), theirs));
    this.links = [...rows.links(from), ...rows.links(to)].filter(isThere);
    this.rules = new Rules(from);
    this.laterRules = new Rules(to);
  }

  async run(): Promise<void> {
    const { from, tables } = this.filling;
    const parentsOf = (table: SchemaObject): SchemaObject[] =>
      this.links.flatMap((link) => (link.table === pathOf(table) && from.get(link.parent.key)) || []);
    for (const table of inOrderOf(tables, parentsOf)) await this.fillTable(table);
  }

  private async fillTable(table: SchemaObject): Promise<void> {
    const { scratch, rules, laterRules } = this;
    const name = sqlName(table, scratch.driver.syntax);
    const checks = laterRules.checksOf(table).filter((check) => !rules.checksOf(table).includes(check));
    const count = async (): Promise<number> => {
      for (const check of checks) await scratch.attempt(`DELETE FROM ${name} WHERE NOT ${check};`);
      return Number(await scratch.attempt(`SELECT count(*) FROM ${name};`));
    };
    const isRuled = this.givenOf(table).some((column) => this.rulesOn(column).length > 0);
    const seeded = await count();
    let total = seeded;
    for (const choice of isRuled ? CHOICES : CHOICES.slice(0, 1)) {
      const insert = async (some: number[]): Promise<boolean> =>
        (await scratch.attempt(this.insertOf(table, some, choice))) !== undefined;
      if (!(await insert(ROWS))) for (const row of ROWS) await insert([row]);
      total = await count();
      if (total - seeded >= ROWS.length / 2) break;
    }
    this.counts.set(table.key, total);
  }

  private insertOf(table: SchemaObject, rows: number[], choice: Choice): string {
    const { syntax, rows: dialect } = this.scratch.driver;
    const columns = this.givenOf(table);
    // Row ids get gaps too, where no column stands for them.
    const hidden = columns.some(({ notes }) => notes.automatic) ? [] : this.rowIdOf(table);
    const names = [...hidden, ...columns].map(({ name }) => syntax.identifier(name));
    const valuesOf = (row: number): string[] => [
      ...hidden.map(() => `${IDS[row]}`),
      ...columns.map((column) => this.cellOf(table, column, row, choice)),
    ];
    const head = `INSERT INTO ${sqlName(table, syntax)} (${names.join(', ')})${dialect.overriding ?? ''} VALUES`;
    return `${dialect.beforeInserts ?? ''}\n${head}\n${rows.map((row) => `(${valuesOf(row).join(', ')})`).join(',\n')};`;
  }

  private cellOf(table: SchemaObject, column: SchemaObject, row: number, choice: Choice): string {
    const { level, to } = this.filling;
    const isNullable = (each = column): boolean => each.traits.nullable === 'true' && !each.notes.automatic;
    const mayBeNull = isNullable() && (level === 'hard' || isNullable(to.get(column.key)));
    if (mayBeNull && row === ROW_OF_NULLS) return 'NULL';
    const link = this.links.find((each) => each.table === pathOf(table) && this.pairIn(each, column));
    if (link) return this.referenceOf(link, column, row, choice);
    const rules = choice === 'usual' ? [] : this.rulesOn(column);
    if (rules.length > 0 && choice === 'null' && mayBeNull) return 'NULL';
    const named = valuesNamedIn(rules);
    if (typeof choice === 'number' && named.length > 0) return `${named[choice % named.length]}`;
    return this.valueOf(column, row, level === 'plain' || rules.length > 0) ?? (isNullable() ? 'NULL' : "'1'");
  }

  private valueOf(column: SchemaObject, row: number, plain: boolean): string | undefined {
    const { from, to } = this.filling;
    const { syntax, rows } = this.scratch.driver;
    const later = to.get(column.key) ?? column;
    if (column.notes.automatic || column.notes.sequence) return `${IDS[row]}`;
    // Other than the ids that it may take the place of.
    if (later.notes.automatic || later.notes.sequence) return `${2 * (IDS[row] ?? 0)}`;
    const [was, is] = [rows.holds(column, from), rows.holds(later, to.has(column.key) ? to : from)];
    // A conversion has had consent, and needs only a value that it can convert.
    const isConverted = !widens(was, is);
    const readsAsLater = was.family === 'text' && is.family !== 'text';
    const shared =
      was.family === 'labels' && is.family === 'labels' && is.labels.filter((label) => was.labels.includes(label));
    const source = shared ? { ...was, labels: shared } : readsAsLater ? is : was;
    const value = (plain || isConverted ? plainValue : hardValue)(source, row, syntax);
    return value && was.list && rows.listOf ? rows.listOf(value, column) : value;
  }

  /** A row of the same table refers to itself, since not every database lets an INSERT read its own table. */
  private referenceOf(link: Link, column: SchemaObject, row: number, choice: Choice): string {
    const { syntax } = this.scratch.driver;
    const { parent, pairs } = link;
    const [, theirs = ''] = this.pairIn(link, column) ?? [];
    const own = pathOf(parent) === link.table && this.has(link.table, theirs);
    if (own) return own === column ? `${IDS[row]}` : this.cellOf(parent, own, row, choice);
    const order = pairs.map(([, name]) => syntax.identifier(name)).join(', ');
    const offset = row % (this.counts.get(parent.key) || 1);
    return `(SELECT ${syntax.identifier(theirs)} FROM ${sqlName(parent, syntax)} ORDER BY ${order} LIMIT 1 OFFSET ${offset})`;
  }

  private pairIn({ pairs }: Link, { name }: SchemaObject): [string, string] | undefined {
    return pairs.find(([own]) => own.toLowerCase() === name.toLowerCase());
  }

  private has(table: string, column: string): SchemaObject | undefined {
    return this.columns.get(table)?.find(({ name }) => name.toLowerCase() === column.toLowerCase());
  }

  private givenOf(table: SchemaObject): SchemaObject[] {
    return this.columns.get(pathOf(table))?.filter(({ notes }) => !notes.computed || notes.automatic) ?? [];
  }

  private rowIdOf(table: SchemaObject): SchemaObject[] {
    const own = [table, ...(this.columns.get(pathOf(table)) ?? [])];
    return this.scratch.driver.rows.rowIds?.(new Map(own.map((object) => [object.key, object]))) ?? [];
  }

  private rulesOn(column: SchemaObject): string[] {
    return [...this.laterRules.on(this.filling.to.get(column.key) ?? column), ...this.rules.on(column)];
  }
}
