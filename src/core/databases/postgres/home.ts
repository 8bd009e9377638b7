// The schema in which a project's receipts are.

import { NOTE_PREFIX, RECEIPT_PREFIX } from '../../plan/receipt.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/** The first schema that the search path names, whether or not it exists. `$user` names none. */
export const NAMED = `(SELECT CASE WHEN entry ~ '^"' THEN btrim(entry, '"') ELSE lower(entry) END
    FROM regexp_split_to_table(btrim(current_setting('search_path')), ' *, *') entry WHERE entry !~ '^"?[$]user"?$' LIMIT 1)`;

/** The constraint by which a counter says that it stands in for another schema. */
export const standsInFor = (schema: string): string =>
  `'${RECEIPT_PREFIX}for_' || left(encode(sha256(convert_to(${schema}, 'UTF8')), 'hex'), 12)`;

/** A condition on `pg_class c`. */
export const IS_OWN_TABLE = `relkind IN ('r', 'p')
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')`;

const hasTables = (namespace: string): string =>
  `EXISTS (SELECT FROM pg_class c WHERE relnamespace = ${namespace} AND ${IS_OWN_TABLE})`;

/**
 * The schema of the project's receipts; docs/once.md gives the rule. A path that the run itself has set is a tenant's,
 * so the schemas further along it are not looked at.
 */
export function home(anchors: string[]): string {
  const own = `SELECT typnamespace FROM pg_type WHERE typname = ANY (${literal(`{${anchors}}`)})`;
  // Without receipts, a note shows the place, which the Deploy that it is about may have moved.
  const noted = `SELECT typnamespace FROM pg_type WHERE typname ~ '^${NOTE_PREFIX}' AND NOT EXISTS (${own})`;
  return `SELECT coalesce(
  (SELECT nspname FROM pg_namespace n WHERE oid IN (${own} UNION ALL ${noted})
    AND (nspname = current_schema() OR NOT is_chosen AND nspname = ANY (current_schemas(false))
      OR source = 'database' AND nspname = 'public'
      OR EXISTS (SELECT FROM pg_constraint WHERE connamespace = n.oid AND conname = ${standsInFor('current_schema()')}))
    ORDER BY array_position(current_schemas(false), nspname), nspname LIMIT 1),
  (SELECT n.nspname FROM pg_namespace n, pg_namespace own WHERE NOT is_chosen AND n.nspname = (current_schemas(false))[2]
    AND own.nspname = current_schema() AND own.nspname = current_user AND has_schema_privilege(n.oid, 'CREATE')
    AND ${hasTables('n.oid')} AND NOT ${hasTables('own.oid')}),
  current_schema(), 'public') AS gomisql_home
FROM (SELECT source, source IN ('client', 'session') AS is_chosen FROM pg_settings WHERE name = 'search_path') path`;
}

/** The name of an object there, as a value. */
export const atHome = (object: string): string => `format('%I.${object}', :'gomisql_home')`;
