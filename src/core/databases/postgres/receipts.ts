import type { Place, ReceiptStore } from '../../client/receipts.ts';
import { COUNTER, NOTE_PREFIX, RECEIPT_PREFIX } from '../../plan/receipt.ts';
import type { Section } from '../../project/section.ts';
import { placedEffects } from './lookups.ts';
import { syntax } from './syntax.ts';

const { literal, identifier } = syntax;

/** The first schema that the search path names, whether or not it exists. `$user` names none. */
const NAMED = `(SELECT CASE WHEN entry ~ '^"' THEN btrim(entry, '"') ELSE lower(entry) END
    FROM regexp_split_to_table(btrim(current_setting('search_path')), ' *, *') entry WHERE entry !~ '^"?[$]user"?$' LIMIT 1)`;

/** The constraint by which a counter says that it stands in for another schema. */
const standsInFor = (schema: string): string =>
  `'${RECEIPT_PREFIX}for_' || left(encode(sha256(convert_to(${schema}, 'UTF8')), 'hex'), 12)`;

const hasTables = (namespace: string): string =>
  `EXISTS (SELECT FROM pg_class c WHERE relnamespace = ${namespace} AND relkind IN ('r', 'p')
      AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e'))`;

/**
 * The schema of the project's receipts; docs/once.md gives the rule. A path that the run itself has set is a tenant's,
 * so the schemas further along it are not looked at.
 */
function home(anchors: string[]): string {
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

const nameOf = ({ schema, object }: Place): string => `${schema ? identifier(schema) : ':"gomisql_home"'}.${object}`;
const textOf = (lines: string[]): string => literal(lines.join(' '));

/** Every account must be able to read and advance it, as each can read and make receipts. */
const CREATE_COUNTER = String.raw`SELECT format(command, :'gomisql_home') FROM unnest(ARRAY[
  'CREATE TABLE %1$I.${COUNTER} (number bigint PRIMARY KEY); INSERT INTO %1$I.${COUNTER} VALUES (0);
   GRANT SELECT, UPDATE ON %1$I.${COUNTER} TO PUBLIC']) command
WHERE to_regclass(format('%I.${COUNTER}', :'gomisql_home')) IS NULL \gexec
SELECT format('ALTER TABLE %s ADD CONSTRAINT %I CHECK (true)', c.oid::regclass, mark)
FROM pg_class c, ${NAMED} path (named), LATERAL (SELECT ${standsInFor('named')}) name (mark)
WHERE c.oid = to_regclass(format('%I.${COUNTER}', :'gomisql_home')) AND pg_has_role(relowner, 'USAGE')
  AND named <> :'gomisql_home' AND (:'gomisql_home' = current_user OR named <> ALL (current_schemas(false)))
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conname = mark) \gexec
`;

const ANY_ABROAD = `
UNION ALL SELECT 'abroad' FROM home WHERE EXISTS (SELECT FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace
  WHERE typname ~ '^${RECEIPT_PREFIX}' AND nspname <> gomisql_home)`;

/** A domain, which every dump keeps and `\d` does not show. Its default is the text. */
export const receipts: ReceiptStore = {
  list: (anchors, schemas) => `WITH home AS (${home(anchors)})
SELECT CASE WHEN nspname = gomisql_home THEN 'here' ELSE encode(convert_to(nspname::text, 'UTF8'), 'hex') END
  || ' ' || typname || ' ' || coalesce(split_part(typdefault, '''', 2), '')
FROM home, pg_type JOIN pg_namespace n ON n.oid = typnamespace
WHERE typname ~ '^${RECEIPT_PREFIX}' AND nspname IN (${['gomisql_home', ...(schemas ?? []).map(literal)].join(', ')})${schemas ? '' : ANY_ABROAD}
UNION ALL SELECT 'hint the receipts are in the schema ' || gomisql_home || ', but the current schema is ' || current_schema()
  || '; if that is not meant, run with: --init ''SET search_path = ' || quote_ident(gomisql_home) || ''''
FROM home WHERE gomisql_home <> current_schema();\n`,
  locate: (anchors) => `\\if :{?gomisql_home}\n\\else\n${home(anchors)} \\gset\n\\endif\n`,
  schemasOf,
  create: (place, lines) => `CREATE DOMAIN ${nameOf(place)} AS text DEFAULT ${textOf(lines)};\n`,
  replace: (place, lines) => `ALTER DOMAIN ${nameOf(place)} SET DEFAULT ${textOf(lines)};\n`,
  remove: (place) => `DROP DOMAIN IF EXISTS ${nameOf(place)};\n`,
  table: (object) => nameOf({ object }),
  unpublished: 'UNLOGGED ',
  grant: `SELECT format('name a schema of its own first in its search_path, or: GRANT CREATE ON SCHEMA %I TO %I;', coalesce(current_schema(), 'public'), current_user);\n`,
  counter: {
    read: (anchors) => `SELECT format('SELECT min(number) FROM %I.${COUNTER} HAVING count(*) = 1', gomisql_home)
FROM (${home(anchors)}) home \\gexec\n`,
    create: CREATE_COUNTER,
  },
};

/** None if anything goes to the current schema. */
function schemasOf(deploy: Section): string[] {
  const schemas = placedEffects(deploy).map(({ schema }) => schema ?? '');
  return schemas.includes('') ? [] : [...new Set(schemas)];
}
