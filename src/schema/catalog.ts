import type { ObjectKind, ObjectName } from '../client/lookups.ts';
import type { Session } from '../client/session.ts';
import type { KindQuery, SchemaDialect } from './dialect.ts';
import { ownerOf, pathOf } from './names.ts';

export interface SchemaObject extends ObjectName {
  key: string;
  /** Without the empty ones. */
  traits: Record<string, string>;
  /**
   * `implicit` marks what exists only through something else, and `unreadable` what this user may not see whole.
   * `columns` is a JSON list on a primary key.
   */
  notes: Record<string, string>;
  origins: KindQuery[];
}

/** By key, and in an order in which they could be created. */
export type Catalog = Map<string, SchemaObject>;

export interface Change {
  /** The later of the two. */
  object: SchemaObject;
  before?: SchemaObject;
  after?: SchemaObject;
  /** The traits that differ, if it is in both. */
  traits: string[];
}

export const KIND_ORDER: ObjectKind[] = [
  'schema',
  'extension',
  'type',
  'sequence',
  'table',
  'column',
  'index',
  'constraint',
  'routine',
  'view',
  'trigger',
];

export async function readCatalog(session: Session, dialect: SchemaDialect, more: KindQuery[] = []): Promise<Catalog> {
  const queries = [...dialect.queries(session.facts), ...more];
  const selects = queries.map(({ from, schema = 'NULL', table = 'NULL', name, traits, notes = {} }, index) => {
    const fields = [`'${index}'`, schema, table, name, ...Object.values(traits), ...Object.values(notes)];
    return `SELECT ${dialect.jsonArray(fields)} FROM ${from};\n`;
  });
  const found = new Map<string, SchemaObject>();
  for (const [index, schema, table, name, ...values] of await queryRows(session, selects.join(''), 'read the schema')) {
    const query = queries[Number(index)] as KindQuery;
    const take = (fields: Record<string, string> = {}): Record<string, string> =>
      Object.fromEntries(
        Object.keys(fields)
          .map((field) => [field, values.shift()])
          .filter(([, value]) => value),
      );
    const names = { kind: query.kind, schema: schema ?? undefined, table: table ?? undefined, name: name ?? '' };
    const row = { ...names, key: '', traits: take(query.traits), notes: take(query.notes), origins: [query] };
    for (const object of query.expand?.(row) ?? [row]) {
      // Two objects are one if a Verify would look for them in the same way.
      object.key = `${object.kind} ${dialect.lookups[object.kind]?.(object)}`;
      const known = found.get(object.key);
      if (known)
        Object.assign(known, { traits: { ...known.traits, ...object.traits }, origins: [...known.origins, query] });
      else found.set(object.key, object);
    }
  }
  const views = new Set(objectsOf(found, 'view', 'sequence').map(pathOf));
  for (const column of objectsOf(found, 'column'))
    if (views.has(pathOf(ownerOf(column)))) column.notes.implicit = 'true';
  const rank = (object: SchemaObject): string =>
    `${KIND_ORDER.indexOf(object.kind) + 10}${pathOf(ownerOf(object))}\0${object.notes.position?.padStart(5)}${object.name}`;
  const ranked = Array.from(found.values(), (object) => ({ object, rank: rank(object) }));
  return new Map(ranked.sort((a, b) => (a.rank < b.rank ? -1 : 1)).map(({ object }) => [object.key, object]));
}

/** For SELECTs of one `jsonArray`. */
export async function queryRows(session: Session, sql: string, purpose: string): Promise<(string | null)[][]> {
  const text = sql && (await session.query(sql, purpose));
  return text ? text.split('\n').map((line) => JSON.parse(line)) : [];
}

export function objectsOf(catalog: Catalog, ...kinds: ObjectKind[]): SchemaObject[] {
  return [...catalog.values()].filter(({ kind }) => kinds.includes(kind));
}

/** The columns of each table and view, by its path. */
export function columnsByTable(catalog: Catalog): Map<string, SchemaObject[]> {
  const columns = new Map<string, SchemaObject[]>();
  for (const column of objectsOf(catalog, 'column')) {
    const path = pathOf(ownerOf(column));
    columns.set(path, [...(columns.get(path) ?? []), column]);
  }
  return columns;
}

export function compareCatalogs(from: Catalog, to: Catalog): Change[] {
  const changes: Change[] = [];
  for (const after of to.values()) {
    const before = from.get(after.key);
    if (before === after) continue;
    const traits = before
      ? Object.keys({ ...before.traits, ...after.traits }).filter((trait) => differ(trait, before, after))
      : [];
    if (!before || traits.length > 0) changes.push({ object: after, before, after, traits });
  }
  for (const before of from.values()) if (!to.has(before.key)) changes.push({ object: before, before, traits: [] });
  return changes;
}

function differ(trait: string, { traits: a }: SchemaObject, { traits: b }: SchemaObject): boolean {
  return a[trait] !== b[trait] && (trait !== 'definition' || essence(a[trait] ?? '') !== essence(b[trait] ?? ''));
}

/** SQL without its comments, layout, letter case and name quotes, which a database may keep as typed. */
export function essence(sql: string): string {
  return sql.replace(
    /('[^']*')|--.*|# ?[a-z].*|\/\*[\s\S]*?\*\/|[\s"`[\]]+|([a-z]+)/gi,
    (_, text, word) => text ?? word?.toLowerCase() ?? '',
  );
}

/** Leaves out the parts of a table or view that came or went as a whole. */
export function outermost(changes: Change[]): Change[] {
  const whole = changes.filter(
    ({ object, traits }) => traits.length === 0 && ['table', 'view', 'sequence'].includes(object.kind),
  );
  const paths = new Set(whole.map(({ object }) => pathOf(object)));
  return changes.filter(
    ({ object, traits }) => traits.length > 0 || !object.table || !paths.has(pathOf(ownerOf(object))),
  );
}

/** Such as `type is text, not integer`. */
export function describeTraits({ before, after, traits }: Change): string {
  const show = (value = 'none'): string => value.replace(/\s+/g, ' ');
  const describe = (trait: string): string => {
    const [was, is] = [show(before?.traits[trait]), show(after?.traits[trait])];
    return was.length + is.length > 160 ? `${trait} differs` : `${trait} is ${is}, not ${was}`;
  };
  return traits.map(describe).join('; ');
}
