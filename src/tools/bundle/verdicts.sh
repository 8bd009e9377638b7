# --- Verdicts

# Sets $verdict to passes, fails or unknown, and $reason. With a second argument, inside the open transaction.
verify() {
  verdict=unknown asking=$1
  # A new client would not see the transaction, which has gone with the old one.
  [ $# = 1 ] || [ -n "$worker" ] || return 0
  connect
  if [ $# -gt 1 ]; then set -- "$1" savepoint undo; else set -- "$1" "begin_verify_$1" "end_verify_$1"; fi
  how_sent=harmlessly
  ! is "$1" single_verifys || how_sent=''
  if harmlessly send sql "$2"; then
    if $how_sent send sql "verify_$1"; then
      verdict=passes said=$fail_row
      [ -z "$fail_row" ] || verdict=fails
    elif is_failing_error; then
      verdict=fails
    fi
  fi
  reason=$said
  [ -z "$worker" ] || harmlessly send sql "$3" || verdict=unknown reason=$said
  said=$reason
  # A client that goes on to write must be as new.
  if [ "$3" != undo ] && is "$1" "sticky_verifys${joined:++single_verifys}"; then disconnect; fi
}

# Whether the first error is one that fails a Verify.
is_failing_error() {
  find_lines "$error_pattern" "$tmp/errors" || return 1
  printf '%s\n' "$line" 2>/dev/null >"$tmp/firsts" || lacks_room
  grep -Eq "$fails_pattern" "$tmp/firsts" && grep -Evq "$unless_pattern" "$tmp/firsts"
}

# Asks those of the Verifys in $2 that are only SELECTs, all in one go. $1 is inside, outside, or survey.
# Those that pass go into agreed, and those that fail into denied. Any other must be asked by itself.
ask_many() {
  drop agreed+denied+batched $2
  is_due=''
  for each in $2; do
    case $each in old_*) ;; *) has_verify "$each" && ! is "$each" single_verifys || continue ;; esac
    add batched "$each"
    is_due=1
  done
  # Where an error ends the client, it would take the open transaction with it.
  if [ -z "$is_due" ] || [ "$1$lenient" = inside ]; then return 0; fi
  connect
  [ "$1$lenient" != survey ] || change_to_forgiving
  keeping_rows harmlessly exchange batch_sql "$1" "$2"
  trusted=''
  : >"$tmp/places"
  [ -z "$forgiving" ] || disconnect
  [ -z "$has_complaints$forgiving" ] || sort_errors
  forgiving=''
  read_answers "$2" <"$tmp/rows" 9<"$tmp/places"
}

# shellcheck disable=SC2317
batch_sql() {
  [ -z "$forgiving" ] || each_sql greet ${initializes:+init} || return
  sql lenient
  for asking in $2; do
    if ! is "$asking" batched; then
      continue
    elif [ -n "$goes_on" ] && [ "$1" = inside ]; then
      # On SQLite a SELECT cannot write, and going back to a savepoint would read the whole schema anew.
      each_sql next "verify_$asking" next || return
    elif [ "$1" = inside ]; then
      each_sql savepoint next "verify_$asking" undo lenient next || return
    else
      each_sql "begin_verify_$asking" next ${forgiving:+complain} "verify_$asking" rollback next ${forgiving:+complain} || return
    fi
  done
  [ -n "$goes_on" ] || sql strict
}

# Each Verify stands between two marks, on stderr too. This keeps the first error after each mark in $tmp/firsts, and
# the number of marks before it in $tmp/places. $trusted is the first such number of an error that fails no Verify.
sort_errors() {
  marks=0 is_first=1
  find_lines "$error_pattern|${token}_next" "$tmp/errors"
  echo "$token" 2>/dev/null >>"$tmp/found" || lacks_room
  while IFS= read -r line; do
    case $line in
      *"${token}_next"*) marks=$((marks + 1)) is_first=1 && continue ;;
      "$token") ;;
      *) [ -n "$is_first" ] || continue ;;
    esac
    if [ $((marks % 2)) = 0 ]; then line='outside a Verify'; fi
    { printf '%s\n' "$line" && echo "$marks" >&9; } 2>/dev/null || lacks_room
    is_first=''
  done <"$tmp/found" >"$tmp/firsts" 9>"$tmp/places"
  at=1
  ! find_lines -nv "$fails_pattern" "$tmp/firsts" || at=${line%%:*}
  if find_lines -n "$unless_pattern" "$tmp/firsts" && [ "${line%%:*}" -lt "$at" ]; then at=${line%%:*}; fi
  while read -r trusted && [ "$at" -gt 1 ]; do at=$((at - 1)); done <"$tmp/places"
  trusted=${trusted:-0}
}

# The rows are on stdin, and the places of the errors on descriptor 9. An answer counts only if its end is read.
read_answers() {
  marks=0
  read -r next_error <&9
  for each in $1; do
    is "$each" batched || continue
    read_to_mark && read_to_mark && [ "$marks" -le "${trusted:-$marks}" ] || return 0
    if [ "$next_error" = $((marks - 1)) ]; then fail_row=1 && read -r next_error <&9; fi
    if [ -n "$fail_row" ]; then add denied "$each"; else add agreed "$each"; fi
  done
}

read_to_mark() {
  fail_row=''
  while IFS= read -r line; do
    case $line in *"${token}_next") marks=$((marks + 1)) && return ;; *'#FAIL'*) fail_row=1 ;; esac
  done
  return 1
}

# Puts a client that outlives errors in place of the worker. It takes one send, which has to greet it too.
change_to_forgiving() {
  disconnect
  forgiving=$forgiving_option
  start_worker
}

# As verify, but it takes the answer of the last ask_many if there is one. Each is good for one time.
recall() {
  if is "$1" agreed; then verdict=passes; elif is "$1" denied; then verdict=fails; else verify "$@"; fi
  drop agreed+denied "$1"
}

# A pass that would have come anyway is no verdict. With #Once, the receipt decides.
doubt_idle_verify() {
  [ "$verdict" = passes ] && is "$1" idle_verifys && ! is "$1" with_once || return 0
  verdict=unknown reason='its Verify cannot fail for its Deploy' said=$reason
}

# Whether a query for what is hidden prints a row, or fails.
# shellcheck disable=SC2317
finds() {
  connect
  ! send say "$1" || [ -n "$row" ]
}

# The same, but only a name counts that is in the Verify of migration $i.
# shellcheck disable=SC2317
finds_named() {
  connect
  send_keeping say "$1" || return 0
  [ -s "$tmp/rows" ] && row=$(sql "verify_$i" | grep -iwF -f "$tmp/rows")
}
