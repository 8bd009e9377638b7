import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/sqlite/syntax.ts';
import type { Counter, IndexTest, Link, RowRules } from '../../catalog/driver.ts';
import type { Holds } from '../../catalog/holds.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { columnsByTable, queryRows } from '../../catalog/read.ts';
import { fullTextModuleOf, refreshOf } from './catalog/full-text.ts';
import { rowIdOf } from './ddl/names.ts';

const { identifier, literal } = syntax;

/** A column takes any value, and its affinity decides what becomes of that. */
const SAMPLES = {
  text: ["'😀 ü''\"\\'", "' 007 '", "''", "'1.50'", `'${'long '.repeat(60)}'`, "'1e3'"],
  integer: ['9223372036854775807', '-9223372036854775808', '0', '-1', '9007199254740993', '5'],
  numeric: ['9007199254740993', '0.30000000000000004', '0', "'2001-02-03 04:05:06.987654'", '-1.5', '5'],
  real: ['1.7976931348623157e308', '0.30000000000000004', '0.0', '1234567.0', '-1e-300', '5.5'],
  blob: ["x'00ff27'", "x''", "x'303037'", "x'f09f9880'", "x'80'", "x'0a'"],
  any: ["x'00ff27'", "'007'", '0.30000000000000004', '9007199254740993', "'😀'", '5.0'],
};

function holds({ traits: { type = '' } }: SchemaObject): Holds {
  const keeping = (name: string, samples: string[]): Holds => ({
    family: 'other',
    name,
    sample: (row) => samples[row] ?? `'${row}${row}'`,
  });
  if (type.includes('int')) return keeping('numeric', SAMPLES.integer);
  if (/char|clob|text/.test(type)) return keeping('text', SAMPLES.text);
  if (type.includes('blob') || !type) return keeping('anything', type ? SAMPLES.blob : SAMPLES.any);
  if (/real|floa|doub/.test(type)) return keeping('real', SAMPLES.real);
  return keeping('numeric', type === 'any' ? SAMPLES.any : SAMPLES.numeric);
}

function links(catalog: Catalog): Link[] {
  const constraints = objectsOf(catalog, 'constraint');
  const found = new Map<string, Link>();
  for (const { table = '', traits, notes, uses = [] } of constraints) {
    const parent = catalog.get(uses[0] ?? '');
    if (!parent || !notes.from) continue;
    const key = constraints.find((each) => each.table === parent.name && each.notes.columns)?.notes.columns;
    const link = found.get(`${table} ${parent.key}`) ?? { table, parent, pairs: [] };
    link.pairs.push([notes.from, traits.to ?? JSON.parse(key ?? '["rowid"]')[0]]);
    found.set(`${table} ${parent.key}`, link);
  }
  return [...found.values()];
}

async function counters(session: Session, catalog: Catalog): Promise<Counter[]> {
  const tables = objectsOf(catalog, 'table').filter(({ traits }) => traits.autoincrement);
  const sql = tables.length > 0 ? "SELECT json_array(name, seq || '') FROM sqlite_sequence;\n" : '';
  const last = new Map((await queryRows(session, sql, 'read the counters')) as [string, string][]);
  return tables.map((object) => {
    const name = literal(object.name);
    const setTo = (next: bigint): string =>
      `DELETE FROM sqlite_sequence WHERE name = ${name};\nINSERT INTO sqlite_sequence VALUES (${name}, ${next - 1n});`;
    return { object, next: BigInt(last.get(object.name) ?? 0) + 1n, setTo };
  });
}

function rowIds(catalog: Catalog): SchemaObject[] {
  const columns = columnsByTable(catalog);
  return objectsOf(catalog, 'table').flatMap((table): SchemaObject | [] => {
    const name = rowIdOf(table, columns.get(table.name) ?? []);
    if (!name) return [];
    const key = `row id of ${table.key}`;
    return {
      kind: 'column',
      table: table.name,
      name,
      key,
      traits: { type: 'integer' },
      notes: { position: '-1' },
      origins: [],
    };
  });
}

function indexTests(catalog: Catalog): IndexTest[] {
  return objectsOf(catalog, 'table').flatMap((object) => {
    const module = fullTextModuleOf(object);
    if (!module) return [];
    const name = identifier(object.name);
    const [rank, thoroughly] = module === 'fts5' ? [', rank', ', 1'] : ['', ''];
    const sql = `INSERT INTO ${name} (${name}${rank}) VALUES ('integrity-check'${thoroughly});`;
    return { object, refresh: refreshOf(object), sql };
  });
}

export const rows: RowRules = { holds, links, counters, rowIds, indexTests };
