import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import { SCRATCH_PREFIX } from '../../../catalog/names.ts';

// Planning the queries of the catalog takes longer than running them, and `check` asks them hundreds of times.

/** A plan that suited a small catalog may not suit a large one, and the first is often made for an empty one. */
const FIRST_NEW_PLAN = 3;
const READS_PER_PLAN = 200;
/** Not a parameter, with which the server would plan each time. */
const IS_NAMED = "= ANY ((SELECT current_setting('gomisql.only')::text[])::text[])";

const readers = new WeakMap<Session, { reads: number; whole?: string; named?: string }>();

export function readPrepared(
  session: Session,
  selectsWhere: (test?: string) => string[],
  only?: string[],
): string | undefined {
  // A live database is read once, and gets no prepared statements.
  if (!session.info.database.startsWith(SCRATCH_PREFIX) || session.info.mayBePooled) return undefined;
  const reader = readers.get(session) ?? { reads: 0 };
  readers.set(session, reader);
  reader.reads++;

  let script = reader.reads % READS_PER_PLAN === FIRST_NEW_PLAN ? 'DISCARD PLANS;\n' : '';
  const list = `ARRAY[${only?.map(syntax.literal).join(', ')}]::text[]::text`;
  if (only) script += `SELECT FROM set_config('gomisql.only', ${list}, false);\n`;
  const form = only ? 'named' : 'whole';
  if (!reader[form]) {
    const selects = selectsWhere(only && IS_NAMED);
    script += selects.map((select, at) => `PREPARE gomisql_${form}_${at} AS ${select};\n`).join('');
    reader[form] = selects.map((_, at) => `EXECUTE gomisql_${form}_${at};\n`).join('');
  }
  return script + reader[form];
}
