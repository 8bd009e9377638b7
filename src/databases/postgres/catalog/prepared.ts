import type { Session } from '../../../client/session.ts';
import { syntax } from '../syntax.ts';

// Planning the queries of the catalog takes longer than running them, and `check` asks them hundreds of times.

/** So a live database, which is read once, gets no prepared statements. */
const UNPREPARED_READS = 2;
/** A plan that suited a small catalog may not suit a large one. */
const READS_PER_PLAN = 200;
/** Not a parameter, with which the server would plan each time. */
const IS_NAMED = "= ANY ((SELECT current_setting('gomisql.only')::text[])::text[])";

const readers = new WeakMap<Session, { reads: number; whole?: string; named?: string }>();

export function readPrepared(
  session: Session,
  selectsWhere: (test?: string) => string[],
  only?: string[],
): string | undefined {
  const reader = readers.get(session) ?? { reads: 0 };
  readers.set(session, reader);
  reader.reads++;
  if (reader.reads <= UNPREPARED_READS || session.info.mayBePooled) return undefined;

  let script = reader.reads % READS_PER_PLAN === 0 ? 'DISCARD PLANS;\n' : '';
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
