# --- Sending SQL to the client that does the work, and reading its answer.

# Sends what a command says. Fails if the client ends or reports an error.
# Leaves the last row in $row, a row with #FAIL in $fail_row, and what the client complained of in $said.
send() {
  exchange "$@"
  [ -z "$has_complaints" ] || read_complaints
  [ -z "$ended" ] && { [ -z "$said" ] || ! find_lines "$error_pattern" "$tmp/errors"; }
}

# The same, but it only sets $ended and $has_complaints. Most answers have none, and are spared the processes.
exchange() {
  row='' fail_row='' said='' ended=1
  # A client that cannot start may have said why before anything is sent to it.
  [ -n "$just_started" ] || : >"$tmp/errors"
  just_started=''
  [ -z "$debug" ] || (printf '>>> ' && "$@") | harmless >&2
  if gather "$@"; then write_short; else write_long "$@"; fi
  # A forgiving client goes on without its server and prints no mark. Only the end of its input ends it.
  [ -z "$forgiving" ] || exec 5>&-
  while IFS= read -r line <&6; do
    case $line in
      *"$token") ended='' && break ;;
      *'#FAIL'*) fail_row=${fail_row:-$line} ;;
    esac
    row=$line
    [ -z "$debug" ] || printf '<<< %s\n' "$line" | harmless >&2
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
  [ -z "$debug" ] || grep -Ev "$noise_pattern" "$tmp/errors" | harmless | sed 's/^/<<< /' >&2
}

# Puts what a command says into $gathered, and fails if that is more than fits in any pipe.
gather() {
  room=4000 gathered=''
  "$@" && sql mark
  set -- $?
  room=''
  return "$1"
}

# If it stops short of the mark, the client is ended, or we would wait for ever.
write_short() {
  # A copy, by which the line of an error is found.
  [ -z "$writes" ] || printf %s "$gathered" 2>/dev/null >>"$tmp/sent"
  if [ -n "$may_be_cut" ]; then
    printf %s "$gathered" 2>/dev/null >&5
  else
    # A process of its own writes whole statements even if this script is killed.
    # But each copy of this shell costs more, the longer the history is.
    (printf %s "$gathered" >&5) 2>/dev/null &
    sender=$!
    wait "$sender" 2>/dev/null
  fi || kill "$worker" 2>/dev/null
  sender=''
}

# The same, while we read the answer. It lets go of the client's output, or the two could wait for each other once
# nobody reads that.
write_long() {
  (
    exec >&5 2>/dev/null 6<&- 7>&- 8<&-
    (
      trap : PIPE XFSZ
      [ -z "$writes" ] || { "$@" && sql mark; } >>"$tmp/sent"
      "$@" && sql mark
    ) || kill "$worker"
  ) &
  sender=$!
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
  [ -z "$hint_pattern" ] || ! find_lines "$hint_pattern" "$tmp/errors" || said="$said
hint: $hint_text"
}

# Runs grep -E into $tmp/found, since a pipeline takes copies of this shell.
# Sets $line to the first, and fails if there is none.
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

# Runs a command that sends, and leaves all rows in $tmp/rows.
keeping_rows() {
  : >"$tmp/rows"
  keeping=1
  "$@"
  set -- $?
  keeping=''
  return "$1"
}

send_keeping() { keeping_rows send "$@"; }
