import { wordsOf } from '../../migration/reach.ts';
import type { Section } from '../../migration/section.ts';
import type { Session } from '../session.ts';

/** Any number would do, as long as it never changes. Advisory locks are per database. */
const KEY = '29114490274607468';

/** Takes the lock alone, then holds it shared so that our own writers can join. */
export const TRY_LOCK = `SELECT set_config('idle_session_timeout', '0', false) WHERE current_setting('idle_session_timeout', true) <> '0';
SELECT CASE WHEN pg_try_advisory_lock(${KEY})
  THEN CASE WHEN pg_try_advisory_lock_shared(${KEY}) THEN pg_advisory_unlock(${KEY}) END END;\n`;
export const JOIN = `SELECT pg_try_advisory_lock_shared(${KEY});\n`;

export async function tryLock(session: Session): Promise<boolean> {
  return (await session.query(TRY_LOCK, 'take the lock')).endsWith('t');
}

export async function join(session: Session): Promise<boolean> {
  return (await session.query(JOIN, 'join the lock')) === 't';
}

/** Behind a pooler in transaction mode, two clients share a server process or one client moves between several. */
export async function screen(session: Session, connect: () => Promise<Session>): Promise<string | undefined> {
  if (!session.facts.pooled) return undefined;
  const other = await connect();
  const seen = new Map([session, other].map((each) => [each, new Set<string>()]));
  for (const each of [session, other, session, session, other, other, session]) {
    seen.get(each)?.add(await each.query('SELECT pg_backend_pid();\n', 'connect'));
  }
  await other.close();
  const processes = [...seen.values()].flatMap((ids) => [...ids]);
  if (processes.length === 2 && processes[0] !== processes[1]) return undefined;
  return (
    'this connection goes through a pooler in transaction mode, where neither the lock nor session settings hold; ' +
    'connect to PostgreSQL directly, or through a pool in session mode'
  );
}

export const HIDDEN = `SELECT 'schema ' || nspname FROM pg_namespace
  WHERE NOT has_schema_privilege(oid, 'USAGE') AND nspname = ANY (
    SELECT replace(btrim(entry, ' "'), '$user', current_user)
    FROM unnest(string_to_array(current_setting('search_path'), ',')) entry)
UNION ALL SELECT 'table ' || relname FROM pg_class
  WHERE relkind IN ('r', 'p', 'v', 'f') AND relnamespace::regnamespace::text !~ '^(pg_|information_schema$)'
    AND NOT pg_has_role(relowner, 'USAGE') AND NOT has_table_privilege(oid, 'INSERT, UPDATE, DELETE, REFERENCES, TRIGGER');\n`;

export async function blindSpots(session: Session, failed: Section[]): Promise<(string | undefined)[]> {
  const hidden = (await session.query(HIDDEN, 'read privileges')).split('\n');
  const schema = hidden.find((entry) => entry.startsWith('schema '));
  return failed.map(({ text }) => {
    if (schema)
      return `this role has no USAGE on ${schema}, which is in its search_path, so what is there looks absent`;
    if (!/\binformation_schema\b/i.test(text)) return undefined;
    const words = new Set(wordsOf(text));
    const table = hidden.find((entry) => words.has(entry.slice('table '.length).toLowerCase()));
    return (
      table && `information_schema hides things about ${table} from this role; ask pg_catalog, or use the table's owner`
    );
  });
}
