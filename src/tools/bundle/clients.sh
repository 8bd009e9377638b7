# --- Clients: one holds the lock (descriptors 7 and 8), and one does the work (5 and 6).

client() {
  set --
  while IFS= read -r word; do set -- "$@" "$word"; done <"$tmp/args"
  start_client "$@"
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
  trap '' HUP
  [ -z "$runner" ] || end_family
  # A signal can miss a client that is just starting, but the end of its input cannot. A sender has its own descriptor.
  exec 3<&- 5>&-
  # The client first: at the end of its input it would run half a statement.
  for process in $watcher $worker $sender $holder; do kill "$process" 2>/dev/null && wait "$process" 2>/dev/null; done
  rm -rf "$tmp"
}

# shellcheck disable=SC2317
interrupt() {
  trap '' HUP
  said=''
  die "$1" "interrupted${current:+ while ${current}}; list shows where the database stands"
}
