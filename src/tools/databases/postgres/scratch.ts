import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/postgres/syntax.ts';
import { shortHash } from '../../../core/plan/receipt.ts';
import type { Likeness, Prerequisite, ScratchMaker, Server } from '../../catalog/driver.ts';
import { queryRows } from '../../catalog/read.ts';

const { identifier, literal } = syntax;

/** The settings that change what a statement does or makes. Those of applications, with a dot, are added to them. */
const SETTINGS = `search_path TimeZone DateStyle IntervalStyle timezone_abbreviations standard_conforming_strings
  backslash_quote extra_float_digits bytea_output xmloption xmlbinary lc_monetary lc_numeric lc_time array_nulls
  transform_null_equals quote_all_identifiers check_function_bodies row_security default_text_search_config
  default_table_access_method default_toast_compression default_transaction_isolation`.split(/\s+/);

/** Each with the names of its objects, but for those that PostgreSQL itself has too. */
const EXTENSIONS = `SELECT json_build_array(extname, nspname, ARRAY(
    SELECT substring((pg_identify_object(classid, objid, 0)).identity FROM '([^.( ]+)(?:[( ]|$)') FROM pg_depend
    WHERE refclassid = 'pg_extension'::regclass AND refobjid = e.oid AND deptype = 'e'
      AND classid IN ('pg_proc'::regclass, 'pg_type'::regclass, 'pg_opclass'::regclass, 'pg_class'::regclass, 'pg_am'::regclass, 'pg_language'::regclass)
    EXCEPT SELECT proname::text FROM pg_proc WHERE oid < 16384),
    EXISTS (SELECT FROM pg_depend WHERE refobjid = e.oid AND deptype = 'e' AND classid = 'pg_opclass'::regclass) AND extname ~ '^btree_')
  FROM pg_extension e JOIN pg_namespace n ON n.oid = extnamespace WHERE extname <> 'plpgsql' ORDER BY e.oid`;

const LIKENESS = `WITH custom AS (
  SELECT split_part(entry, '=', 1) AS name FROM pg_db_role_setting, unnest(setconfig) entry
  WHERE setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
    AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user))),
wanted AS (
  SELECT name FROM pg_settings WHERE name IN (${SETTINGS.map(literal).join(', ')})
  UNION SELECT name FROM custom WHERE name LIKE '%.%' AND name NOT IN (SELECT name FROM pg_settings WHERE context <> 'user'))
SELECT json_build_object(
  'database', to_jsonb(d) || jsonb_build_object('encoding', pg_encoding_to_char(encoding)),
  'session', (SELECT json_object_agg(name, current_setting(name, true)) FROM wanted WHERE current_setting(name, true) IS NOT NULL),
  'path', current_schemas(false),
  'schemas', ARRAY(SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$|public$)'),
  'roles', ARRAY(SELECT rolname FROM pg_roles WHERE rolname !~ '^pg_'),
  'extensions', ARRAY(${EXTENSIONS}))
FROM pg_database d WHERE datname = current_database();\n`;

interface Answer extends Pick<Likeness, 'database' | 'session'> {
  path: string[];
  schemas: string[];
  roles: string[];
  extensions: [name: string, schema: string, objects: string[], addsDefaultClasses: boolean][];
}

async function readLikeness(session: Session): Promise<Likeness> {
  const answer: Answer = JSON.parse(await session.query(LIKENESS, 'read the settings'));
  const makeSchema = (name: string): string => `CREATE SCHEMA IF NOT EXISTS ${identifier(name)};`;
  const roles = answer.roles.map((name): Prerequisite => {
    const statement = literal(`CREATE ROLE ${identifier(name)}`);
    const sql = `SELECT ${statement} WHERE NOT EXISTS (SELECT FROM pg_roles WHERE rolname = ${literal(name)}) \\gexec`;
    return { type: 'role', name, usedBy: [name], sql };
  });
  const schemas = answer.schemas.map(
    (name): Prerequisite => ({
      type: 'schema',
      name,
      usedBy: answer.path.includes(name) ? undefined : [name],
      sql: makeSchema(name),
    }),
  );
  const extensions = answer.extensions.map(([name, schema, objects, addsDefaultClasses]): Prerequisite => {
    const home = answer.schemas.includes(schema) ? makeSchema(schema) : '';
    const sql = `${home}CREATE EXTENSION IF NOT EXISTS ${identifier(name)} SCHEMA ${identifier(schema)} CASCADE;`;
    // An index uses a default class without naming it.
    return {
      type: 'extension',
      name,
      usedBy: [...objects.filter(Boolean), ...(addsDefaultClasses ? [name.slice('btree_'.length)] : [])],
      sql,
    };
  });
  return { database: answer.database, session: answer.session, prerequisites: [...roles, ...schemas, ...extensions] };
}

function create(name: string, { database }: Likeness): string {
  const provider = { i: 'icu', b: 'builtin' }[database.datlocprovider ?? ''];
  const options = {
    ENCODING: database.encoding,
    LC_COLLATE: database.datcollate,
    LC_CTYPE: database.datctype,
    LOCALE_PROVIDER: provider,
    // The column has another name since version 17.
    [`${provider}_LOCALE`.toUpperCase()]: provider && (database.datlocale ?? database.daticulocale),
    ICU_RULES: database.daticurules,
  };
  const clauses = Object.entries(options).flatMap(([option, value]) => (value ? `${option} ${literal(value)}` : []));
  return `CREATE DATABASE ${identifier(name)} TEMPLATE template0 ${clauses.join(' ')};\n`;
}

const server: Server = {
  create,
  // A new database has none of another's own settings, so all are given. The last two make it quicker.
  parameters: (like) => ({ ...like.session, synchronous_commit: 'off', jit: 'off' }),
  drop: (name) => `SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
  WHERE datname = ${literal(name)} AND usename = session_user;
DROP DATABASE IF EXISTS ${identifier(name)};\n`,
  unused: `SELECT datname FROM pg_database d WHERE pg_has_role(datdba, 'USAGE')
  AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE datid = d.oid AND backend_type IS DISTINCT FROM 'autovacuum worker');\n`,
  enter: (name) => `\\connect ${name}\n`,
  grant: 'ALTER ROLE ... CREATEDB',
  roles: { create: (name) => `CREATE ROLE ${name} NOLOGIN;\n`, drop: (name) => `DROP ROLE ${name};\n` },
  copies: {
    isNear: `\\if :{?HOST}\nSELECT 1 WHERE :'HOST' ~ '^(/|@|$|localhost$|127[.][0-9.]+$|::1$)';\n\\else\nSELECT 1;\n\\endif\n`,
    list: (prefix) => `SELECT substr(datname, ${prefix.length + 1}) FROM pg_database
  WHERE starts_with(datname, ${literal(prefix)}) AND NOT datallowconn AND pg_get_userbyid(datdba) = current_user ORDER BY oid;\n`,
    // Nobody can change one that takes no connections, and pg_dumpall leaves it out.
    save: (database, copy) =>
      `CREATE DATABASE ${identifier(copy)} TEMPLATE ${identifier(database)} ALLOW_CONNECTIONS false;\n`,
    restore: (copy, database) => `CREATE DATABASE ${identifier(database)} TEMPLATE ${identifier(copy)};\n`,
  },
};

/** Of all that starts with `pg_`, these are known to speak of one database alone. */
const OF_ONE_DATABASE = `catalog temp class type enum attribute attrdef constraint index indexes namespace proc trigger
  tables views matviews policy policies sequence sequences depend inherits description extension get_\\w+def get_expr
  get_serial_sequence notify sleep typeof trigger_depth advisory_xact_lock trgm default`.split(/\s+/);

const OUTSIDE = [
  `\\bpg_(?!(?:${OF_ONE_DATABASE.join('|')})\\b)`,
  String.raw`\b(?:current_database|current_catalog|\w*regrole|has_\w+_privilege|(?:enabled|applicable)_roles|dblink\w*|lo_import|inet_server_\w+)\b`,
  String.raw`\bFOREIGN\s+(?:TABLE|SCHEMA)\b|\bCOPY\b[^;]*?\bFROM\s+(?!STDIN)`,
  // A block that goes on where a role is missing.
  String.raw`\b(?:GRANT|REVOKE|OWNER|POLICY|ROLE)\b[\s\S]*\bEXCEPTION\s+WHEN\s+(?!duplicate_\w+\s+THEN)`,
];

const copies: ScratchMaker['copies'] = {
  // The server does not list the settings of an application.
  identity: `SELECT ${literal(shortHash(process.env.PGOPTIONS ?? ''))}, version(), pg_postmaster_start_time(), pg_conf_load_time(), r,
  ARRAY(SELECT roleid FROM pg_auth_members WHERE member = r.oid ORDER BY 1),
  (SELECT md5(string_agg(name || default_version, ' ' ORDER BY name)) FROM pg_available_extensions)
FROM pg_roles r WHERE rolname = current_user;\n`,
  readsOutside: new RegExp(OUTSIDE.join('|'), 'i'),
};

/** A table has its columns and keys, and a function gives NULL. A type that is not PostgreSQL's own becomes text. */
const standIns = (paths: string): string => `SELECT json_build_array(nspname || '.' || relname,
  format('CREATE TABLE IF NOT EXISTS %I.%I (%s);', nspname, relname, concat_ws(', ',
    (SELECT string_agg(format('%I %s', attname, CASE WHEN atttypid < 16384 THEN format_type(atttypid, atttypmod) ELSE 'text' END), ', ' ORDER BY attnum)
      FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped),
    (SELECT string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)), ', ')
      FROM pg_constraint WHERE conrelid = c.oid AND contype IN ('p', 'u')))))
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname || '.' || relname IN (${paths}) AND relkind IN ('r', 'p', 'v', 'm', 'f')
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e');
SELECT json_build_array(nspname || '.' || proname,
  format('CREATE OR REPLACE FUNCTION %I.%I(%s) RETURNS %s LANGUAGE plpgsql %s AS %L;', nspname, proname,
    pg_get_function_arguments(p.oid), pg_get_function_result(p.oid), CASE provolatile WHEN 'i' THEN 'IMMUTABLE' WHEN 's' THEN 'STABLE' END,
    CASE WHEN proretset OR proallargtypes IS NOT NULL OR prorettype = 'void'::regtype THEN 'BEGIN END' ELSE 'BEGIN RETURN NULL; END' END))
FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
WHERE nspname || '.' || proname IN (${paths}) AND prokind = 'f' AND 16384 > ALL (proargtypes::oid[] || prorettype)
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = p.tableoid AND objid = p.oid AND deptype = 'e');\n`;

async function readStandIns(session: Session, paths: string[]): Promise<[string, string][]> {
  return (await queryRows(session, standIns(paths.map(literal).join(', ')), 'read the schema')) as [string, string][];
}

export const scratch: ScratchMaker = { readLikeness, readStandIns, server, copies };
