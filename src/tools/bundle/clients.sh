# --- Clients: one holds the lock (descriptors 7 and 8), and one does the work (5 and 6).

client() {
  set --
  while IFS= read -r word; do set -- "$@" "$word"; done <"$tmp/args"
  start_client "$@"
}

# Sends what a command says. Fails if the client ends or reports an error.
# Leaves the last row in $row, a row with #FAIL in $fail_row, and what the client complained of in $said.
send() {
  exchange "$@"
  [ -z "$has_complaints" ] || read_complaints
  [ -z "$ended" ] && { [ -z "$said" ] || ! grep -Eq "$error_pattern" "$tmp/errors"; }
}

# The same, but it only sets $ended and $has_complaints. Most answers have none, and are spared the processes.
exchange() {
  row='' fail_row='' said='' ended=1
  # A client that cannot start may have said why before anything is sent to it.
  [ -n "$just_started" ] || : >"$tmp/errors"
  just_started=''
  [ -z "$debug" ] || (printf '>>> ' && "$@") >&2
  { [ -n "$may_be_cut" ] && write_at_once "$@"; } || write_in_background "$@"
  # A forgiving client goes on without its server and prints no mark. Only the end of its input ends it.
  [ -z "$forgiving" ] || exec 5>&-
  while IFS= read -r line <&6; do
    case $line in
      *"$token") ended='' && break ;;
      *'#FAIL'*) fail_row=${fail_row:-$line} ;;
    esac
    row=$line
    [ -z "$debug" ] || printf '<<< %s\n' "$line" >&2
    [ -z "$keeping" ] || printf '%s\n' "$line" >>"$tmp/rows" 2>/dev/null || lacks_room
  done
  [ -z "$sender" ] || wait "$sender" 2>/dev/null
  sender=''
  [ -z "$ended" ] || disconnect
  # A client that outlives errors prints the mark on stderr too. Without that, an error may have been lost.
  for try in 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 last; do
    look_at_errors
    [ -z "$heard$ended" ] && [ -n "$lenient" ] || break
    [ "$try" != last ] || lacks_room
    sleep 0.1 2>/dev/null || sleep 1
  done
  [ -z "$debug" ] || grep -Ev "$noise_pattern" "$tmp/errors" | sed 's/^/<<< /' >&2
}

# It writes whole statements even if this script is killed, and any amount while we read the answer.
# It lets go of the client's output, or the two could wait for each other once nobody reads that.
write_in_background() {
  (
    exec >&5 2>/dev/null 6<&- 7>&- 8<&-
    # If it stops short of the mark, the client is ended, or we would wait for ever.
    trap 'kill "$worker"' EXIT
    trap : PIPE XFSZ
    # A copy, by which the line of an error is found.
    [ -z "$writes" ] || { "$@" && sql mark; } >>"$tmp/sent"
    "$@" && sql mark && trap - EXIT
  ) &
  sender=$!
}

# A copy of this shell costs more, the longer the history is. So what fits in any pipe goes without one, where half
# a statement could do no harm. Fails if it does not fit.
write_at_once() {
  room=4000 gathered=''
  "$@" && sql mark
  set -- $?
  room=''
  [ "$1" = 0 ] || return 1
  [ -z "$writes" ] || printf %s "$gathered" 2>/dev/null >>"$tmp/sent"
  printf %s "$gathered" 2>/dev/null >&5 || kill "$worker" 2>/dev/null
  return 0
}

# Runs a command that sends only what can do no harm if it is cut short.
harmlessly() {
  could_be_cut=$may_be_cut may_be_cut=1
  "$@"
  set -- $?
  may_be_cut=${worker:+$could_be_cut}
  return "$1"
}

# All input for a client is printed by this, or gathered while $room is set.
say() {
  [ -n "$room" ] || { printf '%s\n' "$1"; return; }
  room=$((room - ${#1} - 1))
  [ "$room" -gt 0 ] && gathered="$gathered$1
"
}

# In front of a text that is too long for `say`.
is_gathering() { [ -n "$room" ] && room=0; }

look_at_errors() {
  heard='' has_complaints=''
  while IFS= read -r line; do
    case $line in "$token") heard=1 ;; "${token}_next") ;; *"$token") heard=1 has_complaints=1 ;; *) has_complaints=1 ;; esac
  done <"$tmp/errors"
  [ -z "$line" ] || has_complaints=1
}

# Puts the last lines into $said.
read_complaints() {
  find_lines -v "$noise_pattern" "$tmp/errors"
  set --
  while IFS= read -r line; do
    [ $# -lt 20 ] || shift
    set -- "$@" "$line"
  done <"$tmp/found"
  said=''
  for line; do said="$said${said:+
}$line"; done
}

# Runs grep -E into $tmp/found, since a pipeline takes copies of this shell. Sets $line to the first, and fails if there is none.
find_lines() {
  grep -E "$@" >"$tmp/found" 2>/dev/null || [ $? = 1 ] || lacks_room
  IFS= read -r line <"$tmp/found"
}

lacks_room() {
  said=''
  die 3 "the client's answer could not be kept whole in $tmp, which may be full${current:+; that was while $current}"
}

# Prints the SQL of several keys.
# shellcheck disable=SC2317
each_sql() { for each_key; do sql "$each_key" || return; done; }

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
  until start_worker && harmlessly send sql greet; do wait_for_database; done
  said=$row
  [ -z "$row" ] || die 3 "this connection will not do (a cluster, a look-alike, a setting, or an option file's verbose); use gomisql itself"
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
  worker='' joined='' writes='' goes_on='' may_be_cut=''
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
  harmlessly send sql join || die 3 'cannot go on, for the lock was lost'
  joining=$row
  check_lock
  case $joining in
    1 | joined) joined=1 ;;
    unguarded) die 3 'cannot go on, for the lock does not keep a second connection out' ;;
    *) die 3 'cannot go on, for the lock was lost' ;;
  esac
}

check_lock() {
  echo 'SELECT 1;' 2>/dev/null >&7
  read -r row <&8 || die 3 'cannot go on, for the lock was lost'
}

require_writable() {
  [ -z "$dry" ] || return 0
  connect
  send sql read_only || die 3 'cannot ask whether the server is read-only'
  [ -z "$row" ] || die 1 "refusing to $1: $read_only; nothing was changed"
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
