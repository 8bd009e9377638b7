import type { Activity } from '../../client/activity.ts';
import type { Name } from '../../sql/cursor.ts';
import { KEY } from './lock.ts';
import { syntax } from './syntax.ts';

export const relationOf = ({ written }: Name): string => `to_regclass(${syntax.literal(written.join('.'))})`;

/** With its partitions and its heirs. */
const family = (table: Name): string => `WITH RECURSIVE family (id) AS (SELECT ${relationOf(table)}::oid
    UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = id) SELECT id FROM family`;

const HERE = 'granted AND database = (SELECT oid FROM pg_database WHERE datname = current_database())';

const sessions = (ids: string): string[] => [
  `SELECT json_build_array(pid::text, usename, extract(epoch FROM now() - coalesce(xact_start, state_change))::text,
  CASE WHEN state IS NOT NULL THEN query END, (state = 'active')::int::text, '1')
FROM pg_stat_activity WHERE pid IN (${ids}) AND pid <> pg_backend_pid() ORDER BY xact_start, pid;\n`,
];

export const activity: Activity = {
  blockers: ({ id }) => sessions(`SELECT unnest(pg_blocking_pids(${Number.parseInt(id, 10)}))`),
  holders: (table) => sessions(`SELECT pid FROM pg_locks WHERE ${HERE} AND relation IN (${family(table)})`),
  lockHolders: () =>
    sessions(
      `SELECT pid FROM pg_locks WHERE ${HERE} AND locktype = 'advisory' AND (classid::bigint << 32) + objid::bigint = ${KEY}`,
    ),
  size: (
    table,
  ) => `SELECT unnest(ARRAY[sum(greatest(reltuples::bigint, pg_stat_get_live_tuples(oid))), sum(pg_total_relation_size(oid))])
FROM pg_class WHERE relkind <> 'p' AND oid IN (${family(table)});\n`,
};
