// The counter, and its witnesses: the tables that were there before it. A backup that lacks the counter makes them all
// anew, with other OIDs, and no ALTER, TRUNCATE or VACUUM does.

import type { ReceiptStore } from '../../client/receipts.ts';
import { COUNTER, RECEIPT_PREFIX } from '../../plan/receipt.ts';
import { atHome, home, IS_OWN_TABLE, NAMED, standsInFor } from './home.ts';

const WITNESSES = `${RECEIPT_PREFIX}witnesses`;
const COLUMNS = '(number bigint PRIMARY KEY)';

/** The OIDs of the oldest tables in that schema, or in the database if it has none. */
const tablesIn = (schema: string): string => `(SELECT string_agg(oid::text, ',') FROM (
  SELECT c.oid, rank() OVER (ORDER BY nspname <> ${schema}) FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE nspname !~ '^(pg_|information_schema$)' AND relname !~ '^${RECEIPT_PREFIX}' AND ${IS_OWN_TABLE}
  ORDER BY 2, 1 LIMIT 100) oldest WHERE rank = 1)`;

/** A dump makes a table's checks before its key. So a check that is newer than the key is the one that we made. */
const hasNoWitness = (
  table: string,
): string => `EXISTS (SELECT FROM pg_constraint mark JOIN pg_constraint key USING (conrelid)
  WHERE conrelid = to_regclass(${table}) AND mark.conname = '${WITNESSES}' AND key.contype = 'p' AND key.oid < mark.oid
    AND NOT EXISTS (SELECT FROM pg_class WHERE relkind IN ('r', 'p')
      AND oid::text = ANY (string_to_array(split_part(pg_get_constraintdef(mark.oid), '''', 2), ','))))`;

const RENEW = String.raw`SELECT format('ALTER TABLE %s DROP CONSTRAINT ${WITNESSES}', oid::regclass)
  || coalesce(', ADD CONSTRAINT ${WITNESSES} CHECK (''' || ${tablesIn(":'gomisql_home'")} || ''' IS NOT NULL)', '')
FROM pg_class WHERE oid = to_regclass(${atHome(COUNTER)}) AND pg_has_role(relowner, 'USAGE')
  AND ${hasNoWitness(atHome(COUNTER))} \gexec
`;

/** A subscriber stops for good at a row of a table that it lacks. The error takes the new table back. */
const REQUIRE_UNPUBLISHED = `SELECT (''gomisql: the publication '' || pubname || '' would send the new table ${COUNTER} to subscribers ''
     ''that lack it; first make it on each of them and here, and refresh their subscriptions: CREATE TABLE ''
     || quote_ident(schemaname) || ''.${COUNTER} ${COLUMNS}'')::int
   FROM pg_publication_tables WHERE schemaname = %1$L AND tablename = ''${COUNTER}''
     AND EXISTS (SELECT FROM pg_replication_slots WHERE database = current_database() AND plugin = ''pgoutput'');`;

/**
 * Takes the right to change it from all but those who may deploy. Default privileges and a grant on all tables reach
 * it too. Where everyone may create, such a grant is known by its being more than the UPDATE that a deploy needs.
 */
const RESTRICT = String.raw`SELECT DISTINCT format('REVOKE INSERT, UPDATE, DELETE, TRUNCATE ON %s FROM %s CASCADE', c.oid::regclass,
  CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
FROM pg_class c, aclexplode(relacl) WHERE c.oid = to_regclass(${atHome(COUNTER)}) AND pg_has_role(relowner, 'USAGE')
  AND current_setting('transaction_read_only') = 'off' AND grantee <> relowner
  AND privilege_type IN ('INSERT', 'UPDATE', 'DELETE', 'TRUNCATE')
  AND CASE WHEN grantee = 0 THEN true WHEN has_schema_privilege('public', relnamespace, 'CREATE') THEN privilege_type <> 'UPDATE'
    ELSE NOT has_schema_privilege(grantee, relnamespace, 'CREATE') END \gexec
`;

const REQUIRE_RIGHT = String.raw`SELECT format('DO %L', format('BEGIN RAISE insufficient_privilege USING MESSAGE = %L; END', format(
  'this role may not advance the counter; have %s run: GRANT UPDATE ON %I.${COUNTER} TO %I;', relowner::regrole, :'gomisql_home', current_user)))
FROM pg_class WHERE oid = to_regclass(${atHome(COUNTER)}) AND NOT has_table_privilege(oid, 'UPDATE') \gexec
`;

/** Every account must be able to read it, as each can read the receipts. */
const create = (witnesses: string): string => String.raw`SELECT format(
  'CREATE TABLE %1$I.${COUNTER} ${COLUMNS};
   ${REQUIRE_UNPUBLISHED}
   INSERT INTO %1$I.${COUNTER} VALUES (0); GRANT SELECT ON %1$I.${COUNTER} TO PUBLIC;'
  || CASE WHEN oids = '' THEN '' ELSE 'ALTER TABLE %1$I.${COUNTER} ADD CONSTRAINT ${WITNESSES} CHECK (%2$L IS NOT NULL)' END,
  :'gomisql_home', oids)
FROM (VALUES ('${witnesses}')) witnesses (oids) WHERE to_regclass(${atHome(COUNTER)}) IS NULL \gexec
SELECT format('ALTER TABLE %s ADD CONSTRAINT %I CHECK (true)', c.oid::regclass, mark)
FROM pg_class c, ${NAMED} path (named), LATERAL (SELECT ${standsInFor('named')}) name (mark)
WHERE c.oid = to_regclass(${atHome(COUNTER)}) AND pg_has_role(relowner, 'USAGE')
  AND named <> :'gomisql_home' AND (:'gomisql_home' = current_user OR named <> ALL (current_schemas(false)))
  AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conname = mark) \gexec
${RESTRICT}${witnesses && RENEW}`;

export const counter: ReceiptStore['counter'] = {
  read: (anchors) => `SELECT format('SELECT min(number) FROM %I.${COUNTER} HAVING count(*) = 1', gomisql_home)
FROM (${home(anchors)}) home WHERE NOT ${hasNoWitness(`format('%I.${COUNTER}', gomisql_home)`)} \\gexec\n`,
  create,
  rights: { require: REQUIRE_RIGHT, restrict: RESTRICT },
  failing: (message, source) => `SELECT (left(number::text, 0) || '${message}')::int FROM ${source};\n`,
  witnesses: {
    find: (anchors) => `SELECT ${tablesIn('gomisql_home')} FROM (${home(anchors)}) home;\n`,
    renew: RENEW,
  },
};
