import { IN_DATABASE, lookups, placed } from '../../../../core/databases/duckdb/lookups.ts';
import { syntax } from '../../../../core/databases/duckdb/syntax.ts';
import { listOf, type ObjectName, requireCount } from '../../../../core/databases/lookups.ts';
import { itemsOfTable } from '../../../../core/sql/table-items.ts';
import type { CatalogReader } from '../../../catalog/driver.ts';
import { type Catalog, type KindQuery, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { pathOf } from '../../../catalog/names.ts';
import { columnsByTable } from '../../../catalog/read.ts';
import { addExported } from './exported.ts';

const { literal } = syntax;

const schema = 'nullif(schema_name, current_schema())';
const own = (catalog: string): string => `${catalog} WHERE ${IN_DATABASE} AND NOT internal`;

/** A foreign key to its own table has no text, and is missing from the table's. */
const CONSTRAINT_TEXT = `coalesce(nullif(constraint_text, ''),
  'FOREIGN KEY (' || array_to_string(constraint_column_names, ', ') || ') REFERENCES ' || table_name
  || '(' || array_to_string(referenced_column_names, ', ') || ')')`;

const queries: KindQuery[] = [
  { kind: 'schema', from: own('duckdb_schemas()'), name: 'schema_name', traits: {} },
  {
    kind: 'type',
    from: own('duckdb_types()'),
    schema,
    name: 'type_name',
    traits: { labels: 'to_json(labels)', comment: 'comment' },
  },
  {
    kind: 'sequence',
    from: `duckdb_sequences() WHERE ${IN_DATABASE}`,
    schema,
    name: 'sequence_name',
    // Its start moves along as it gives out numbers.
    traits: {
      step: 'increment_by',
      range: "min_value || ' ' || max_value",
      cycles: 'nullif(cycle, false)',
      comment: 'comment',
    },
    notes: { sql: 'sql' },
  },
  {
    kind: 'table',
    from: own('duckdb_tables()'),
    schema,
    name: 'table_name',
    traits: { comment: 'comment' },
    notes: { sql: 'sql' },
  },
  {
    kind: 'column',
    from: `${own('duckdb_columns')} AND table_oid IN (SELECT table_oid FROM duckdb_tables())`,
    schema,
    table: 'table_name',
    name: 'column_name',
    traits: { type: 'data_type', nullable: 'is_nullable', default: 'column_default', comment: 'comment' },
    notes: {
      position: 'column_index',
      automatic: "nullif(prefix(column_default, 'nextval('), false)",
      volatile:
        "nullif(regexp_matches(column_default, '^current_|^(now|today|random|uuid\\w*|gen_random_uuid)\\(', 'i'), false)",
    },
  },
  {
    kind: 'constraint',
    from: `duckdb_constraints() WHERE ${IN_DATABASE} AND constraint_type <> 'NOT NULL'`,
    schema,
    table: 'table_name',
    name: CONSTRAINT_TEXT,
    traits: {},
    source: (key) => lookups.constraint?.({ ...key, name: key.notes.text ?? '' }) ?? '',
    notes: {
      columns: "CASE constraint_type WHEN 'PRIMARY KEY' THEN to_json(constraint_column_names) END",
      list: 'to_json(constraint_column_names)',
      text: 'constraint_text',
      parent: 'referenced_table',
      link: 'to_json(referenced_column_names)',
    },
  },
  {
    kind: 'index',
    from: `duckdb_indexes() WHERE ${IN_DATABASE}`,
    schema,
    table: 'table_name',
    name: 'index_name',
    traits: { definition: 'sql', comment: 'comment' },
  },
  {
    kind: 'view',
    from: own('duckdb_views'),
    schema,
    name: 'view_name',
    traits: { definition: 'sql', comment: 'comment' },
  },
  { kind: 'routine', from: own('duckdb_functions()'), schema, name: 'function_name', traits: { comment: 'comment' } },
];

/** Only the text of a table shows a collation, and that what looks like a default is a generated value. */
function addClauses(catalog: Catalog): void {
  const columns = columnsByTable(catalog);
  for (const table of objectsOf(catalog, 'table')) {
    const items = itemsOfTable(table.notes.sql ?? '', syntax);
    for (const [at, { traits, notes }] of (columns.get(pathOf(table)) ?? []).entries()) {
      const words = items[at]?.tokens.filter(({ depth }) => depth === 1).slice(1) ?? [];
      const collate = words.findIndex(({ key }) => key === 'COLLATE');
      if (collate !== -1)
        traits.collation = /^[\w.]+/.exec(table.notes.sql?.slice(words[collate + 1]?.start) ?? '')?.[0];
      if (!words.some(({ key }) => key === 'GENERATED')) continue;
      traits.generated = traits.default;
      delete traits.default;
      notes.computed = 'true';
    }
  }
}

function requireColumns(table: ObjectName, columns: SchemaObject[]): string {
  const items = columns.map(({ name, traits }) => literal(`${name} ${traits.type}`));
  const source = `duckdb_columns WHERE table_name = ${literal(table.name)} AND ${placed(table.schema)}
    AND column_name || ' ' || data_type IN ${listOf(items)}`;
  return requireCount(items.length, source);
}

export const catalog: CatalogReader = {
  queries: () => queries,
  async complete(session, found) {
    addClauses(found);
    await addExported(session, found);
  },
  factsOf: ({ kind, traits: { type = '', nullable } }) =>
    kind === 'column' ? [`data_type = ${literal(type)}`, nullable === 'true' ? 'is_nullable' : 'NOT is_nullable'] : [],
  requireColumns,
  jsonArray: (expressions) => `to_json([${expressions.map((each) => `(${each})::varchar`).join(', ')}])`,
  textOf: ({ name }) => syntax.identifier(name),
};
