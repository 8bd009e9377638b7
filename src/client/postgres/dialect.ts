import { randomBytes } from 'node:crypto';
import { wordsOf } from '../../migration/reach.ts';
import { postgresSyntax } from '../../migration/syntax/postgres.ts';
import type { Dialect } from '../dialect.ts';
import { admin } from './admin.ts';
import { bulk } from './bulk.ts';
import { readErrors, readNotices } from './errors.ts';
import { blindSpots, join, STAY_OPEN, tryLock } from './guards.ts';
import { lookups } from './lookups.ts';
import { detect, hint } from './pooler.ts';
import { asStartupOptions, readUrl, setParameters } from './url.ts';

/** Only with -f does psql give line numbers. */
export const OPTIONS = ['-X', '-w', '-q', '-f', '-'];

/** A server process that was started with this name was started for us, and belongs to no pool. */
const OUR_NAME = `gomisql ${randomBytes(4).toString('hex')}`;

/** How PostgreSQL itself starts its version, and the names by which other products give themselves away. */
export const GENUINE =
  "version() ~ '^PostgreSQL [0-9]' AND version() !~* '-YB-|cockroach|redshift|materialize|risingwave'";

export const setup = String.raw`\o
\set QUIET on
\set ECHO none
\set ON_ERROR_STOP on
\set ON_ERROR_ROLLBACK off
\set AUTOCOMMIT on
\set VERBOSITY verbose
\set ECHO_HIDDEN off
\set SINGLELINE off
\set SINGLESTEP off
\set SHOW_ALL_RESULTS on
\timing off
\pset format unaligned
\pset tuples_only on
\pset expanded off
\pset fieldsep |
\pset recordsep '\n'
\pset null ''
\pset numericlocale off
\encoding UTF8
`;

/** Deferred checks must see the section's settings, so they fire first, and are then deferred again. */
export const FORGET_SESSION = String.raw`SET CONSTRAINTS ALL IMMEDIATE \; SET SESSION AUTHORIZATION DEFAULT \; RESET ROLE \; RESET ALL \;
CLOSE ALL \; DEALLOCATE ALL \; DISCARD TEMP \; DISCARD SEQUENCES;
SELECT DISTINCT format('SET CONSTRAINTS %s.%I DEFERRED', connamespace::regnamespace, conname) FROM pg_constraint c
  WHERE condeferred AND has_schema_privilege(connamespace, 'USAGE') AND NOT EXISTS (SELECT FROM pg_constraint
    WHERE connamespace = c.connamespace AND conname = c.conname AND NOT condeferrable) \gexec
`;

export const postgres: Dialect = {
  syntax: postgresSyntax,
  commands: ['psql'],
  debianPackage: 'postgresql-client',
  readUrl,
  setParameters,
  launch: ({ args, password, parameters }, filtered) => ({
    args: [...OPTIONS, ...args.filter((arg) => !/^(?:-1|--single-transaction)$/.test(arg))],
    env: {
      LANGUAGE: 'C',
      PGCLIENTENCODING: 'UTF8',
      PGCONNECT_TIMEOUT: process.env.PGCONNECT_TIMEOUT ?? '30',
      PGAPPNAME: process.env.PGAPPNAME ?? OUR_NAME,
      ...(password && { PGPASSWORD: password }),
      ...(parameters && !filtered && { PGOPTIONS: asStartupOptions(parameters) }),
    },
  }),
  // Poolers refuse options at the start. They are set later in any case.
  misconfigured: (_, stderr) => stderr.includes('unsupported startup parameter'),
  admin,

  setup,
  mark: (head, tail) => `\\echo '${head}'${tail}\n\\warn '${head}'${tail}\n`,
  lenient: { on: '\\set ON_ERROR_STOP off\n', off: '\\set ON_ERROR_STOP on\n' },
  quit: '\\q\n',
  readErrors,
  notices: { stream: 'stderr', on: '', off: '', read: readNotices },

  absent: /database ".*" does not exist/,
  greeting: `SELECT pg_backend_pid(), current_setting('standard_conforming_strings'),
  EXISTS (SELECT FROM pg_language WHERE lanname = 'plpgsql' AND has_language_privilege(oid, 'USAGE')),
  EXISTS (SELECT FROM pg_settings WHERE name = 'application_name' AND source = 'client' AND setting = '${OUR_NAME}'),
  ${GENUINE}, current_setting('idle_session_timeout', true) <> '0', current_setting('server_version_num'),
  extract(epoch FROM pg_postmaster_start_time()), current_database();\n`,
  readFacts(output) {
    const [pid, conforming, plpgsql, ours, genuine, idleLimit, version = '', started, ...name] = output.split('|');
    return {
      id: `${Number(pid)} ${Number(started)}`,
      database: name.join('|'),
      version,
      bulk: plpgsql === 't',
      backslashes: conforming === 'off',
      mayBePooled: ours !== 't',
      lookAlike: genuine !== 't',
      idleLimit: idleLimit === 't',
    };
  },
  pooler: { detect, hint },
  stayOpen: STAY_OPEN,
  lockTimeout: (seconds) => `SET lock_timeout = ${Math.max(1, Math.round(seconds * 1000))};\n`,
  hasTables: `SELECT 1 FROM pg_class c WHERE relkind IN ('r', 'p', 'f')
  AND relnamespace::regnamespace::text !~ '^(pg_|information_schema$)'
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e') LIMIT 1;\n`,
  cancel({ id }) {
    const [pid, started] = id.split(' ');
    return `SELECT pg_terminate_backend(${pid}) WHERE abs(extract(epoch FROM pg_postmaster_start_time()) - ${started}) < 0.001;\n`;
  },

  begin: 'BEGIN;\n',
  beginVerify: ({ begin }) => `${begin ?? 'BEGIN'};\n`,
  transactionalDdl: true,
  assertIdle: 'SELECT 1 / (now() = statement_timestamp())::int;\n',
  async tidy(session, section, onNotice) {
    let unset = '';
    if (section.text.includes('\\')) {
      const words = new Set(wordsOf(section.text));
      const listing = await session.send('\\set\n');
      for (const [, name = ''] of listing.output.text.matchAll(/^(\w+) = '/gm)) {
        if (/[a-z]/.test(name) && words.has(name.toLowerCase())) unset += `\\unset ${name}\n`;
      }
    }
    const { error } = await session.send(setup + unset + FORGET_SESSION + setup, { onNotice });
    return { error, initAgain: true };
  },
  reset: 'DISCARD ALL;\n',

  bulk,
  blindSpots,
  tryLock,
  join,
  concurrent: true,
  lookups,
  shell: async () => (await import('./shell.ts')).shell,
};
