// The rights that a statement needs. Each query prints the one that the role lacks, and nothing if its object is absent.

import { relationOf } from '../../../core/databases/postgres/activity.ts';
import { syntax } from '../../../core/databases/postgres/syntax.ts';
import type { Name } from '../../../core/sql/cursor.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import type { Ask, Need } from '../../catalog/forecast.ts';

const { literal } = syntax;

const RELATIONS = /^(?:table|view|index|sequence)$/;
const IN_SCHEMA = /^(?:table|view|index|sequence|function|procedure|type|domain|aggregate)$/;
const IS_SUPERUSER = '(SELECT rolsuper FROM pg_roles WHERE rolname = current_user)';

const onTable = (privilege: string, table: Name): string => {
  const holds = /SELECT|INSERT|UPDATE|REFERENCES/.test(privilege) ? 'has_any_column_privilege' : 'has_table_privilege';
  return `SELECT '${privilege} on ' || oid::regclass FROM pg_class WHERE oid = ${relationOf(table)} AND NOT ${holds}(oid, '${privilege}')`;
};

const owning = (relation: Name, orSchema: boolean): string => `SELECT 'ownership of ' || c.oid::regclass
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = ${relationOf(relation)}
  AND NOT pg_has_role(relowner, 'USAGE') AND NOT (${orSchema} AND pg_has_role(nspowner, 'USAGE'))`;

const owningRoutine = ({ written }: Name): string => `SELECT 'ownership of ' || oid::regproc FROM pg_proc
WHERE oid = to_regproc(${literal(written.join('.'))}) AND NOT pg_has_role(proowner, 'USAGE')`;

function creatingIn({ written }: Name): string {
  const schema = written.length > 1 ? literal(written.at(-2) ?? '') : 'quote_ident(current_schema())';
  return `SELECT 'CREATE on the schema ' || nspname FROM pg_namespace WHERE oid = to_regnamespace(${schema}) AND NOT has_schema_privilege(oid, 'CREATE')`;
}

const CREATING_IN_DATABASE = `SELECT 'CREATE on the database' WHERE NOT has_database_privilege(current_database(), 'CREATE')`;

const installing = ({
  name,
}: Name): string => `SELECT DISTINCT 'the right to install ' || name FROM pg_available_extension_versions v
WHERE name = ${literal(name)} AND NOT ${IS_SUPERUSER} AND NOT EXISTS (SELECT FROM pg_extension WHERE extname = name)
  AND (superuser AND to_jsonb(v) ->> 'trusted' IS DISTINCT FROM 'true' OR NOT has_database_privilege(current_database(), 'CREATE'))`;

function queriesFor({ action, type, object, table }: Effect, statement: Statement, isNew: Need['isNew']): string[] {
  const subject = table ?? object;
  if (/^(?:insert|update|delete)$/.test(action)) {
    const privilege = statement.startsWith('TRUNCATE') ? 'TRUNCATE' : action.toUpperCase();
    const reads = action !== 'insert' && statement.has('WHERE') ? [onTable('SELECT', object)] : [];
    return isNew(object) || statement.startsWith('MERGE') ? [] : [onTable(privilege, object), ...reads];
  }
  if (/^(?:role|user)$/.test(type) && action !== 'alter')
    return [`SELECT 'CREATEROLE' FROM pg_roles WHERE rolname = current_user AND NOT rolsuper AND NOT rolcreaterole`];
  if (action === 'create' && type === 'schema') return [CREATING_IN_DATABASE];
  if (action === 'create' && type === 'extension') return [installing(object)];
  const isTemporary = statement.leavesSessionState === 'yes';
  const queries = action === 'create' && IN_SCHEMA.test(type) && !isTemporary ? [creatingIn(subject)] : [];
  if (!subject.name || isNew(subject) || statement.kind === 'grant') return queries;
  if (action === 'create' && type === 'trigger') return [onTable('TRIGGER', subject)];
  if (action === 'create' && !table && !statement.has('OR REPLACE')) return queries;
  if (table || RELATIONS.test(type)) queries.push(owning(subject, action === 'drop' && !table));
  else if (/^(?:function|procedure)$/.test(type)) queries.push(owningRoutine(subject));
  return queries;
}

export async function lacks({ statement, isNew }: Need, ask: Ask): Promise<string[]> {
  const queries = statement.effects.flatMap((effect) => queriesFor(effect, statement, isNew));
  const isAboutTable = statement.effects.some(({ type, table }) => type === 'table' || table);
  const privilege = statement.kind === 'rows' ? 'SELECT' : isAboutTable && statement.has('REFERENCES') && 'REFERENCES';
  const own = statement.effects.map(({ table, object }) => (table ?? object).name);
  for (const table of privilege ? statement.tablesUsed : [])
    if (table.name && table.written.length < 3 && !isNew(table) && !own.includes(table.name))
      queries.push(onTable(`${privilege}`, table));
  return queries.length > 0 ? (await ask(`${queries.join('\nUNION ')};\n`)).split('\n').filter(Boolean) : [];
}
