import type { Session } from '../../core/client/session.ts';
import type { ObjectName } from '../../core/databases/lookups.ts';
import { COUNTER, PROGRESS_PREFIX } from '../../core/plan/receipt.ts';
import type { SchemaDriver } from './driver.ts';
import { type Catalog, KIND_ORDER, type KindQuery, objectsOf, type SchemaObject } from './model.ts';
import { ownerOf, pathOf } from './names.ts';

/** Without receipts and their counter, which are no part of a user's schema. `only` names the tables and views to read, in lower case. */
export async function readCatalog(
  session: Session,
  driver: SchemaDriver,
  more: KindQuery[] = [],
  only?: string[],
): Promise<Catalog> {
  const catalog = await readWholeCatalog(session, driver, more, only);
  const isReceipt = (object: SchemaObject): boolean =>
    ownerOf(object).name === COUNTER ||
    ownerOf(object).name.startsWith(PROGRESS_PREFIX) ||
    (ownerOf(object).name.startsWith('gomisql') &&
      Object.values(object.traits).some((text) => /gomisql \d+ /.test(text)));
  const receipts = new Set([...catalog.values()].filter(isReceipt).map((object) => pathOf(ownerOf(object))));
  return receipts.size === 0
    ? catalog
    : new Map([...catalog].filter(([, object]) => !receipts.has(pathOf(ownerOf(object)))));
}

/** With all that it takes to write the objects again. */
export async function readDefinitions(session: Session, driver: SchemaDriver): Promise<Catalog> {
  const catalog = await readCatalog(session, driver);
  await driver.ddl.define(session, catalog);
  return catalog;
}

export async function readWholeCatalog(
  session: Session,
  driver: SchemaDriver,
  more: KindQuery[] = [],
  only?: string[],
): Promise<Catalog> {
  const ownerIn = ({ kind, table, name, owner }: KindQuery): string | undefined =>
    owner ?? table ?? (/^(?:table|view|sequence)$/.test(kind) ? name : undefined);
  const queries = [...driver.catalog.queries(session.info), ...more].filter((query) => !only || ownerIn(query));
  const selectsWhere = (test?: string): string[] =>
    queries.map((query, index) => {
      const { from, schema = 'NULL', table = 'NULL', name, traits, notes = {} } = query;
      const fields = [`'${index}'`, schema, table, name, ...[traits, notes].flatMap(Object.values)];
      const row = driver.catalog.jsonArray(fields);
      if (!test) return `SELECT ${row} FROM ${from}`;
      const rows = `SELECT ${row} AS gomisql_row, ${ownerIn(query)} AS gomisql_owner FROM ${from}`;
      return `SELECT gomisql_row FROM (${rows}) found WHERE lower(gomisql_owner) ${test}`;
    });
  const script =
    (more.length === 0 && driver.catalog.readPrepared?.(session, selectsWhere, only)) ||
    `${selectsWhere(only && `IN (${only.map(driver.syntax.literal).join(', ')})`).join(';\n')};\n`;
  const found = new Map<string, SchemaObject>();
  for (const [index, schema, table, name, ...values] of await queryRows(session, script, 'read the schema')) {
    const query = queries[Number(index)] as KindQuery;
    let next = 0;
    const take = (fields: object): Record<string, string> => {
      const taken: Record<string, string> = {};
      for (const field in fields) {
        const value = values[next++];
        if (value) taken[field] = value;
      }
      return taken;
    };
    const row = {
      kind: query.kind,
      schema: schema ?? undefined,
      table: table ?? undefined,
      name: name ?? '',
      key: '',
      traits: take(query.traits),
      notes: take(query.notes ?? {}),
      origins: [query],
    };
    for (const object of query.expand?.(row) ?? [row]) {
      // A function and a procedure may have one name.
      object.key = keyOf(object, driver) + (object.notes.keyword ?? '');
      const known = found.get(object.key);
      if (known)
        Object.assign(known, { traits: { ...known.traits, ...object.traits }, origins: [...known.origins, query] });
      else found.set(object.key, object);
    }
  }
  await driver.catalog.complete?.(session, found);
  const views = new Set(objectsOf(found, 'view', 'sequence').map(pathOf));
  for (const column of objectsOf(found, 'column'))
    if (views.has(pathOf(ownerOf(column)))) column.notes.implicit = 'true';
  const rank = (object: SchemaObject): string =>
    `${KIND_ORDER.indexOf(object.kind) + 10}${pathOf(ownerOf(object))}\0${object.notes.position?.padStart(5)}${object.name}`;
  const ranked = Array.from(found.values(), (object) => ({ object, rank: rank(object) }));
  return new Map(ranked.sort((a, b) => (a.rank < b.rank ? -1 : 1)).map(({ object }) => [object.key, object]));
}

/** Two objects are one if a Verify would look for them in the same way. */
export function keyOf(object: ObjectName, { lookups }: SchemaDriver): string {
  return `${object.kind} ${lookups[object.kind]?.(object) ?? pathOf(object)}`;
}

/** For SELECTs of one `jsonArray`. */
export async function queryRows(session: Session, sql: string, purpose: string): Promise<(string | null)[][]> {
  const text = sql && (await session.query(sql, purpose));
  return text ? text.split('\n').map((line) => JSON.parse(line)) : [];
}

/** The columns of each table and view, by its path. */
export function columnsByTable(catalog: Catalog): Map<string, SchemaObject[]> {
  return byTable(objectsOf(catalog, 'column'));
}

/** By the path of the table that each is, or is part of. */
export function byTable(objects: SchemaObject[]): Map<string, SchemaObject[]> {
  const groups = new Map<string, SchemaObject[]>();
  for (const object of objects) {
    const path = pathOf(ownerOf(object));
    const group = groups.get(path) ?? [];
    group.push(object);
    groups.set(path, group);
  }
  return groups;
}
