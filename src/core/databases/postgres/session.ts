import type { Sessions } from '../../client/driver.ts';
import type { Endpoint, SessionSettings } from '../../client/endpoint.ts';
import type { Session } from '../../client/session.ts';
import { wordsOf } from '../../sql/mentions.ts';
import { framing } from './framing.ts';
import { OUR_NAME } from './launch.ts';
import { syntax } from './syntax.ts';

/** How PostgreSQL itself starts its version, and the names by which other products give themselves away. */
export const GENUINE =
  "version() ~ '^PostgreSQL [0-9]' AND version() !~* '-YB-|cockroach|redshift|materialize|risingwave'";

/** Deferred checks must see the section's settings, so they fire first, and are then deferred again. */
export const FORGET_SESSION = String.raw`SET CONSTRAINTS ALL IMMEDIATE \; SET SESSION AUTHORIZATION DEFAULT \; RESET ROLE \; RESET ALL \;
CLOSE ALL \; DEALLOCATE ALL \; DISCARD TEMP \; DISCARD SEQUENCES;
SELECT DISTINCT format('SET CONSTRAINTS %s.%I DEFERRED', connamespace::regnamespace, conname) FROM pg_constraint c
  WHERE condeferred AND has_schema_privilege(connamespace, 'USAGE') AND NOT EXISTS (SELECT FROM pg_constraint
    WHERE connamespace = c.connamespace AND conname = c.conname AND NOT condeferrable) \gexec
`;

/** Those that are not as we need them. Without `check_asserts`, every ASSERT of a Verify would hold. */
const ODD_SETTINGS = `(VALUES ('idle_session_timeout', '0'), ('plpgsql.check_asserts', 'on'), ('gin_fuzzy_search_limit', '0'),
  ('quote_all_identifiers', 'off')) wanted (name, value) WHERE current_setting(name, true) <> value`;

export const OVERRIDES = `SELECT 1 FROM (SELECT count(set_config(name, value, false)) FROM ${ODD_SETTINGS}) done WHERE count < 0;\n`;

export const sessions: Sessions = {
  greeting: `SELECT pg_backend_pid(), current_setting('standard_conforming_strings'),
  EXISTS (SELECT FROM pg_language WHERE lanname = 'plpgsql' AND has_language_privilege(oid, 'USAGE')),
  EXISTS (SELECT FROM pg_settings WHERE name = 'application_name' AND source = 'client' AND setting = '${OUR_NAME}'),
  ${GENUINE}, EXISTS (SELECT FROM ${ODD_SETTINGS}), current_setting('server_version_num'),
  extract(epoch FROM pg_postmaster_start_time()), current_database();\n`,
  readServerInfo(output) {
    const [pid, conforming, plpgsql, ours, genuine, odd, version = '', started, ...name] = output.split('|');
    return {
      id: `${Number(pid)} ${Number(started)}`,
      database: name.join('|'),
      version,
      bulk: plpgsql === 't',
      backslashes: conforming === 'off',
      mayBePooled: ours !== 't',
      lookAlike: genuine !== 't',
      oddDefaults: odd === 't',
    };
  },
  pooler: { detect: isPooled, hint: wayAroundPooler },
  overrides: OVERRIDES,
  readOnly: "SELECT 1 WHERE current_setting('transaction_read_only') = 'on';\n",
  setParameters,
  lockTimeout: (seconds) => `SET lock_timeout = ${Math.max(1, Math.round(seconds * 1000))};\n`,
  noLockTimeout: 'SET lock_timeout = 0;\n',
  settings: `SELECT current_user, session_user;
SELECT name, setting FROM pg_catalog.pg_settings WHERE source = 'session' AND name !~ 'timeout$' ORDER BY name;\n`,
  listSessionCode: () => `WITH own AS (SELECT proname, prosrc FROM pg_proc p WHERE oid >= 16384
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid AND deptype = 'e'))
SELECT name FROM (SELECT proname FROM own
  UNION SELECT relname FROM pg_class WHERE oid >= 16384 AND (relhastriggers OR relhasrules)) code (name)
WHERE EXISTS (SELECT FROM own WHERE prosrc ~* 'set_config|currval|lastval|setseed|[[:<:]]temp(orary)? +table|set +[a-z_]+[.]');\n`,
  lockTimedOut: /\(55P03\)/,
  listColumns: `SELECT concat(nullif(table_schema, current_schema) || '.', table_name, '|', column_name)
  FROM information_schema.columns WHERE table_schema !~ '^(pg_|information_schema$)';\n`,
  countTables: `SELECT count(*) FROM (SELECT FROM pg_class c WHERE relkind IN ('r', 'p', 'f')
  AND relnamespace::regnamespace::text !~ '^(pg_|information_schema$)'
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e') LIMIT 2) found;\n`,
  cancel({ id }) {
    const [pid, started] = id.split(' ');
    return `SELECT pg_terminate_backend(${pid}) WHERE abs(extract(epoch FROM pg_postmaster_start_time()) - ${started}) < 0.001;\n`;
  },
  async tidy(session, section, onNotice) {
    let unset = '';
    if (section.statements.some(({ commands }) => commands.length > 0)) {
      const words = new Set(wordsOf(section.text));
      const listing = await session.send('\\set\n');
      for (const [, name = ''] of listing.output.text.matchAll(/^(\w+) = '/gm)) {
        if (/[a-z]/.test(name) && words.has(name.toLowerCase())) unset += `\\unset ${name}\n`;
      }
    }
    const { error } = await session.send(framing.setup + unset + FORGET_SESSION + framing.setup, { onNotice });
    return { error, initAgain: true };
  },
  reset: 'DISCARD ALL;\n',
  undo({ text }) {
    const stored = /\\gset\b/.test(text)
      ? Array.from(text.matchAll(/\bAS\s+([a-z]\w*)/gi), ([, name = '']) => name.toLowerCase())
      : [];
    const names = [...Array.from(text.matchAll(/\\set\s+([a-z]\w*)/g), ([, name]) => name), ...stored];
    return Array.from(new Set(names), (name) => `\\unset ${name}\n`).join('');
  },
};

function setParameters(parameters: SessionSettings): string {
  const { literal } = syntax;
  const calls = Object.entries(parameters).map(
    ([name, value]) => `set_config(${literal(name)}, ${literal(value)}, false)`,
  );
  return `SELECT FROM (SELECT ${calls.join(', ')}) settings;\n`;
}

/** Behind a pooler in transaction mode, two clients share a server process or one client moves between several. */
async function isPooled(session: Session, connect: () => Promise<Session>): Promise<boolean> {
  const other = await connect();
  const seen = new Map([session, other].map((each) => [each, new Set<string>()]));
  for (const each of [session, other, session, session, other, other, session]) {
    seen.get(each)?.add(await each.query('SELECT pg_backend_pid();\n', 'connect'));
  }
  await other.close();
  const processes = [...seen.values()].flatMap((ids) => [...ids]);
  return processes.length !== 2 || processes[0] === processes[1];
}

function wayAroundPooler({ args }: Endpoint): string {
  const words = args.join(' ');
  const [, endpoint, domain] = /(?<![\w-])([\w-]+)-pooler(\.[\w.-]+)/.exec(words) ?? [];
  if (endpoint) return `use the direct connection: the host ${endpoint}${domain}, without -pooler`;
  if (/\b6543\b/.test(words)) return "use the direct connection, or the pooler's session mode: port 5432, not 6543";
  return 'use the direct connection to PostgreSQL, or a pool in session mode';
}
