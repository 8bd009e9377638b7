import { LOCK_SUFFIX } from '../../../core/databases/in-file.ts';
import { ABOUT_THE_SCHEMA, LOGGED_AS_STATE } from '../../../core/databases/sqlite/errors.ts';
import { framing } from '../../../core/databases/sqlite/framing.ts';
import { OPTIONS } from '../../../core/databases/sqlite/launch.ts';
import { JOIN, TRY_LOCK } from '../../../core/databases/sqlite/lock.ts';
import { extended, type ShellDriver } from '../shell.ts';

const LOGGED_STATE = `^\\((${LOGGED_AS_STATE.join('|')})\\) `;

const onLockFile = (sql: string): string =>
  `say '.connection 1\n.open "'"$real_file"'${LOCK_SUFFIX}"\n${sql}\n.connection 0\nSELECT 1;'`;

export const shell: ShellDriver = {
  start: `exec $backend ${OPTIONS.join(' ')} "$@"`,
  prepare: String.raw`file=$(tail -n 1 "$tmp/args")
  case $file in
    '' | -* | file:*) die 2 'end the arguments with the path of the database: -a app.db' ;;
  esac
  if [ -z "$1$is_wrapped" ] && case $(LC_ALL=C ls -d -- "$file" 2>&1) in *'No such file'*) true ;; *) false ;; esac; then
    # sqlite3 would create it.
    echo :memory: >"$tmp/args" || lacks_room
    locks=
  fi
  real_file=$(echo 'PRAGMA database_list;' | client 2>/dev/null | sed -n 's/["\\]/\\&/g; s/^0|main|//p')`,
  strict: '.bail on\n',
  isStepwise: true,
  screen: () => '.bail on\n.timeout 5000\n',
  error: `^(Parse error|Runtime error|Error)( near line [0-9]+)?: |${LOGGED_STATE}`,
  noise: '^\\([0-9]+\\) ',
  fails: `${LOGGED_STATE}|^[^:]*: (in prepare, )?${extended(ABOUT_THE_SCHEMA)}`,
  unless: String.raw`\(([2-9]|1[0-6]|2[1-9])\)$`,
  line: [' near line ', ''],
  findUrl: `{ send sql address && url=$row; } || die 3 'cannot ask the client where it is'`,
  lost: 'disk I/O error',
  lockTimedOut: 'database is locked',
  lock: onLockFile(TRY_LOCK),
  join: onLockFile(JOIN),
  tidy: () => framing.setup,
};
