import { createHash } from 'node:crypto';
import type { Sessions } from '../../client/driver.ts';
import type { SessionSettings } from '../../client/endpoint.ts';
import { movesNames } from '../../sql/session-use.ts';
import { LOCK_SOURCE } from './lock.ts';
import { READS_UTF8, syntax } from './syntax.ts';

/** All that parts MariaDB from Oracle's MySQL and its relatives, going by what the server says of itself. */
export interface Flavour {
  /** `BEGIN NOT ATOMIC` and `EXECUTE IMMEDIATE`. */
  compoundStatements: boolean;
  /** `INSERT ... RETURNING`. */
  returning: boolean;
  /** Whose columns information_schema has. */
  catalog: 'mariadb' | 'oracle';
}

export function flavourOf(version: string): Flavour {
  const mariadb = version.includes('MariaDB');
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const since = (wanted: number): boolean => mariadb && (major > 10 || (major === 10 && minor >= wanted));
  return { compoundStatements: since(2), returning: since(5), catalog: mariadb ? 'mariadb' : 'oracle' };
}

/** Connection numbers are small, so another server behind the same address would have the same ones. */
const SERVER = 'CRC32(CONCAT(@@hostname, @@port, @@server_id))';

/** With another value, each of these could garble text, hide a row or an error from a Verify, or end an idle connection. */
export const SESSION_START = `SET autocommit = 1, completion_type = 0, wait_timeout = 2147483, sql_select_limit = 18446744073709551615,
  sql_big_selects = 1, sql_auto_is_null = 0, ${READS_UTF8},
  group_concat_max_len = CAST(GREATEST(@@group_concat_max_len, 1024) AS UNSIGNED)
  /*M! , max_error_count = GREATEST(@@max_error_count, 64) */
  /*!80003 , information_schema_stats_expiry = 0 */;\n`;

/** The setting has two names, and no server has both for sure. */
export const DIRTY_READS = "variable_name IN ('tx_isolation', 'transaction_isolation') AND value = 'READ-UNCOMMITTED'";

const NAMES_VARIABLE = '(^|[^[:alnum:]_@])@[^@]';
const SETS_VARIABLE =
  '@[^[:space:]]+[[:space:]]*:=|(set|into|call[^;]*)[[:space:](]*@|,[[:space:]]*@[^[:space:],]+[[:space:]]*=';

export const sessions: Sessions = {
  greeting: `${SESSION_START}SELECT CONCAT_WS('|', CONNECTION_ID(), ${SERVER}, VERSION(), @@sql_mode, HEX(${LOCK_SOURCE}), DATABASE());
SHOW VARIABLES WHERE variable_name IN ('wsrep_on', 'wsrep_node_name') OR ${DIRTY_READS};\n`,
  readServerInfo(output) {
    const [connection, server, version = '', mode = '', lockSource = '', ...name] = output
      .replace(/\n(?:wsrep|tx|transaction)_.*/gs, '')
      .split('|');
    return {
      id: `${Number(connection)} ${Number(server)}`,
      database: name.join('|'),
      version,
      lockName: createHash('md5').update(Buffer.from(lockSource, 'hex')).digest('hex'),
      bulk: flavourOf(version).compoundStatements && !mode.includes('ORACLE'),
      node: /^wsrep_on\tON$/m.test(output) ? (/^wsrep_node_name\t(.*)/m.exec(output)?.[1] ?? '') : undefined,
      oddDefaults: /_isolation\tREAD-UNCOMMITTED$/m.test(output),
      backslashes: !mode.includes('NO_BACKSLASH_ESCAPES'),
    };
  },
  overrides: 'SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED;\n',
  readOnly: `SHOW VARIABLES WHERE value <> 'OFF'
  AND variable_name IN ('read_only', 'innodb_read_only', 'tx_read_only', 'transaction_read_only');\n`,
  readFresh: 'SET SESSION wsrep_sync_wait = 15;\n',
  setParameters,
  lockTimeout(seconds) {
    const whole = Math.max(1, Math.ceil(seconds));
    return `SET SESSION lock_wait_timeout = ${whole}, SESSION innodb_lock_wait_timeout = ${whole};\n`;
  },
  settings: `SELECT DATABASE(), @@sql_mode, @@time_zone, @@collation_connection, @@foreign_key_checks, @@unique_checks,
  @@sql_log_bin, @@default_storage_engine, @@auto_increment_increment, @@group_concat_max_len LIMIT 1;\n`,
  listSessionCode: (anyVariable) => `WITH code (name, body) AS (
  SELECT CONVERT(routine_name USING utf8mb4), CAST(routine_definition AS BINARY) FROM information_schema.routines
    WHERE routine_schema = DATABASE()
  UNION ALL SELECT CONVERT(event_object_table USING utf8mb4), CAST(action_statement AS BINARY) FROM information_schema.triggers
    WHERE event_object_schema = DATABASE()
  UNION ALL SELECT CONVERT(table_name USING utf8mb4), '-' FROM information_schema.views WHERE table_schema = DATABASE())
SELECT name FROM code WHERE EXISTS (SELECT 1 FROM code
  WHERE COALESCE(LOWER(CONVERT(body USING utf8mb4)), '') REGEXP '${anyVariable ? NAMES_VARIABLE : SETS_VARIABLE}|last_insert_id|lastval|previous +value|temporary|^$');\n`,
  lockTimedOut: /\(1205\)$/,
  listColumns: `SELECT CONCAT(table_name, '|', column_name) FROM information_schema.columns WHERE table_schema = DATABASE();\n`,
  countTables: `SELECT IF(DATABASE() IS NULL, 2, COUNT(*))
  FROM (SELECT 1 FROM information_schema.tables WHERE table_schema = DATABASE() LIMIT 2) found;\n`,
  cancel({ id }) {
    const [connection, server] = id.split(' ');
    return `SET @id = IF(${SERVER} = ${server} AND CONNECTION_ID() > ${connection}, ${connection}, 0);\nKILL @id;\n`;
  },
  async tidy(session, section) {
    const { database } = session.info;
    const moved = database && movesNames(section);
    const reply = moved ? await session.send(`USE ${syntax.identifier(database)};\n`) : undefined;
    return { error: reply?.error, initAgain: false };
  },
  reset: 'connect\n',
  reconnects: true,
};

function setParameters(parameters: SessionSettings): string {
  const assignments = Object.entries(parameters).map(
    ([name, value]) => `SESSION ${name} = ${/^\d+$/.test(value) ? value : syntax.literal(value)}`,
  );
  return `SET ${assignments.join(', ')};\n`;
}
