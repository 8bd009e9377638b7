import type { Activity } from '../../client/activity.ts';
import { partOf } from '../../sql/cursor.ts';
import { aboutTable } from './keys.ts';
import { SLOTS } from './lock.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

const ON_THREAD = 'JOIN performance_schema.threads';
const AGE =
  '(SELECT TIMESTAMPDIFF(SECOND, MIN(trx_started), CONVERT_TZ(NOW(), @@time_zone, @@system_time_zone)) FROM information_schema.innodb_trx WHERE trx_mysql_thread_id = p.id)';
/** Only the performance schema remembers the statement of a session that is idle. */
const LAST_STATEMENT = `(SELECT MAX(sql_text) FROM performance_schema.events_statements_current ${ON_THREAD} USING (thread_id) WHERE processlist_id = p.id)`;

/** With all that the best account can see, with PROCESS alone, and with no right at all. */
function sessions(condition: string, certain: boolean): string[] {
  const details = [
    [AGE, LAST_STATEMENT],
    [AGE, 'NULL'],
    ['NULL', 'NULL'],
  ];
  return details.map(
    ([age, statement]) => `SELECT JSON_ARRAY(CONCAT(id), CONCAT(user, '@', host), CONCAT(COALESCE(${age}, time)),
  COALESCE(CONVERT(info USING utf8mb4), ${statement}), IF(info IS NULL, '0', '1'), '${Number(certain)}')
FROM information_schema.processlist p WHERE id <> CONNECTION_ID() AND ${condition} ORDER BY time DESC LIMIT 10;\n`,
  );
}

const holdingTables = (
  condition: string,
): string => `id IN (SELECT processlist_id FROM performance_schema.metadata_locks
  ${ON_THREAD} ON thread_id = owner_thread_id WHERE lock_status = 'GRANTED' AND object_type = 'TABLE' AND ${condition})`;

/** Without the performance schema, nothing says who holds a table. */
const OPEN_HERE = 'db = DATABASE() AND id IN (SELECT trx_mysql_thread_id FROM information_schema.innodb_trx)';

export const activity: Activity = {
  blockers({ id, lockName }) {
    const ours = Number.parseInt(id, 10);
    const awaited = `(object_schema, object_name) IN (SELECT object_schema, object_name FROM performance_schema.metadata_locks
  ${ON_THREAD} ON thread_id = owner_thread_id WHERE lock_status = 'PENDING' AND processlist_id = ${ours})`;
    const blocking = (
      waits: string,
      blocker: string,
      waiter: string,
    ): string => `id IN (SELECT b.trx_mysql_thread_id FROM ${waits}
  JOIN information_schema.innodb_trx b ON b.trx_id = ${blocker} JOIN information_schema.innodb_trx w ON w.trx_id = ${waiter}
  WHERE w.trx_mysql_thread_id = ${ours})`;
    const waitsForTable = `(SELECT time FROM information_schema.processlist WHERE id = ${ours} AND state LIKE 'Waiting for %lock')`;
    const waitsForRow = `EXISTS (SELECT 1 FROM information_schema.innodb_trx WHERE trx_mysql_thread_id = ${ours} AND trx_state = 'LOCK WAIT')`;
    const others = `id <> ${ours} AND id <> COALESCE(IS_USED_LOCK('gomisql ${lockName} run'), 0) AND COALESCE(state, '') NOT LIKE 'Waiting for %lock'`;
    return [
      ...sessions(`id <> ${ours} AND ${holdingTables(awaited)}`, true).slice(0, 1),
      ...sessions(
        blocking(
          'performance_schema.data_lock_waits',
          'blocking_engine_transaction_id',
          'requesting_engine_transaction_id',
        ),
        true,
      ).slice(0, 1),
      ...sessions(blocking('information_schema.innodb_lock_waits', 'blocking_trx_id', 'requesting_trx_id'), true).slice(
        0,
        2,
      ),
      ...sessions(`${others} AND ${OPEN_HERE} AND (${waitsForTable} IS NOT NULL OR ${waitsForRow})`, false).slice(0, 2),
      ...sessions(
        `${others} AND db = DATABASE() AND time >= ${waitsForTable} AND COALESCE(${SLOTS.slice(0, 4).map((slot) => `NULLIF(IS_USED_LOCK('gomisql ${lockName} ${slot}') = id, 0)`)}) IS NULL`,
        false,
      ).slice(2),
    ];
  },
  holders(table) {
    const schema = partOf(table, -2);
    const isIt = `object_schema = ${schema ? literal(schema) : 'DATABASE()'} AND object_name = ${literal(partOf(table) ?? '')}`;
    const seesLocks = '@@performance_schema AND EXISTS (SELECT 1 FROM performance_schema.metadata_locks)';
    return [
      ...sessions(holdingTables(isIt), true).slice(0, 1),
      ...sessions(`${OPEN_HERE} AND NOT (${seesLocks})`, false).slice(0, 1),
      ...sessions(
        `${OPEN_HERE} AND NOT EXISTS (SELECT 1 FROM information_schema.tables WHERE table_schema = 'performance_schema' AND table_name = 'metadata_locks')`,
        false,
      ).slice(1, 2),
    ];
  },
  lockHolders: ({ lockName }) =>
    sessions(
      `id IN (${['run', ...SLOTS].map((name) => `IS_USED_LOCK('gomisql ${lockName} ${name}')`).join(', ')})`,
      true,
    ),
  size: (table) => `SELECT table_rows FROM information_schema.tables WHERE ${aboutTable(table)}
UNION ALL SELECT data_length + index_length FROM information_schema.tables WHERE ${aboutTable(table)};\n`,
};
