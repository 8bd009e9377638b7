# --- Clients: one holds the lock (descriptors 7 and 8), and one does the work (5 and 6).

client() {
  set --
  while IFS= read -r word; do set -- "$@" "$word"; done <"$tmp/args"
  start_client "$@"
}

# Sends what a command prints. Fails if the client ends or reports an error.
# Leaves the last row in $row, a row with #FAIL in $fail_row, and what the client complained of in $said.
send() {
  row='' fail_row='' said='' ended=1
  # A client that cannot start may have said why before anything is sent to it.
  [ -n "$just_started" ] || : >"$tmp/errors"
  just_started=''
  # A copy, by which the line of an error is found.
  [ -z "$writes" ] || ("$@" && sql mark) >>"$tmp/sent"
  # In the background, so that it writes whole statements even if this script is killed.
  # If it stops short of the mark, the client is ended, or we would wait for ever.
  # It lets go of the client's output, or the two could wait for each other once nobody reads that.
  (exec >&5 2>/dev/null 6<&- 7>&- 8<&- && { ("$@" && sql mark) || kill "$worker"; }) &
  sender=$!
  # A forgiving client goes on without its server and prints no mark. Only the end of its input ends it.
  [ -z "$forgiving" ] || exec 5>&-
  while IFS= read -r line <&6; do
    case $line in
      *"$token") ended='' && break ;;
      *'#FAIL'*) fail_row=$line ;;
    esac
    row=$line
    [ -z "$keeping" ] || printf '%s\n' "$line" >>"$tmp/rows"
  done
  wait "$sender" 2>/dev/null
  sender=''
  ! has_complaints || said=$(grep -Ev "$noise_pattern" "$tmp/errors" | tail -n 20)
  if [ -n "$ended" ]; then
    disconnect
    return 1
  fi
  [ -z "$said" ] || ! grep -Eq "$error_pattern" "$tmp/errors"
}

# Whether there is more on stderr than our own marks. It spares most answers two processes.
has_complaints() {
  while IFS= read -r line; do
    case $line in "$token" | "${token}_next") ;; *) return 0 ;; esac
  done <"$tmp/errors"
  [ -n "$line" ]
}

# Prints the SQL of several keys.
# shellcheck disable=SC2317
each_sql() { for key; do sql "$key" || return; done; }

# As send, and leaves all rows in $tmp/rows.
send_keeping() {
  : >"$tmp/rows"
  keeping=1
  send "$@"
  set -- $?
  keeping=''
  return "$1"
}

connect() {
  [ -z "$worker" ] || return 0
  open_client
  [ -z "$initializes" ] || send sql init || die 3 'cannot run --init'
}

open_client() {
  tries=0
  until start_worker && send sql greet; do wait_for_database; done
  said=$row
  [ -z "$row" ] || die 3 "this connection will not do (a cluster, a look-alike, or an option file's verbose); use gomisql itself"
}

is_open_elsewhere() { [ -n "$open_elsewhere" ] && printf '%s\n' "$said" | grep -Eq "$open_elsewhere"; }

wait_for_database() {
  tries=$((tries + 1))
  { is_open_elsewhere && [ "$tries" -le "$patience" ]; } || die 3 'cannot reach the database'
  [ "$tries" != 1 ] || echo 'waiting for another process to close the database' >&2
  sleep 1
}

start_worker() {
  pipes=$((pipes + 1)) just_started=1
  : >"$tmp/sent"
  : >"$tmp/errors"
  mkfifo "$tmp/in$pipes" "$tmp/out$pipes" || die 3 'cannot make a pipe'
  # Opening one end of a pipe waits for the other: for ever, and with the lock, if this script is killed meanwhile.
  # So 3 and 4 hold both ends until each side has its own.
  # shellcheck disable=SC2094
  exec 3<>"$tmp/in$pipes" 4<>"$tmp/out$pipes" 5>"$tmp/in$pipes" 6<"$tmp/out$pipes"
  (exec <"$tmp/in$pipes" >"$tmp/out$pipes" 2>>"$tmp/errors" 3<&- 4<&- 5>&- 6<&- 7>&- 8<&- && client) &
  worker=$!
  exec 3<&- 4<&-
}

# Rolls back whatever is open.
disconnect() {
  [ -n "$worker" ] || return 0
  exec 5>&- 6<&-
  wait "$worker" 2>/dev/null
  worker='' joined='' writes=''
}

try_lock() { connect && send sql lock && { [ "$row" = 1 ] || [ "$row" = t ]; }; }

take_lock() {
  waited=0 patience=$lock_wait
  connect
  before_lock
  until try_lock; do
    case $said in '' | *'is locked'*) said='' ;; *) is_open_elsewhere && said='' || die 3 'cannot take the lock' ;; esac
    disconnect
    [ "$waited" -gt 0 ] || echo 'waiting for another deploy or revert to finish' >&2
    [ "$waited" -lt "$lock_wait" ] || die 3 "the lock was not obtained within $lock_wait s; nothing was changed"
    waited=$((waited + 1))
    sleep 1
  done
  exec 7>&5 8<&6 5>&- 6<&-
  holder=$worker worker='' patience=10
}

# A new client that has joined the lock, so that no other run starts while it lives.
connect_writer() {
  disconnect
  writes=1
  connect
  send sql join || die 3 'cannot go on, for the lock was lost'
  joining=$row
  check_lock
  case $joining in
    1 | joined) joined=1 ;;
    unguarded) die 3 'cannot go on, for the lock does not keep a second connection out' ;;
    *) die 3 'cannot go on, for the lock was lost' ;;
  esac
}

check_lock() {
  (trap '' PIPE && echo 'SELECT 1;' >&7) 2>/dev/null
  read -r row <&8 || die 3 'cannot go on, for the lock was lost'
}

connect_once() { [ -n "$joined" ] || connect_writer; }

# shellcheck disable=SC2317
clean_up() {
  # A signal can miss a client that is just starting, but the end of its input cannot. A sender has its own descriptor.
  exec 3<&- 5>&-
  # The client first: at the end of its input it would run half a statement.
  for process in $runner $worker $sender $holder; do kill "$process" 2>/dev/null && wait "$process" 2>/dev/null; done
  rm -rf "$tmp"
}

# shellcheck disable=SC2317
interrupt() {
  said=''
  die "$1" "interrupted${current:+ while ${current}}; list shows where the database stands"
}

# --- Verdicts

# Sets $verdict to passes, fails or unknown, and $reason. With a second argument, inside the open transaction.
verify() {
  verdict=unknown asking=$1
  # A new client would not see the transaction, which has gone with the old one.
  [ $# = 1 ] || [ -n "$worker" ] || return 0
  connect
  if [ $# -gt 1 ]; then set -- "$1" savepoint undo; else set -- "$1" "begin_verify_$1" rollback; fi
  if send sql "$2"; then
    if send sql "verify_$1"; then
      verdict=passes said=$fail_row
      [ -z "$fail_row" ] || verdict=fails
    elif grep -E "$error_pattern" "$tmp/errors" | head -n 1 | grep -E "$fails_pattern" | grep -Evq "$unless_pattern"; then
      verdict=fails
    fi
  fi
  reason=$said
  [ -z "$worker" ] || send sql "$3" || verdict=unknown reason=$said
  said=$reason
  # A client that goes on to write must be as new.
  if [ "$3" = rollback ] && has "$sticky_verifys${joined:+$single_verifys}" "$1"; then disconnect; fi
}

# Asks those of the Verifys in $2 that are only SELECTs, all in one go. $1 is inside, outside, or survey.
# Sets $agreed to those that pass and $denied to those that fail. Any other must be asked by itself.
ask_many() {
  agreed=' ' denied=' ' batch='' complained=''
  for each in $2; do has "$single_verifys" "$each" || batch="$batch $each"; done
  # Where an error ends the client, it would take the open transaction with it.
  if [ -z "$batch" ] || [ "$1$lenient" = inside ]; then return 0; fi
  connect
  [ "$1$lenient" != survey ] || change_to_forgiving
  # shellcheck disable=SC2086
  send_keeping batch_sql "$1" $batch
  [ -z "$forgiving" ] || { disconnect && forgiving=''; }
  marks=0 erred=' ' fatal=' ' complained=$said said=''
  [ -z "$complained" ] || sort_errors
  # The marks count from 1: those before a Verify are odd, and those after it even.
  # shellcheck disable=SC2086
  set -- $batch
  marks=0 fail_row=''
  while IFS= read -r line; do
    case $line in
      *"${token}_next") marks=$((marks + 1)) ;;
      *'#FAIL'*) fail_row=1 && continue ;;
      *) continue ;;
    esac
    [ $((marks % 2)) = 0 ] || { fail_row='' && continue; }
    if has "$fatal" $((marks - 2)) || has "$fatal" $((marks - 1)) || has "$erred" $((marks - 2)); then
      return 0
    elif [ -n "$fail_row" ] || has "$erred" $((marks - 1)); then
      denied="$denied$1 "
    else
      agreed="$agreed$1 "
    fi
    fail_row=''
    shift
  done <"$tmp/rows"
}

# shellcheck disable=SC2317
batch_sql() {
  place=$1
  shift
  [ -z "$forgiving" ] || each_sql greet ${initializes:+init} || return
  sql lenient
  for asking; do
    if [ "$place" = inside ]; then
      each_sql savepoint next "verify_$asking" undo lenient next || return
    else
      each_sql "begin_verify_$asking" next ${forgiving:+complain} "verify_$asking" rollback next ${forgiving:+complain} || return
    fi
  done
  sql strict
}

# By the number of marks before it, each first error goes into $erred if it fails a Verify, and else into $fatal.
sort_errors() {
  grep -E "$error_pattern|${token}_next" "$tmp/errors" | while IFS= read -r line; do
    case $line in
      *"${token}_next"*) marks=$((marks + 1)) && is_first=1 ;;
      *) [ -z "${is_first-1}" ] || { printf '%s\n' "$line" && echo "$marks" >&9 && is_first=''; } ;;
    esac
  done >"$tmp/firsts" 9>"$tmp/places"
  failures=" $(grep -nE "$fails_pattern" "$tmp/firsts" | cut -d : -f 1 | tr '\n' ' ')"
  exceptions=" $(grep -nE "$unless_pattern" "$tmp/firsts" | cut -d : -f 1 | tr '\n' ' ')"
  at=0
  while read -r marks; do
    at=$((at + 1))
    if has "$failures" "$at" && ! has "$exceptions" "$at"; then erred="$erred$marks "; else fatal="$fatal$marks "; fi
  done <"$tmp/places"
}

# Puts a client that outlives errors in place of the worker. It takes one send, which has to greet it too.
change_to_forgiving() {
  disconnect
  forgiving=$forgiving_option
  start_worker
}

# As verify, but it takes the answer of the last ask_many if there is one.
recall() {
  if has "$agreed" "$1"; then verdict=passes; elif has "$denied" "$1"; then verdict=fails; else verify "$@"; fi
}

# Of the migrations in $1, those that have something left to ask go into $askable.
find_askable() {
  askable=''
  for each in $1; do ! has_verify "$each" || askable="$askable $each"; done
}

# Whether a query for what is hidden prints a row, or fails.
# shellcheck disable=SC2317
finds() {
  connect
  ! send printf '%s\n' "$1" || [ -n "$row" ]
}

# The same, but only a name counts that is in the Verify of migration $i.
# shellcheck disable=SC2317
finds_named() {
  connect
  send_keeping printf '%s\n' "$1" || return 0
  [ -s "$tmp/rows" ] && row=$(sql "verify_$i" | grep -iwF -f "$tmp/rows")
}
