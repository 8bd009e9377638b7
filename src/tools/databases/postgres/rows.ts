import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/postgres/syntax.ts';
import type { Counter, IndexTest, Link, RowRules } from '../../catalog/driver.ts';
import { decimals, fractionOf, type Holds, integers } from '../../catalog/holds.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { queryRows } from '../../catalog/read.ts';
import { nameOf } from './ddl/names.ts';

const { literal } = syntax;

const FIXED: Record<string, Holds> = {
  smallint: integers(16),
  integer: integers(32),
  bigint: integers(64),
  real: { family: 'floats', name: 'single', exactUpTo: 999_999n },
  'double precision': { family: 'floats', name: 'double', exactUpTo: 10n ** 15n - 1n },
};

/** `size` is the number in its parentheses. */
const SAMPLES: [RegExp, (row: number, size: number) => string][] = [
  [/^boolean/, (row) => `${row % 2 === 0}`],
  [/^timestamp/, (row, size) => `2001-02-1${row} 23:59:59${fractionOf(size)}`],
  [/^time/, (row, size) => `1${row}:59:59${fractionOf(size)}`],
  [/^interval/, (row, size) => `${row} years 2 days 03:04:05${fractionOf(size)}`],
  [/^date$/, (row) => `2001-02-1${row}`],
  [/^uuid/, (row) => `f0000000-0000-4000-8000-00000000000${row}`],
  [/^json/, (row) => `{"b": 0.10, "a": [${row}, "😀"]}`],
  [/^bytea/, (row) => `\\x00ff270${row}`],
  [/^(?:inet|cidr)/, (row) => `192.0.2.${row}`],
  [/^macaddr/, (row) => `00:00:5e:00:53:0${row}`],
  [/^bit/, (row, size) => row.toString(2).padStart(Math.min(size, 64), '1').slice(-size)],
  [/^point/, (row) => `(${row},0.1)`],
  [/multirange$/, () => '{}'],
  [/range$/, () => 'empty'],
  [/^(?:character|citext|tsvector|money|xml|ltree|name)/, (row) => `${row}`],
];
/** A larger size keeps the values of these. */
const GROWING = /^(?:time|interval$|bit varying)/;

const TYPES = new WeakMap<Catalog, Map<string | undefined, SchemaObject>>();

function holdsOfType(type: string, catalog: Catalog): Holds {
  if (type.endsWith('[]')) return { ...holdsOfType(type.slice(0, -2), catalog), list: true };
  if (!TYPES.has(catalog)) TYPES.set(catalog, new Map(objectsOf(catalog, 'type').map((own) => [own.notes.sql, own])));
  const { base, labels, fields, range } = TYPES.get(catalog)?.get(type)?.traits ?? {};
  if (base) return holdsOfType(base, catalog);
  if (labels) return { family: 'labels', labels: JSON.parse(labels) };
  if (fields || range) return { family: 'other', name: `${fields ?? range}` };

  const name = type.replace(/\(.*\)/, '');
  const [size, scale = 0] = type.match(/(?<=[(,])-?\d+/g)?.map(Number) ?? [];
  if (name === 'numeric' && size === undefined) return decimals(4000, 2000);
  if (name === 'numeric' && size && scale >= 0 && scale <= size) return decimals(size, scale);
  if (name === 'text' || name === 'character varying')
    return { family: 'text', length: size ?? Infinity, room: size ?? Infinity, charsets: ['utf8mb4'] };
  const write = SAMPLES.find(([types]) => types.test(name))?.[1];
  const digits = size ?? (name === 'bit varying' ? Infinity : 6);
  const sample = write && ((row: number): string => literal(write(row, digits)));
  if (GROWING.test(name)) return { family: 'other', name, size: digits, sample };
  return FIXED[name] ?? { family: 'other', name: type, sample };
}

function links(catalog: Catalog): Link[] {
  const tables = new Map(objectsOf(catalog, 'table').map((table) => [pathOf(table), table]));
  const namesIn = (list: string): string[] => list.split(', ').map((name) => name.replace(/^"|"$/g, ''));
  return objectsOf(catalog, 'constraint').flatMap((key): Link | [] => {
    const [, own, theirs = ''] =
      /^FOREIGN KEY \((.*?)\) REFERENCES .*?\((.*?)\)/s.exec(key.traits.definition ?? '') ?? [];
    const table = pathOf(ownerOf(key));
    const ends = (key.uses ?? []).flatMap((used) => catalog.get(used) ?? []).map((used) => pathOf(ownerOf(used)));
    const parent = tables.get(ends.find((end) => end !== table) ?? table);
    if (!own || !parent) return [];
    return { constraint: key, table, parent, pairs: namesIn(own).map((name, at) => [name, namesIn(theirs)[at] ?? '']) };
  });
}

async function counters(session: Session, catalog: Catalog): Promise<Counter[]> {
  const sequences = objectsOf(catalog, 'sequence');
  const select = (sequence: SchemaObject): string =>
    `SELECT json_build_array(last_value::text, is_called::text) FROM ${nameOf(sequence)};\n`;
  const states = await queryRows(session, sequences.map(select).join(''), 'read the sequences');
  const columns = objectsOf(catalog, 'column').filter(({ notes, traits }) => notes.sequence || traits.default);
  return sequences.map((object, at) => {
    const [last, called] = states[at] ?? [];
    const step = called === 'true' ? BigInt(object.traits.step ?? 1) : 0n;
    const setTo = (next: bigint): string =>
      step
        ? `SELECT setval(${literal(nameOf(object))}, ${next - step});`
        : `ALTER SEQUENCE ${nameOf(object)} RESTART WITH ${next};`;
    const column = columns.find(({ notes, uses }) => notes.sequence === object.key || uses?.includes(object.key));
    return { object, column, next: BigInt(last ?? 1) + step, setTo };
  });
}

/** Looks each row up through an index that calls a function, and prints those that it does not find. */
function indexTests(catalog: Catalog): IndexTest[] {
  const lookUp =
    'SELECT 1 FROM (SELECT %1$s AS gomisql_key FROM %2$s WHERE %3$s OFFSET 0) keys WHERE gomisql_key IS NOT NULL ' +
    'AND NOT EXISTS (SELECT FROM %2$s WHERE (%1$s) = gomisql_key AND %3$s OFFSET 0)';
  const select = (index: SchemaObject): string => `SET enable_seqscan = off;
SELECT format('${lookUp}', pg_get_indexdef(indexrelid, 1, true), indrelid::regclass, coalesce(pg_get_expr(indpred, indrelid), 'true'))
FROM pg_index WHERE indexrelid = ${literal(nameOf(index))}::regclass \\gexec`;
  return objectsOf(catalog, 'index')
    .filter(({ uses }) => uses?.some((key) => catalog.get(key)?.kind === 'routine'))
    .map((object) => ({ object, sql: select(object) }));
}

export const rows: RowRules = {
  holds: ({ traits }, catalog) => holdsOfType(traits.type ?? '', catalog),
  links,
  counters,
  indexTests,
  overriding: ' OVERRIDING SYSTEM VALUE',
  listOf: (value, { traits }) => `ARRAY[${value}]::${traits.type}`,
};
