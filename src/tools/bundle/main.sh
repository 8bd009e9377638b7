# --- The command line

usage() {
  cat <<'END'
Usage: [options] <command>
  list [--check] [--why] [name...]  show the state of each migration
  deploy [--repair] [name...]       deploy those and their dependencies, or all
  revert [--cascade] <name...>      revert migrations
  revert --to <name>                revert all but that one and its dependencies
  mark <name...>                    say that they have run, and run nothing
  unmark <name...>                  say that they have not, and run nothing
Options:
  -a ARGS      arguments for the client, as shell words (GOMISQL_ARGS)
  -b CLIENT    the command that starts the client (GOMISQL_BACKEND)
  -p DIR       refuse to run if that folder has a migration which this script lacks (GOMISQL_PATH)
  -d           show all SQL and output on stderr (GOMISQL_DEBUG)
  -q           print only what was asked for; with --check, only what is wrong
  -n           show the plan and its SQL, and change nothing
  --force      revert or unmark, if the script was made from a protected environment
  --lock-wait SECONDS  limit for waiting on another run (300)
  --pause SECONDS      wait between the ranges of a #Batch
  --version
Exit: 0 done, 1 failed or refused, 2 wrong usage, 3 state not known, 128+n signal n.
END
}

die() {
  printf 'error: %s\n' "$2" >&2
  [ -z "$said" ] || printf '%s\n' "$said" | harmless | sed '/^$/d; s/^/  /' >&2
  exit "$1"
}

# What a server says must show no value of a variable, and must not steer the terminal.
harmless() { LC_ALL=C sed -e "$secrets_script" -e "$(printf 's/\302[\200-\237]/?/g')" | tr '\001-\010\013-\037\177' '?'; }

# Takes arguments, one a line.
without_secrets() {
  sed -E "s#(://[^:/@]*):[^/]*@#\1@#; s#([?&])[a-z]*password=[^&]*&?#\1#g; s#[?&]\$##
    s/(^|[ =])[A-Za-z_]*(password|PASSWORD|PWD) *= *('([^'\\\\]|\\\\.)*'|[^ ]*)/\1/g; /^--pas[a-z]*=/d" |
    if [ "$dialect" = mysql ]; then sed '/^-p./d'; else cat; fi
}

as_words() { sed "s/'/'\\\\''/g; /[^A-Za-z0-9_.,:=@/-]/s/.*/'&'/" | tr '\n' ' ' | sed 's/ $//'; }

# Sets what stands before and after the command of a hint, so that it comes to the same database.
find_aim() {
  self=$(printf '%s\n' "$0" | as_words)
  for each in $client_variables; do
    eval "value=\${$each-}"
    [ -z "$value" ] || self="$each=$(printf '%s\n' "$value" | as_words) $self"
  done
  word=$(printf '%s\n' $backend | without_secrets | tr '\n' ' ' | sed 's/ *$//' | as_words)
  aim=$(without_secrets <"$tmp/args" | as_words | as_words)
  aim=${word:+ -b $word}${aim:+ -a $aim}
}

# As in engine/gate.ts.
require_consent() {
  [ -n "$protected_as" ] && [ -z "$force$dry" ] || return 0
  if [ -t 0 ] && [ -t 2 ]; then
    printf '%s is protected. Type its name to %s: ' "$protected_as" "$command" >&2
    read -r word && [ "$word" = "$protected_as" ] && return
  else
    said='hint: run it at a terminal and type the name, or add --force'
  fi
  die 1 "refusing to $command: $protected_as is protected; nothing was changed"
}

remark() { [ -n "$quiet" ] || printf '%s\n' "$1" >&2; }

# Takes a verb, its past, and a name.
report() { if [ -n "$dry" ]; then printf 'would %s %s\n' "$1" "$3"; elif [ -z "$quiet" ]; then printf '%s %s\n' "$2" "$3"; fi || lose_output; }

name_of() { (about "$1" && printf '%s' "$name"); }

# Sets $i.
find_named() {
  for i in $all; do about "$i" && [ "$name" = "$1" ] && return; done
  return 1
}

# Prints the SQL of this key. Most end in the number of a migration.
sql() {
  key_number=${1##*_}
  case $1:$key_number in *verify_old_* | *: | *:*[!0-9]*) common_sql "$1" ;; *) "sql_$key_number" "$1" ;; esac
}

read_arguments() {
  options=1
  while [ $# -gt 0 ]; do
    word=$1
    shift
    case $options:$word in
      1:--?*=*) set -- "${word%%=*}" "${word#*=}" "$@" ;;
      1:-[abp]?*) set -- "${word%"${word#??}"}" "${word#??}" "$@" ;;
      1:-[!-][!-]*) set -- "${word%"${word#??}"}" "-${word#??}" "$@" ;;
      1:-[abp] | 1:--args | 1:--backend | 1:--path | 1:--lock-wait | 1:--pause | 1:--to)
        # An unset variable of the caller must not send the run to some default database.
        [ -n "${1-}" ] || die 2 "$word needs a value"
        case $word in
          -a | --args) given="$given $1" ;;
          -b | --backend) backend=$1 ;;
          -p | --path) folder=$1 ;;
          --lock-wait) lock_wait=$1 ;;
          --pause) pause=$1 ;;
          --to) to=$1 ;;
        esac
        shift
        ;;
      1:--check) check=1 ;;
      1:--why) why=1 ;;
      1:-n | 1:--dry-run) dry=1 ;;
      1:-q | 1:--quiet) quiet=1 ;;
      1:-d | 1:--debug) debug=1 ;;
      1:--repair) repair=1 ;;
      1:--cascade) cascade=1 ;;
      1:--force) force=1 ;;
      1:-y | 1:--yes) ;;
      1:-h | 1:--help) usage && exit 0 ;;
      1:--version) echo "gomisql $version" && exit 0 ;;
      1:--) options='' ;;
      1:--resume) die 2 'this script cannot --resume; deploy without it shows the other ways' ;;
      1:-*) die 2 "unknown option $word" ;;
      *) read_operand "$word" ;;
    esac
  done
  case $lock_wait in *[!0-9]*) die 2 '--lock-wait must be a whole number of seconds' ;; esac
  case $pause in *[!0-9.]* | *.*.* | .) die 2 '--pause must be a number of seconds' ;; esac
  case $command:$to:$check in
    revert:*: | list::* | status::* | deploy:: | mark:: | unmark::) ;;
    *) usage >&2 && exit 2 ;;
  esac
}

read_operand() {
  if [ -z "$command" ]; then
    command=$1
  elif find_named "$1"; then
    has_names=1 && add asked "$i"
  elif [ "$command" = unmark ]; then
    words="$words $1"
  else
    die 2 "there is no migration named $1"
  fi
}

# As in the shell script, the words of -b are split at white space.
choose_client() {
  if [ -z "$backend" ] || has " $dialect_names " "$backend"; then
    ! has " $clients " "$backend" || clients="$backend $clients"
    for backend in $clients; do ! command -v "$backend" >/dev/null || break; done
  fi
  for word in $backend ''; do ! has " $clients " "${word##*/}" || break; done
  [ -n "$word" ] || die 2 "this script is for $dialect, and no word of the back end is its client: $backend"
  word=${backend%% *}
  has " $clients " "${word##*/}" || is_wrapped=1
}

# Where gomisql itself would go to another database, this script must not go to the client's default one.
choose_database() {
  if [ -z "$given" ]; then
    set -- GOMISQL_URL GOMISQL_ENV GOMISQL_CONFIG
    [ -n "$backend${GOMISQL_ARGS-}" ] || set -- "$@" DATABASE_URL
    for word; do
      eval "[ -z \"\${$word-}\" ]" || die 2 "$word is set, and this script cannot read it; name the database with -a, or unset it"
    done
    given=${GOMISQL_ARGS-}
  elif [ -n "${GOMISQL_ARGS-}" ] && [ "$(split_words "$GOMISQL_ARGS" | without_secrets)" = "$(split_words "$given")" ]; then
    # They are those of a hint, which has no password.
    given=$GOMISQL_ARGS
  elif [ -n "${GOMISQL_ARGS-}" ] && case $given in *"$GOMISQL_ARGS"*) false ;; esac; then
    echo 'warning: -a replaces GOMISQL_ARGS; to use both, add -a "$GOMISQL_ARGS"' >&2
  fi
  given=$(split_words "$given") || die 2 '-a has a quote that is never closed'
  [ -z "$given" ] || printf '%s\n' "$given" >"$tmp/args" || lacks_room
  : >>"$tmp/args"
}

# Prints them one a line, as a shell would split them. It runs none of them, and no other program gets to see one.
split_words() {
  value=$1 word='' quote='' is_word=''
  while [ -n "$value" ]; do
    row=${value%"${value#?}"} value=${value#?}
    case $quote$row in
      \\ | \"\\)
        case $quote$value in \"[!\\\"]*) word=$word$row ;; *) word=$word${value%"${value#?}"} value=${value#?} is_word=1 ;; esac
        ;;
      \' | \") quote=$row is_word=1 ;;
      \'\' | \"\") quote='' ;;
      [[:space:]]) [ -z "$is_word" ] || printf '%s\n' "$word" && word='' is_word='' ;;
      *) word=$word$row is_word=1 ;;
    esac
  done
  [ -z "$quote" ] && { [ -z "$is_word" ] || printf '%s\n' "$word"; }
}

# Whoever puts a file there expects it to run.
compare_folder() {
  [ -d "$folder" ] || return 0
  for i in $all; do about "$i" && printf '%s.sql\n' "${name##*/}" || lacks_room; done >"$tmp/names"
  # shellcheck disable=SC2010
  said=$(ls -- "$folder" | grep '\.sql$' | grep -vxF -f "$tmp/names")
  [ -z "$said" ] || die 2 "$folder has migrations that this script lacks; write it again with: gomisql bundle"
}

main() {
  wiped=' ' paused=' ' lock_wait=300 patience=10 locks=1 pipes=0 readings=0 keys='' new_keys='' password=''
  backend=${GOMISQL_BACKEND-} folder=${GOMISQL_PATH-}
  case ${GOMISQL_DEBUG:-0} in 0) ;; *) debug=1 ;; esac
  read_arguments "$@"
  [ "$command" != deploy ] || [ -n "$dry" ] || creates=1

  # Without one of these, a question would seem to have no answer.
  for tool in cat cut grep head ls mkfifo mktemp sed tail tr; do
    command -v "$tool" >/dev/null || die 3 "this script needs $tool, which is not on the PATH"
  done
  tmp=$(mktemp -d) || exit 3
  trap clean_up EXIT
  if [ -t 0 ] || [ -t 1 ] || [ -t 2 ]; then trap 'interrupt 129' HUP; else trap '' HUP; fi
  trap 'interrupt 130' INT
  trap 'interrupt 143' TERM
  # A reader that has gone must not stop a run half way, and a file that cannot grow must be heard of.
  trap : PIPE XFSZ
  choose_database
  case $command in list | status) ;; *) find_aim ;; esac
  case $command in revert | unmark) require_consent ;; esac
  choose_client
  compare_folder
  prepare "$creates"
  case $command in status) list ;; *) "$command" ;; esac
  restrict_counter
  finish 0
}
