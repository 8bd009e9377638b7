import type { Session } from '../../core/client/session.ts';
import { sqlName } from '../../core/databases/lookups.ts';
import type { CatalogReader, SchemaDriver } from './driver.ts';
import { type Catalog, objectsOf, type Row, type SchemaObject, type TableRows } from './model.ts';
import { pathOf } from './names.ts';
import { columnsByTable, queryRows } from './read.ts';

/** The tables that hold rows, by path. */
export type Contents = Map<string, TableRows>;

const MOST_ROWS = 50_000;
/** SQLite joins at most 500 SELECTs. */
const TABLES_PER_QUERY = 200;

export async function readContents(session: Session, driver: SchemaDriver, catalog: Catalog): Promise<Contents> {
  const tables = objectsOf(catalog, 'table').filter(({ notes }) => !notes.remote);
  const from = (table: SchemaObject): string => `FROM ${sqlName(table, driver.syntax)}`;
  const counts = tables.map((table, at) => {
    const last = at === tables.length - 1 || (at + 1) % TABLES_PER_QUERY === 0;
    return `SELECT ${driver.catalog.jsonArray([`'${at}'`, 'count(*)'])} ${from(table)}${last ? ';' : ' UNION ALL'}\n`;
  });
  const contents: Contents = new Map();
  const allColumns = columnsByTable(catalog);
  for (const [at, total] of await queryRows(session, counts.join(''), 'count rows')) {
    const [table, count] = [tables[Number(at)] as SchemaObject, Number(total)];
    if (count === 0) continue;
    const columns = (allColumns.get(pathOf(table)) ?? []).toSorted((a, b) => (a.name < b.name ? -1 : 1));
    const select = `SELECT ${driver.catalog.jsonArray(columns.map(driver.catalog.textOf))} ${from(table)};\n`;
    const rows = count > MOST_ROWS ? [] : await queryRows(session, select, 'read rows');
    contents.set(pathOf(table), { table, columns, count, rows });
  }
  return contents;
}

/** The rows of `a` that `b` lacks, going by these columns. */
export function rowsOnlyIn(a: TableRows | undefined, b: TableRows | undefined, columns: string[]): Row[] {
  if (!a || a === b) return [];
  const keyOf = (table: TableRows): ((row: Row) => string) => {
    const places = columns.map((name) => table.columns.findIndex((column) => column.name === name));
    return (row) => JSON.stringify(places.map((place) => row[place]));
  };
  const left = new Map<string, number>();
  for (const key of b?.rows.map(keyOf(b)) ?? []) left.set(key, (left.get(key) ?? 0) + 1);
  const own = keyOf(a);
  return a.rows.filter((row) => {
    const key = own(row);
    const count = left.get(key) ?? 0;
    left.set(key, count - 1);
    return count <= 0;
  });
}

/** `table` or `table.column` for each place where the rows differ. */
export function compareContents(from: Contents, to: Contents, ignored: string[] = []): string[] {
  const skips = (path: string): boolean => ignored.some((each) => each.toLowerCase() === path.toLowerCase());
  return [...new Set([...from.keys(), ...to.keys()])].flatMap((path) => {
    const [a, b] = [from.get(path), to.get(path)];
    if (a === b || skips(path) || skips(`${path}.*`)) return [];
    if (!a || !b || a.count !== b.count) return [path];
    const names = a.columns.map(({ name }) => name).filter((name) => !skips(`${path}.${name}`));
    if (rowsOnlyIn(a, b, names).length === 0) return [];
    const columns = names.filter((name) => rowsOnlyIn(a, b, [name]).length > 0);
    return columns.length > 0 ? columns.map((name) => `${path}.${name}`) : [path];
  });
}

/** One INSERT for each table. `literalOf` gives an expression for a column's value as SQL. */
export async function insertsOf(
  session: Session,
  tables: TableRows[],
  dialect: {
    spell(name: string): string;
    catalog: CatalogReader;
    literalOf(column: SchemaObject): string;
    clause?(columns: SchemaObject[]): string;
    /** What stands before a table's name, so that only its own rows are read. */
    only?(table: SchemaObject): string;
  },
): Promise<string[]> {
  const { spell, catalog, literalOf, clause, only } = dialect;
  const statements: string[] = [];
  for (const { table, columns: all } of tables) {
    const columns = all
      .filter(({ notes }) => !notes.computed || notes.automatic)
      .sort((a, b) => Number(a.notes.position) - Number(b.notes.position));
    const name = (table.schema ? `${spell(table.schema)}.` : '') + spell(table.name);
    const rows = await queryRows(
      session,
      `SELECT ${catalog.jsonArray(columns.map(literalOf))} FROM ${only?.(table) ?? ''}${name};\n`,
      'read rows',
    );
    if (rows.length === 0) continue;
    const head = `INSERT INTO ${name} (${columns.map((column) => spell(column.name)).join(', ')})${clause?.(columns) ?? ''}`;
    statements.push(`${head} VALUES\n${rows.map((row) => `  (${row.join(', ')})`).join(',\n')};`);
  }
  return statements;
}
