// Where other migration tools keep their history. That is no part of a user's schema.
import { type Catalog, objectsOf, type SchemaObject } from './model.ts';
import { ownerOf, pathOf } from './names.ts';
import { columnsByTable } from './read.ts';

/** No application would choose these names. */
const TABLES =
  /^(?:schema_migrations|goose_db_version|gorp_migrations|__diesel_schema_migrations|flyway_schema_history|_prisma_migrations|_sqlx_migrations|(?:drizzle\.)?__drizzle_migrations|snaql_migrations|pgmigrations)$/;

/** An application may choose these, so the columns must be some tool's too. */
const PLAIN_NAMES = /^(?:_?migrations|nomad|schemaversion)$/;
const COLUMNS = [
  'batch id migration',
  'id name timestamp',
  'id name run_on',
  'executed_at hash id name',
  'down id name up',
  'applied file',
  'applied_at id',
  'date name',
  'md5 name run_at version',
];

/** A tool's own schema, by a table that shows it to be that. */
const SCHEMAS: Record<string, string> = {
  sqitch: 'sqitch.changes',
  supabase_migrations: 'supabase_migrations.schema_migrations',
};

type Test = (object: SchemaObject) => boolean;

const TESTS = new WeakMap<Catalog, Test>();

export function bookkeepingIn(catalog: Catalog): Test {
  if (!TESTS.has(catalog)) TESTS.set(catalog, testFor(catalog));
  return TESTS.get(catalog) as Test;
}

function testFor(catalog: Catalog): Test {
  const columns = columnsByTable(catalog);
  const paths = objectsOf(catalog, 'table').map(pathOf);
  const hasKnownColumns = (path: string): boolean => {
    const names = columns.get(path)?.map(({ name }) => name.toLowerCase()) ?? [];
    return COLUMNS.includes(names.sort().join(' '));
  };
  const tables = paths.filter((path) => TABLES.test(path) || (PLAIN_NAMES.test(path) && hasKnownColumns(path)));
  const schemas = Object.keys(SCHEMAS).filter((name) => paths.includes(SCHEMAS[name] ?? ''));
  if (paths.filter((path) => path.startsWith('drizzle.')).join() === 'drizzle.__drizzle_migrations')
    schemas.push('drizzle');
  return (object) => {
    const path = pathOf(ownerOf(object));
    if (object.kind === 'schema') return schemas.includes(object.name);
    return schemas.includes(object.schema ?? '') || tables.some((table) => [table, `${table}_id_seq`].includes(path));
  };
}
