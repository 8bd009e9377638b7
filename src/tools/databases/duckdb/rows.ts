import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/duckdb/syntax.ts';
import { stringsIn } from '../../../core/sql/text.ts';
import type { Counter, Link, RowRules } from '../../catalog/driver.ts';
import { decimals, type Holds, integers } from '../../catalog/holds.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { nameOf } from './ddl/names.ts';

const BITS: Record<string, number> = { TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64, HUGEINT: 128 };

const SAMPLES: Record<string, (row: number) => string> = {
  BOOLEAN: (row) => (row % 2 ? 'false' : 'true'),
  BLOB: (row) => `'\\x00\\xFF${row}'::blob`,
  UUID: (row) => `'00000000-0000-4000-8000-00000000000${row}'`,
  JSON: (row) => `'{"n":${row}}'`,
  DATE: (row) => `'2001-02-1${row}'`,
  TIME: (row) => `'04:05:0${row}.987654'`,
  INTERVAL: (row) => `'${row} days'`,
  TIMESTAMP: (row) => `'2001-02-03 04:05:0${row}.987654'`,
  'TIMESTAMP WITH TIME ZONE': (row) => `'2001-02-03 04:05:0${row}.987654+00'`,
};

function holdsOf(type: string): Holds {
  if (/^[^[]*\[\]$/.test(type)) return { ...holdsOf(type.slice(0, -2)), list: true };
  const bits = BITS[type.replace(/^U/, '')];
  const [, precision, scale] = /^DECIMAL\((\d+), ?(\d+)\)$/.exec(type) ?? [];
  if (bits) return integers(bits, !type.startsWith('U'));
  if (precision) return decimals(Number(precision), Number(scale));
  if (type === 'FLOAT' || type === 'DOUBLE')
    return { family: 'floats', name: type, exactUpTo: type === 'FLOAT' ? 10n ** 6n : 10n ** 15n };
  if (/^ENUM\(.*\)$/s.test(type)) return { family: 'labels', labels: stringsIn(type) };
  const endless = Number.POSITIVE_INFINITY;
  if (type === 'VARCHAR') return { family: 'text', length: endless, room: endless, charsets: ['utf8mb4'] };
  return { family: 'other', name: type, sample: SAMPLES[type] };
}

function links(catalog: Catalog): Link[] {
  return objectsOf(catalog, 'constraint').flatMap((key): Link | [] => {
    const parent = catalog.get(key.uses?.[0] ?? '');
    const [own = [], parents = []]: string[][] = [key.notes.list, key.notes.link].map((list) =>
      JSON.parse(list ?? '[]'),
    );
    return parent
      ? { table: pathOf(ownerOf(key)), parent, pairs: own.map((name, at) => [name, parents[at] ?? '']) }
      : [];
  });
}

/** A sequence cannot be set, so it is run up to the number. */
async function counters(_: Session, catalog: Catalog): Promise<Counter[]> {
  return objectsOf(catalog, 'sequence').map((object) => {
    const now = BigInt(/.* START (-?\d+)/s.exec(object.notes.sql ?? '')?.[1] ?? 1);
    const name = syntax.literal(nameOf(object));
    const column = objectsOf(catalog, 'column').find(({ traits }) => traits.default === `nextval(${name})`);
    const step = object.traits.step ?? '1';
    const setTo = (next: bigint): string =>
      `SELECT max(nextval(${name})) FROM range((${next} - nextval(${name})) // ${step} - 1);`;
    return { object, column, next: now, setTo };
  });
}

export const rows: RowRules = {
  holds: ({ traits }: SchemaObject) => holdsOf(traits.type ?? ''),
  links,
  counters,
  listOf: (value, { traits }) => `[${value}]::${traits.type}`,
};
