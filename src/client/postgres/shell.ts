import { extended, printing, type ShellDialect } from '../shell.ts';
import { FORGET_SESSION, OPTIONS, setup } from './dialect.ts';
import { DOUBT } from './errors.ts';
import { HIDDEN, JOIN, TRY_LOCK } from './guards.ts';

export const shell: ShellDialect = {
  start: `LANGUAGE=C PGCLIENTENCODING=UTF8 PGCONNECT_TIMEOUT=\${PGCONNECT_TIMEOUT:-30} exec psql ${OPTIONS.join(' ')} "$@"`,
  strict: '\\set ON_ERROR_STOP on\n',
  screen: (assumesEscaping) => `SELECT 'it goes through a pooler; connect to PostgreSQL directly' FROM pg_settings
  WHERE name = 'application_name' AND source <> 'client';
${assumesEscaping ? "SELECT 'the migrations need standard_conforming_strings' WHERE current_setting('standard_conforming_strings') = 'off';\n" : ''}`,
  error: '^psql:[^ ]* (ERROR|FATAL|PANIC|error):',
  fails: '^psql:[^ ]* ERROR:  [0-9A-Z]{5}:',
  unless: `^psql:[^ ]* ERROR:  ${extended(DOUBT)}`,
  lost: 'FATAL:|PANIC:|connection to server|server closed',
  lock: printing(TRY_LOCK),
  join: printing(JOIN),
  tidy: (init) => setup + FORGET_SESSION + setup + init,
  blindSpot: (verify) => (/\binformation_schema\b/i.test(verify) ? HIDDEN : `${HIDDEN.split('\nUNION ALL')[0]};\n`),
};
