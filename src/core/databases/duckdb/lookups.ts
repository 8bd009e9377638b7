import type { Lookups, ObjectName } from '../lookups.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/** The catalogs also show temporary objects, and those of attached databases. */
export const IN_DATABASE = 'database_name = current_database()';

export function placed(schema?: string): string {
  return `${IN_DATABASE} AND schema_name = ${schema === undefined ? 'current_schema()' : literal(schema)}`;
}

function by(catalog: string, column: string): (object: ObjectName) => string {
  return ({ schema, name }) => `${catalog} WHERE ${column} = ${literal(name)} AND ${placed(schema)}`;
}

function inTable(catalog: string, column: string): (object: ObjectName) => string {
  return ({ schema, table = '', name }) =>
    `${catalog} WHERE table_name = ${literal(table)} AND ${column} = ${literal(name)} AND ${placed(schema)}`;
}

export const lookups: Lookups = {
  schema: ({ name }) => `duckdb_schemas() WHERE ${placed(name)}`,
  type: by('duckdb_types()', 'type_name'),
  sequence: by('duckdb_sequences()', 'sequence_name'),
  table: by('duckdb_tables()', 'table_name'),
  view: by('duckdb_views', 'view_name'),
  index: by('duckdb_indexes()', 'index_name'),
  routine: by('duckdb_functions()', 'function_name'),
  column: inTable('duckdb_columns', 'column_name'),
  // DuckDB keeps no name that a constraint is given, so each goes by what it says.
  constraint: inTable('duckdb_constraints()', 'constraint_text'),
};
