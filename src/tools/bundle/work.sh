# --- The work of a step: SQL, ranges or a program; and where it went wrong.

# Fails if its transaction is to be tried again.
# Sends the section in legs, each of which ends where a row with #FAIL could come. The word for each leg says what is
# changed if it fails: nothing (idle), nothing that a rollback can undo (whole), or anything (part).
run_legs() {
  leg=0
  for harm in $legs; do
    leg=$((leg + 1))
    until run_leg; do
      if may_try_again; then
        if [ -n "$undoable" ]; then abandon_receipt; return 1; fi
        connect_writer && continue
      fi
      case $harm in idle | whole) fail_step "$harm" ;; *) fail_step ;; esac
    done
  done
}

# Whether a transaction, or a leg that is safe to repeat, has run into the lock timeout. It then lets the others through.
may_try_again() {
  eval "value=\$${action}_repeatable"
  [ "$tried" -lt "$retries" ] && { [ -n "$undoable" ] || has " $value " "$leg"; } || return 1
  [ -n "$lock_pattern" ] && find_lines "$lock_pattern" "$tmp/errors" || return 1
  complaint=$said
  disconnect
  [ -n "$undoable" ] || is_safe_in_new_session || { said=$complaint && return 1; }
  tried=$((tried + 1))
  printf 'warning: %s waited too long for a lock; trying again (%s of %s)\n' "$name" "$tried" "$retries" >&2
  sleep $((tried < 6 ? 1 << (tried - 1) : 30))
}

# No stored code keeps anything in a session, and the statement that failed has left no row.
is_safe_in_new_session() {
  connect
  send sql session_code && [ -z "$row" ] || return 1
  ! has "$traits" may_escape || ! escapes_rollback "escapes_${action}_$number"
}

# Passes on the server's messages. After a failure, $said starts with the place in the file.
run_leg() {
  send_keeping with_notices "leg${leg}_${action}_$number"
  set -- $?
  [ -z "$notice_pattern" ] || { [ ! -s "$tmp/rows" ] && [ -z "$said" ]; } || cat "$tmp/rows" "$tmp/errors" | grep -E "$notice_pattern" |
    sed 's/^psql:[^ ]* //; s/:  [0-9A-Z]\{5\}:/:/' | harmless >&2
  if [ "$1" != 0 ]; then locate "leg${leg}_${action}_$number"; elif [ -n "$fail_row" ]; then said=$(printf '%s\nit printed %s' "$source_file" "$fail_row"); fi
  [ "$1$fail_row" = 0 ]
}

# shellcheck disable=SC2317
with_notices() { sql notices_on && sql "$1" && sql notices_off; }

# The client counts the lines of all that it was sent, and $tmp/sent holds those.
locate() {
  at=$(printf '%s\n' "$said" | grep -E "$error_pattern" | sed -n "s/.*$before_line\([0-9][0-9]*\)$after_line.*/\1/p" | head -n 1)
  [ -n "$at" ] || { said=$(printf '%s\n%s' "$source_file" "$said") && return; }
  at=$((at - $(grep -c '' "$tmp/sent") + $(each_sql "$1" notices_off mark | grep -c '')))
  places=$(sql "places_$1")
  place=$at:$at:$((${places%% *} + at - 1))
  for each in $places; do
    case $each in *:*) place=$each ;; *) continue ;; esac
    [ "${each%%:*}" -lt "$at" ] || break
  done
  at=${place#*:} own_line=${place##*:}
  statement=$(sql "$1" | sed -n "$((${at%:*} > 0 ? ${at%:*} : 1))p" | as_written | cut -c 1-200)
  said=$(printf '%s:%s\n%s | %s\n' "$source_file" "$own_line" "$own_line" "$statement" &&
    printf '%s\n' "$said" | sed -n "/${before_line}[0-9]/,\$ { s/${before_line}[0-9][0-9]*$after_line//; p; }")
}

# Leaves out where row security is switched, and the values of variables.
as_written() { harmless | sed -E 's/^(SELECT WHERE set_config.*IS NULL|SET row_security = off|RESET row_security); //; /^RESET row_security;$/d; s/^ ([^ ])/\1/'; }

# What a dry run prints in place of a step.
show_step() {
  how=' (not in a transaction)'
  ! has "$traits" atomic || how=''
  range_first=":'batch_first'" range_last=":'batch_last'" leg=0
  if [ "$action" = deploy ] && [ -n "$range_key" ]; then how=" (for each $range_size rows of $range_key)"; fi
  printf '%s\n' "-- $action $name$how"
  for harm in $legs; do leg=$((leg + 1)) && sql "leg${leg}_${action}_$number" | as_written | sed '1{/^$/d;}'; done
  echo || lose_output
}

# --- Ranges, as in engine/runner/ranges.ts.

# Sets $range_done, $end_key and $range_rows to how far an earlier run has come.
read_progress() {
  load "here_$receipt"
  write_sql read_progress || die 3 "cannot read how far $name has come"
  # shellcheck disable=SC2086
  set -- $row
  case $#:${1-}:${2-}:${3-} in [46]:ranges:"$range_hash":[0-9]*) ;; *) set -- - - - '?' ;; esac
  range_rows=$3 range_done=${4#-} end_key=${5--} begun_here=1
  end_key=${end_key#-}
  case $3 in *[!0-9]*) false ;; *) literal_of "${range_done:-t}" && literal_of "${end_key:-t}" ;; esac ||
    die 1 "cannot go on with $name: nothing says how far it has come"
  [ -z "$range_done" ] || [ "${6--}" = "$range_values" ] ||
    die 1 "cannot go on with $name: some of its ranges are done, with other values of its variables or with unknown ones; use gomisql itself"
}

# Sets $literal, unless the key is not in the form that the queries give.
literal_of() {
  case $1 in
    n | n*[!0-9.e+-]* | [tb]*[!0-9A-Fa-f]*) return 1 ;;
    n*) literal="(${1#n})" ;;
    b*) literal="$before_bytes'${1#b}'" ;;
    t*) literal=$text_opening$(printf '%s\n' "${1#t}" | sed "s/../$text_byte&/g")$text_closing ;;
    *) return 1 ;;
  esac
}

run_ranges() {
  send sql "key_$number" || fail_range
  key_kind=$row
  has "$key_kinds" "$key_kind" || fail_range "is not a unique key that can be taken in ranges: $key_kind"
  send sql "nulls_$number" || fail_range
  [ -z "$row" ] || fail_range 'is NULL in some rows, which no range would hold'
  ! escapes_rollback "escapes_deploy_$number" || fail_range 'cannot be taken in ranges, since the Deploy uses a table without transactions'
  while find_range; do
    load "here_$receipt"
    range_rows=$((range_rows + range_size))
    reached="ranges $range_hash $range_rows $last_key $end_key $range_values"
    { send sql "begin_deploy_$number" && write_sql note_progress; } || fail_range
    { leg=1 && run_leg; } || fail_range
    send sql commit || die 3 "the commit of a range of $name failed, so the outcome is not known; to go on: $self deploy$aim"
    range_done=$last_key
    [ -n "$is_full" ] || break
    [ -z "$pause" ] || sleep "$pause"
    if has "$traits" sticky; then connect_writer; else check_lock; fi
  done
}

find_keys() {
  send_keeping sql "$1_${key_kind}_$number" || fail_range
  first_key='' last_key='' is_full=''
  while IFS='|	' read -r which value; do
    case $which in
      first) first_key=$value ;;
      end) last_key=${last_key:-$value} end_key=${end_key:-$value} ;;
      last) last_key=$value is_full=1 ;;
    esac
  done <"$tmp/rows"
}

# Fails when all are done.
find_range() {
  [ -n "$end_key" ] || find_keys first
  if [ -n "$range_done" ] && [ -n "$end_key" ]; then
    { literal_of "$range_done" && range_after=$literal && literal_of "$end_key"; } || fail_range 'has a value that cannot be written as a literal'
    range_end=$literal
    find_keys next
  fi
  [ -n "$first_key" ] || return 1
  { [ "$first_key" != "$range_done" ] && literal_of "$end_key" && literal_of "$first_key" && range_first=$literal && literal_of "$last_key"; } ||
    fail_range 'has a value that cannot be written as a literal'
  range_last=$literal
}

fail_range() {
  [ $# = 0 ] || said=$(printf '%s:%s\n%s %s' "$source_file" "$range_line" "$range_key" "$1")
  [ -n "$range_done" ] || fail_step idle
  said=$(printf '%s\nhint: to go on with the next range: %s deploy%s' "$said" "$self" "$aim")
  fail_step
}

# --- Programs, as in engine/runner/program.ts.

# Sets $folder and $url, or ends the run before anything has changed.
find_program() {
  case $0 in */*) beside=${0%/*}/ ;; *) beside=./ ;; esac
  case $program_folder in /*) set -- "$program_folder" ;; *) set -- "$beside$program_folder" "./$program_folder" ;; esac
  for folder in "$@" "$beside"; do [ ! -d "$folder" ] || break; done
  eval "set -- $program"
  said="$source_file:$program_line"
  (CDPATH='' cd -- "$folder" && command -v -- "$1" >/dev/null) || die 1 "$name failed to deploy and changed nothing: there is no $1"
  find_url
}

# It keeps the input of the clients open. So if this script is killed, the lock lasts as long as the program or a child of it.
run_program() {
  family=GOMISQL_PROGRAM_$$_$number
  [ -z "$open_elsewhere" ] || disconnect
  eval "set -- $program"
  mkfifo "$tmp/program$number" || die 3 'cannot make a pipe'
  exec 9<>"$tmp/program$number"
  (exec <"$tmp/program$number" 5>&- 6<&- 7>&- 8<&- 9<&- && pass_on_output) >&2 &
  reader=$!
  (
    unset GOMISQL_ARGS GOMISQL_BACKEND GOMISQL_ENV
    export DATABASE_URL="$url" GOMISQL_URL="$url" "$family=1"
    CDPATH='' cd -- "$folder" && exec "$@" </dev/null >"$tmp/program$number" 2>&1 6<&- 8<&- 9<&-
  ) &
  runner=$!
  /bin/sh -c "$family_script" sh watch "$family" "$runner" >/dev/null 2>&1 6<&- 8<&- 9<&- &
  watcher=$!
  wait "$runner"
  set -- "$1" $?
  runner=''
  [ "$2" = 0 ] || end_family
  kill "$watcher" 2>/dev/null && wait "$watcher" 2>/dev/null
  watcher=''
  echo "$token" >&9 && wait "$reader"
  exec 9<&-
  said=$(printf '%s:%s\n%s exited with code %s' "$source_file" "$program_line" "$1" "$2")
  [ "$2" = 0 ] || give_up
  said=''
  if [ -n "$open_elsewhere" ]; then connect_writer; else check_lock; fi
}

# Up to the token, since a child of the program may keep its output open. Most lines are spared the processes.
pass_on_output() {
  while IFS= read -r row; do
    line=${row%"$token"}
    value=''
    while [ -n "$password" ] && case $line in *"$password"*) ;; *) false ;; esac do
      value="$value${line%%"$password"*}***" line=${line#*"$password"}
    done
    line=$value$line
    case $line in
      *[![:print:]]* | *://*:*@* | *password=*) printf '%s\n' "$line" | sed -E 's#(://[^:/@ ]*:)[^/ ]*@#\1***@#g; s/(password=)[^& ]*/\1***/g' | harmless ;;
      '') [ -n "$row" ] || echo ;;
      *) if [ -n "$secrets_script" ]; then printf '%s\n' "$line" | harmless; else printf '%s\n' "$line"; fi ;;
    esac
    case $row in *"$token") return ;; esac
  done
}

end_family() { /bin/sh -c "$family_script" sh end "$family" "$runner"; }
