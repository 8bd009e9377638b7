// What a database with rows gives its application, and how that differs after a change.
import type { Counter, SchemaDriver } from '../../catalog/driver.ts';
import { widens } from '../../catalog/holds.ts';
import type { Catalog, SchemaObject, TableRows } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { readDefinitions } from '../../catalog/read.ts';
import { readContents, rowsOnlyIn } from '../../catalog/rows.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';

/** Its contents have the hidden row ids as columns. */
export interface Observation extends Snapshot {
  counters: Counter[];
  /** The indexes that do not find the rows. */
  stale: SchemaObject[];
}

export interface Damage {
  object: SchemaObject;
  /** Such as `the values of column users.fax`. */
  what: string;
  /** The values that were there are all still there, and only NULLs were filled. */
  onlyNulls?: boolean;
}

export async function observe(scratch: Scratch, known?: Catalog): Promise<Observation> {
  const { driver } = scratch;
  const session = await scratch.database.session();
  const catalog = known ?? (await readDefinitions(session, driver));
  const rowIds = driver.rows.rowIds?.(catalog).map((column) => [column.key, column] as const) ?? [];
  const contents = await readContents(session, driver, new Map([...catalog, ...rowIds]));
  const stale: SchemaObject[] = [];
  for (const { object, sql } of driver.rows.indexTests?.(catalog) ?? [])
    if ((await scratch.attempt(sql)) !== '') stale.push(object);
  return { catalog, contents, counters: await driver.rows.counters(session, catalog), stale };
}

/** Of what is in both. A column that is computed anew is not compared, and a converted one must only keep its rows apart. */
export function damageBetween(before: Observation, after: Observation, driver: SchemaDriver): Damage[] {
  const damage: Damage[] = [];
  for (const [path, old] of before.contents) {
    if (!after.catalog.has(old.table.key)) continue;
    const now = after.contents.get(path);
    if (now?.count !== old.count) damage.push({ object: old.table, what: `the rows of ${labelOf(old.table)}` });
    else damage.push(...changedValues(old, now, (a, b) => widens(...holdsOf(a, before, b, after, driver))));
  }
  for (const { object, column, next } of before.counters) {
    const isHeir = (other: Counter): boolean =>
      other.object.key === object.key || (!!column && other.column?.key === column.key);
    const direction = BigInt(object.traits.step ?? 1) < 0n ? -1n : 1n;
    if (after.counters.some((other) => isHeir(other) && (other.next - next) * direction < 0n))
      damage.push({ object, what: `the next number of ${labelOf(column ?? object)}` });
  }
  const wasStale = new Set(before.stale.map(({ key }) => key));
  for (const object of after.stale.filter(({ key }) => before.catalog.has(key) && !wasStale.has(key)))
    damage.push({ object, what: `what ${labelOf(object)} finds` });
  return damage;
}

function holdsOf(
  was: SchemaObject,
  before: Snapshot,
  is: SchemaObject,
  after: Snapshot,
  { rows }: SchemaDriver,
): Parameters<typeof widens> {
  return [rows.holds(was, before.catalog), rows.holds(is, after.catalog)];
}

function changedValues(
  old: TableRows,
  now: TableRows,
  isWidened: (was: SchemaObject, is: SchemaObject) => boolean,
): Damage[] {
  const kept: SchemaObject[] = [];
  const flattened: Damage[] = [];
  for (const [at, object] of old.columns.entries()) {
    const place = now.columns.findIndex(({ key }) => key === object.key);
    const later = now.columns[place];
    if (!later || (later.notes.computed && !later.notes.automatic)) continue;
    if (isWidened(object, later)) kept.push(object);
    else if (countValues(old, at) > 1 && countValues(now, place) <= 1)
      flattened.push({ object, what: `the values of ${labelOf(object)}` });
  }
  const retyped = kept.filter(({ key, traits }) =>
    now.columns.some((later) => later.key === key && later.traits.type !== traits.type),
  );
  const [a, b] = [old, now].map((rows) => withoutTrailingZeros(rows, retyped)) as [TableRows, TableRows];
  const names = kept.map(({ name }) => name);
  if (rowsOnlyIn(a, b, names).length === 0) return flattened;
  const damage = kept.flatMap((object): Damage | [] => {
    const lost = rowsOnlyIn(a, b, [object.name]).map((row) => row[old.columns.indexOf(object)]);
    const what = `the values of ${labelOf(object)}`;
    return lost.length > 0 ? { object, what, onlyNulls: lost.every((value) => value === null) } : [];
  });
  return damage.length > 0
    ? [...flattened, ...damage]
    : [{ object: old.table, what: `the rows of ${labelOf(old.table)}` }];
}

const countValues = ({ rows }: TableRows, place: number): number =>
  new Set(rows.flatMap((row) => row[place] ?? [])).size;

/** More digits after the point are the same number, or the same time. */
function withoutTrailingZeros(table: TableRows, columns: SchemaObject[]): TableRows {
  const places = columns.map(({ key }) => table.columns.findIndex((column) => column.key === key));
  const shorten = (value: string | null, at: number): string | null =>
    value && places.includes(at) ? value.replace(/\.0+(?!\d)|(\.\d*?[1-9])0+(?!\d)/g, '$1') : value;
  return { ...table, rows: table.rows.map((row) => row.map(shorten)) };
}
