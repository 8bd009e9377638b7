import { ABOUT_POLICIES, DOUBT, HIDES_ROWS, SEVERITIES } from '../../../core/databases/postgres/errors.ts';
import { framing } from '../../../core/databases/postgres/framing.ts';
import { OPTIONS } from '../../../core/databases/postgres/launch.ts';
import { JOIN, TRY_LOCK } from '../../../core/databases/postgres/lock.ts';
import { BLINDNESS } from '../../../core/databases/postgres/privileges.ts';
import { FORGET_SESSION, GENUINE, OVERRIDES } from '../../../core/databases/postgres/session.ts';
import { shellWord } from '../../../core/names.ts';
import { extended, printing, type ShellDriver } from '../shell.ts';
import takePassword from './password.sh' with { type: 'text' };

const { error, fatal, warning, notice } = SEVERITIES;

export const shell: ShellDriver = {
  start: `LANGUAGE=C PGCLIENTENCODING=UTF8 PGCONNECT_TIMEOUT=\${PGCONNECT_TIMEOUT:-30} exec $backend ${OPTIONS.join(' ')} "$@"`,
  variables: 'PGSERVICE PGDATABASE PGUSER PGPORT PGHOST',
  functions: takePassword,
  prepare: `[ -n "$is_wrapped" ] || take_password
  # Verifys alone keep nothing in a session, so they may go through any pooler.
  case $command:$initializes in list: | status:) return ;; esac
  open_client
  send say 'SELECT pg_backend_pid();' || die 3 'cannot reach the database'
  ours=$row other=$({ sql greet && echo 'SELECT pg_backend_pid();'; } | client 2>/dev/null)
  # In transaction mode, two clients share a server process or one client moves between several.
  for _ in 1 2 3; do
    { send say 'SELECT pg_backend_pid();' && [ -n "$other" ]; } || die 3 'cannot reach the database'
    if [ "$row" != "$ours" ] || [ "$row" = "$other" ]; then
      die 3 'this connection goes through a pooler in transaction mode; use the direct connection to PostgreSQL'
    fi
  done
  disconnect`,
  strict: '\\set ON_ERROR_STOP on\n',
  encoding: "SET client_encoding = 'UTF8';\n",
  screen: (
    assumesEscaping,
  ) => `${OVERRIDES}SELECT 'this server is not PostgreSQL, so its rollbacks are not known' WHERE NOT (${GENUINE});
${assumesEscaping ? "SELECT 'the migrations need standard_conforming_strings' WHERE current_setting('standard_conforming_strings') = 'off';\n" : ''}`,
  error: `^psql:[^ ]* (${error}|${fatal}|error) ?:`,
  fails: `^psql:[^ ]* (${error}) ?:  [0-9A-Z]{5}:`,
  unless: `^psql:[^ ]* (${error}) ?:  ${extended(DOUBT)}`,
  line: ['psql:[^ :]*:', ': '],
  findUrl: `url=$(printf '%s\\n' "$given" | grep -E '^postgres(ql)?://' | head -n 1)
  [ -n "$url" ] || { send sql address && url=$row; } || die 3 'cannot ask the client where it is'
  if [ -s "$tmp/args" ] && [ -z "$is_wrapped" ]; then
    for word in PGHOST:HOST PGPORT:PORT PGUSER:USER PGDATABASE:DBNAME; do
      send say "\\\\echo :\${word#*:}" && export "\${word%:*}=$row"
    done
  fi`,
  lost: `(${fatal}) ?:|connection to server|server closed`,
  lockTimedOut: ':  55P03:',
  notice: `^psql:[^ ]* (${warning}|${notice}) ?:`,
  hint: [extended(HIDES_ROWS), ABOUT_POLICIES],
  lock: printing(TRY_LOCK),
  join: printing(JOIN),
  tidy: (init) => framing.setup + FORGET_SESSION + framing.setup + OVERRIDES + init,
  blindSpots: (verify) =>
    BLINDNESS.filter(({ bearsOn }) => bearsOn(verify)).map(
      ({ query, byName }) => `${byName ? 'finds_named' : 'finds'} ${shellWord(query)}`,
    ),
};
