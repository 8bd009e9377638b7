import { DEPENDS_ON_STATE, LOST } from '../../../core/databases/mysql/errors.ts';
import { OVERRIDES } from '../../../core/databases/mysql/launch.ts';
import { joinSql, LOCK_SOURCE, tryLockSql } from '../../../core/databases/mysql/lock.ts';
import { hiddenBodyQueries, privilegesFor } from '../../../core/databases/mysql/privileges.ts';
import { DIRTY_READS, SESSION_START } from '../../../core/databases/mysql/session.ts';
import { picksByName } from '../../../core/databases/mysql/syntax.ts';
import { shellWord } from '../../../core/names.ts';
import type { ShellDriver } from '../shell.ts';
import takePassword from './password.sh' with { type: 'text' };

/** The SQL holds nothing else that the shell would expand. */
const withLockName = (sqlFor: (name: string) => string): string => `say "${sqlFor('$lock_name').trim()}"`;

const FUNCTIONS = String.raw`# Whether the account has none of these privileges on the whole database. SHOW GRANTS has those of its roles too.
# shellcheck disable=SC2317
lacks() {
  if [ ! -e "$tmp/held" ]; then
    connect
    send say 'SELECT DATABASE();' || return 0
    database=$row
    send_keeping say 'SHOW GRANTS;' || return 0
    # One line for each grant: the verb, the databases as a pattern of the shell, and the privileges.
    tr '\140' '"' <"$tmp/rows" | tr '"' '\t' | sed -n 's/ ON \*\.\* / ON ${'\t'}%${'\t'}.* /; s/^\([A-Z]*\) \(.*\) ON ${'\t'}\(.*\)${'\t'}\.\* .*/\1${'\t'}\3${'\t'}\2/p' |
      while IFS='${'\t'}' read -r verb pattern list; do
        pattern=$(printf '%s\n' "$pattern" | sed 's/%/*/g; s/_/?/g; s/\\?/_/g')
        # shellcheck disable=SC2254
        case $database in $pattern) printf '%s,%s,\n' "$verb" "$list" | sed 's/, /,/g' ;; esac
      done >"$tmp/held"
  fi
  row="no $1 on the whole database"
  for privilege; do
    if grep -Eq "^GRANT.*,($privilege|ALL PRIVILEGES)," "$tmp/held" && ! grep -q "^REVOKE.*,$privilege," "$tmp/held"; then
      return 1
    fi
  done
}`;

/** As `readAddress` does. */
const FIND_URL = `send_keeping sql address || die 3 'cannot ask the client where it is'
  field() { sed -n "s/^$1:[[:space:]]*//p" "$tmp/rows" | sed "$2; s/%/%25/g; s/@/%40/g; s/?/%3F/g; s/#/%23/g; s/&/%26/g; s/ /%20/g"; }
  set -- "$(field 'Current user' 's/@[^@]*$//')" "$(field 'Current database' 's/^//')" "$(field 'UNIX socket' 's/^//')"
  url="mysql://$1@localhost/$2?socket=$3"
  [ -n "$3" ] || url="mysql://$1@$(field Connection 's/ via .*//; s/.*:.*/[&]/'):$(field 'TCP port' 's/^//')/$2"
  if [ -n "$3" ]; then
    export MYSQL_HOST=localhost MYSQL_UNIX_PORT="$3"
  else
    MYSQL_HOST=$(field Connection 's/ via .*//') MYSQL_TCP_PORT=$(field 'TCP port' 's/^//') && export MYSQL_HOST MYSQL_TCP_PORT
  fi`;

export const shell: ShellDriver = {
  start: `exec $backend "$@" \\\n    ${OVERRIDES.join(' ')} $forgiving`,
  prepare: 'take_password',
  variables: 'MYSQL_UNIX_PORT MYSQL_TCP_PORT MYSQL_HOST',
  functions: `${FUNCTIONS}\n${takePassword}`,
  strict: '',
  encoding: 'SET NAMES utf8mb4, autocommit = 1;\n',
  forgiving: { option: '--force', complain: (text) => `SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = '${text}';\n` },
  screen: (
    assumesEscaping,
  ) => `${SESSION_START}SHOW VARIABLES WHERE variable_name = 'wsrep_on' AND value = 'ON' OR ${DIRTY_READS};
${assumesEscaping ? "SELECT 'the migrations need backslash escapes' FROM DUAL WHERE @@sql_mode LIKE '%NO_BACKSLASH_ESCAPES%';\n" : ''}`,
  error: '^ERROR',
  fails: `^ERROR (${[...DEPENDS_ON_STATE].join('|')}) `,
  unless: 'SAVEPOINT gomisql',
  line: [' at line ', ''],
  findUrl: FIND_URL,
  lost: `^ERROR (2[0-9]{3}|${[...LOST].join('|')}) `,
  lockTimedOut: '^ERROR 1205 ',
  noise: 'unknown (option|variable) .(--)?loose-',
  notice: '^(Warning|Note) \\(Code [0-9]+\\): ',
  beforeLock: `send say "SELECT ${LOCK_SOURCE};" || die 3 'cannot take the lock'
  lock_name=$(printf %s "$row" | "$(command -v md5sum || echo md5)" | cut -c 1-32)
  [ \${#lock_name} = 32 ] || die 3 'cannot take the lock without md5sum or md5'`,
  lock: withLockName(tryLockSql),
  join: withLockName(joinSql),
  tidy: () => '',
  blindSpots: (verify) => [
    ...privilegesFor(verify).map((privileges) => `lacks ${privileges.map(shellWord).join(' ')}`),
    ...hiddenBodyQueries(verify).map(
      (query) => `${picksByName(verify.section) ? 'finds_named' : 'finds'} ${shellWord(query)}`,
    ),
  ],
};
