import type { Session } from '../../../core/client/session.ts';
import { stringsIn } from '../../../core/sql/text.ts';
import type { Counter, Link, RowRules } from '../../catalog/driver.ts';
import { decimals, fractionOf, type Holds, integers } from '../../catalog/holds.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { spell } from './ddl/names.ts';

const BITS: Record<string, number> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
/** By what stands before `text` or `blob`. */
const BYTES: Record<string, number> = { tiny: 255, '': 65_535, medium: 16_777_215, long: 4_294_967_295 };
/** The other character sets whose every letter these have. */
const INCLUDES: Record<string, string[]> = {
  utf8mb4: ['utf8mb3', 'latin1', 'ascii'],
  utf8mb3: ['latin1', 'ascii'],
  latin1: ['ascii'],
};
const WIDEST_LETTER: Record<string, number> = { ascii: 1, latin1: 1, utf8mb3: 3 };

/** `size` is the number in its parentheses. */
const SAMPLES: [RegExp, (row: number, size: number) => string][] = [
  [/^(?:datetime|timestamp)$/, (row, size) => `'2001-02-1${row} 23:59:59${fractionOf(size)}'`],
  [/^time$/, (row, size) => `'-83${row}:59:58${fractionOf(size)}'`],
  [/^date$/, (row) => `'2001-02-1${row}'`],
  [/^year$/, (row) => `200${row}`],
  [/^json$/, (row) => `'{"b": 0.10, "a": [${row}, "😀"]}'`],
  [/^bit$/, (row, size) => `${row % 2 ** size}`],
  [/^binary$|^bytes$/, (row, size) => `X'${`0${row}ff00`.slice(0, 2 * size)}'`],
  [/^uuid$/, (row) => `'f0000000-0000-4000-8000-00000000000${row}'`],
  [/^(?:geometry|point)$/, (row) => `POINT(${row}, 0.1)`],
  [/^(?:set|float|double|decimal|\w*int)$/, (row) => `${(row % 3) + 1}`],
];
/** A larger size keeps the values of these. */
const GROWING = /^(?:datetime|timestamp|time|bit|bytes)$/;

function holds({ traits }: SchemaObject): Holds {
  const { type = '', collation = '' } = traits;
  const name = type.replace(/\W.*/s, '');
  const [size, scale = 0] = /^\w+\(([\d,]+)\)/.exec(type)?.[1]?.split(',').map(Number) ?? [];
  const signed = !type.includes('unsigned');
  const bytes = BYTES[/^(\w*)(?:text|blob)$/.exec(name)?.[1] ?? 'none'];
  if (name === 'enum') return { family: 'labels', labels: stringsIn(type) };
  // Its zeros are part of what it prints.
  if (type.endsWith('zerofill')) return other(name, type, size);
  if (BITS[name]) return integers(BITS[name], signed);
  if (name === 'decimal') return decimals(size ?? 10, scale, signed);
  if (type === 'float') return { family: 'floats', name: 'single', exactUpTo: 999_999n };
  if (type === 'double') return { family: 'floats', name: 'double', exactUpTo: 10n ** 15n - 1n };
  if (name === 'varbinary' || name.endsWith('blob')) return other('bytes', type, bytes ?? size);
  if (!/char|text/.test(name)) return other(name, type, size);

  const charset = collation.replace(/_.*/, '').replace(/^utf8$/, 'utf8mb3');
  const length = bytes ?? size ?? 1;
  const room = bytes ? Math.floor(bytes / (WIDEST_LETTER[charset] ?? 4)) : length;
  return { family: 'text', length, room, charsets: [charset, ...(INCLUDES[charset] ?? [])], trims: name === 'char' };
}

function other(name: string, type: string, size = 0): Holds {
  const write = SAMPLES.find(([types]) => types.test(name))?.[1];
  const sample = write && ((row: number): string => write(row, size));
  // New members at its end leave a set's values as they are.
  if (name === 'set') return { family: 'labels', labels: stringsIn(type), list: true };
  return GROWING.test(name) ? { family: 'other', name, size, sample } : { family: 'other', name: type, sample };
}

function links(catalog: Catalog): Link[] {
  const tables = new Map(objectsOf(catalog, 'table').map((table) => [table.name, table]));
  return objectsOf(catalog, 'constraint').flatMap((constraint): Link | [] => {
    const { table = '', traits } = constraint;
    const parent = tables.get(traits.references ?? '');
    const pairs = traits.columns?.split(',').map((pair) => pair.split(' to ') as [string, string]) ?? [];
    return parent ? { constraint, table, parent, pairs } : [];
  });
}

/** Not from information_schema, which Oracle's server answers from a cache. */
async function counters(session: Session, catalog: Catalog): Promise<Counter[]> {
  const counting = new Set(objectsOf(catalog, 'column').flatMap(({ table, notes }) => (notes.automatic ? table : [])));
  const ask = (sql: string): Promise<string> => session.query(`${sql};\n`, 'read the counters');
  const ofTable = async (object: SchemaObject): Promise<Counter> => {
    const name = spell(object.name);
    const [, next = 1] = /^\) ENGINE=\w+ AUTO_INCREMENT=(\d+)/m.exec(await ask(`SHOW CREATE TABLE ${name}`)) ?? [];
    return { object, next: BigInt(next), setTo: (number) => `ALTER TABLE ${name} AUTO_INCREMENT = ${number};` };
  };
  const ofSequence = async (object: SchemaObject): Promise<Counter> => {
    const name = spell(object.name);
    const next = BigInt(await ask(`SELECT next_not_cached_value FROM ${name}`));
    return { object, next, setTo: (number) => `ALTER SEQUENCE ${name} RESTART WITH ${number};` };
  };
  const tables = objectsOf(catalog, 'table').filter(({ name }) => counting.has(name));
  return Promise.all([...tables.map(ofTable), ...objectsOf(catalog, 'sequence').map(ofSequence)]);
}

/** Otherwise a 0 in a column that counts is given the next number. */
export const KEEP_ZEROS: [on: string, off: string] = [
  "SET @mode = @@sql_mode, sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO');",
  'SET sql_mode = @mode;',
];

export const rows: RowRules = { holds, links, counters, beforeInserts: KEEP_ZEROS[0] };
