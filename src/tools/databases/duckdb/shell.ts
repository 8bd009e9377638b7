import { ABOUT_THE_MACHINE, ABOUT_THE_STATE, ERROR_START } from '../../../core/databases/duckdb/errors.ts';
import { framing } from '../../../core/databases/duckdb/framing.ts';
import { OPTIONS } from '../../../core/databases/duckdb/launch.ts';
import { IS_ON_LOCK_FILE } from '../../../core/databases/duckdb/lock.ts';
import { MOVES_SESSION } from '../../../core/databases/duckdb/session.ts';
import { LOCK_SUFFIX } from '../../../core/databases/in-file.ts';
import { extended, printing, type ShellDriver } from '../shell.ts';

export const shell: ShellDriver = {
  start: `DUCKDB_AGENT_MODE=0 && export DUCKDB_AGENT_MODE && exec $backend ${OPTIONS.join(' ')} "$@"`,
  prepare: String.raw`file=$(tail -n 1 "$tmp/args")
  case $file in
    '' | -*) die 2 'end the arguments with the path of the database: -a app.db' ;;
  esac
  if [ -z "$1$is_wrapped" ] && case $(LC_ALL=C ls -d -- "$file" 2>&1) in *'No such file'*) true ;; *) false ;; esac; then
    # The client would create it.
    echo :memory: >"$tmp/args" || lacks_room
    locks=
  fi
  real_file=$({ readlink -f -- "$file" 2>/dev/null || printf '%s\n' "$file"; } | sed 's/["\\]/\\&/g')`,
  strict: '.bail on\n',
  screen: () => '.bail on\n',
  error: `^${extended(ERROR_START)}`,
  fails: `^${extended(ABOUT_THE_STATE)}`,
  unless: extended(ABOUT_THE_MACHINE),
  // Its errors name no line.
  line: ['^@', ''],
  findUrl: `{ send sql address && url=$row; } || die 3 'cannot ask the client where it is'`,
  lost: '^FATAL Error: ',
  lock: `say '.open "'"$real_file"'${LOCK_SUFFIX}"'\n${printing(IS_ON_LOCK_FILE)}`,
  tidy: (init) => `${framing.setup}RESET search_path;\n${MOVES_SESSION.test(init) ? init : ''}`,
};
