# --- Running one Deploy or Revert, as in engine/rules.ts.

# Sets $traits and $legs for that section of the migration which `about` has been asked of.
traits_of() { eval "traits=\" \$$1_traits \" legs=\$$1_legs"; }

# Runs the Deploy or Revert of a migration, and commits it if its own Verify turns and the others still pass.
step() {
  action=$1 number=$2
  about "$number"
  traits_of "$action"
  [ -z "$dry" ] || { show_step && return; }
  current="${action}ing $name"
  if [ "$action" = deploy ]; then want=passes wrong='fails after its Deploy'; else want=fails wrong='still passes after its Revert'; fi
  look_for_receipt
  choose_strictness
  # A #Once file that is in the plan is due, since under the lock nothing else writes its receipt. So is one with a note.
  if [ -z "$receipt$noted" ] && has_verify "$number"; then
    [ -z "$lenient" ] || ask_many outside "$number"
    recall "$number"
    doubt_idle_verify "$number"
    [ "$verdict" != unknown ] || die 3 "cannot tell whether $name is deployed, so it was not ${action}ed"
    [ "$verdict" != "$want" ] || return 0
  fi
  tried=0
  open_step
  if [ -n "$range_key" ]; then
    run_ranges
  elif [ -n "$program" ]; then
    run_program
  else
    until run_legs; do look_for_receipt; open_step; done
  fi
  if [ "$action" = deploy ]; then
    retire $retires
  else
    for part in $retires; do get retired "${part%%:*}" && without "$value" "$part" && put retired "${part%%:*}" "$left"; done
  fi
  close_step
  [ -n "$quiet" ] || if [ "$kind" = migration ]; then printf '%sed %s\n' "$action" "$name"; else printf 'ran %s\n' "$name"; fi || lose_output
  current=''
}

# After a Verify that has failed, sqlite3 cannot be made to stop at errors again, and a new one reads the whole schema.
# So it is kept, with $goes_on set, while all that it is sent is one statement at a time, or SELECTs.
choose_strictness() {
  [ "$suspects" != all ] || suspects=$all
  if has "$traits" stepwise && [ -z "$receipt$noted" ] && ! any_is single_verifys "$number" $suspects; then
    connect_once
    goes_on=1
  elif [ -n "$goes_on" ]; then
    disconnect
  fi
}

open_step() {
  inside='' proven='' undoable='' fate='may be partly applied' begun_here='' opened_here='' range_done='' end_key='' range_rows=0
  [ "$action" = deploy ] || fate='may be partly reverted' range_key='' program=''
  if [ -n "$joined" ]; then check_lock; else connect_writer; fi
  ! has "$traits" noted || noted=note
  if has "$traits" atomic; then
    inside=1 undoable=1
    ! has "$traits" may_escape || ! escapes_rollback "escapes_${action}_$number" || undoable=''
    [ -n "$undoable$receipt" ] || [ "$kind" != migration ] || noted=note
    connect_once
  fi
  [ -z "$program" ] || find_program
  reached="ranges ${range_hash-} 0 - - ${range_values-}"
  if [ -n "$range_key" ] && has "$paused" "$number"; then
    read_progress
  elif ! receipt_step before; then
    [ -z "$noted" ] || refuse_without_note
    die 1 "cannot write the receipt of $name"
  fi
  [ -z "$range_key" ] || progress_tables="$progress_tables$progress "
  [ -z "$undoable" ] || fate='was rolled back' may_be_cut=1
  [ -z "$inside" ] || { send sql "begin_${action}_$number" && receipt_step first; } || fail_step
}

close_step() {
  if [ -n "$inside" ]; then
    ! has "$traits" untidy || send sql tidy || fail_step
    { renew_witnesses && receipt_step last; } || fail_step
    # Where an error ends the client or the transaction, a Verify that must fail would take the Revert with it.
    if [ "$action" = deploy ] || [ "$lenient$savepoints" = 11 ]; then proven=1 && prove inside; fi
    send sql commit || die 3 "the commit of $name failed, so the outcome is not known; list shows where the database stands"
    may_be_cut=''
  elif ! harmlessly send sql idle; then
    die 1 "$name failed to $action: it left a transaction open, which was rolled back"
  fi
  if has "$traits" untidy || [ "$action" = revert ]; then disconnect; fi
  fate='could not be rolled back'
  [ -n "$inside" ] || renew_witnesses || fail_step
  receipt_step after || die 1 "$name was ${action}ed, but its receipt or note is not up to date; list shows where it stands"
  # What a section leaves in its session could have fooled a Verify that shared it.
  if [ -z "$proven" ] || has "$traits" sticky; then prove; fi
}

# A table that a section drops or makes anew must not look like a restore.
renew_witnesses() { [ -z "$has_counter_table$witnesses" ] || ! has "$traits" drops || write_sql renew_witnesses; }

# $1 is the word for the leg that has failed, unless that may have changed anything.
fail_step() {
  # Only the server's own error shows that a statement had no effect.
  if printf '%s\n' "$said" | grep -Eq "$lost_pattern" || { [ -n "$ended" ] && ! find_lines "$error_pattern" "$tmp/errors"; }; then
    die 3 "the connection was lost while $current; it $fate"
  fi
  complaint=$said
  disconnect
  if [ "${1-}" = whole ] && has "$traits" may_escape && escapes_rollback "escapes_${action}_$number"; then shift; fi
  said=$complaint
  if [ -n "$undoable" ]; then abandon_receipt; elif [ $# = 0 ] || [ -n "$found" ]; then give_up; elif abandon_receipt; then fate='changed nothing'; fi
  die 1 "$name failed to $action and $fate"
}

# After a failure half way. A program, or one statement that works in steps, is run again while its Verify asks for that.
give_up() {
  complaint=$said
  if [ -n "$noted" ] && has "$traits" mends_itself && verify "$number" && [ "$verdict" != "$want" ] && [ "$verdict" != unknown ]; then
    abandon_receipt
  elif [ -n "$receipt$noted" ] && [ -z "$range_key" ]; then
    complaint=$(printf '%s\n' "$complaint" && ways_out)
  fi
  said=$complaint
  die 1 "$name failed to $action and $fate"
}

ways_out() {
  plain=$name typed=$quoted
  if [ "$action" = deploy ]; then describe_cause begun; else describe_cause undoing; fi | sed 1d
}

prove() {
  [ "$kind" = migration ] || return 0
  if [ "$action" = revert ] || [ "$suspects" = all ]; then suspects=$all; fi
  others=''
  for other in $suspects; do
    # On a database that was empty, one that could do no harm by running again waits for the last check.
    if [ "$action" = deploy ] && [ -n "$empty" ] && is "$other" guarded+with_once; then continue; fi
    if is "$other" watched && ! has " $replaces $number " "$other" && has_verify "$other"; then others="$others $other"; fi
  done
  askable=$others
  [ "$action" = revert ] || askable="$number $others"
  # Without savepoints, a Verify that may write is asked only after the commit.
  if [ $# -gt 0 ] && [ -z "$savepoints" ] && any_is single_verifys $askable; then proven='' && return; fi
  ask_many "${1:-outside}" "$askable"
  # What is not found to pass is asked again, to hear why, unless its error has ended the transaction's client.
  if [ $# = 0 ] || [ -n "$worker" ]; then drop denied $askable; else read_complaints; fi
  [ "$action" = revert ] || require_turned "$@"
  for other in $others; do
    recall "$other" "$@"
    [ "$verdict" != unknown ] || die 3 "there is no verdict on $(name_of "$other") after $current; it $fate"
    [ "$verdict" = passes ] || break_off "$(name_of "$other")"
  done
  [ "$action" = revert ] || return 0
  [ $# = 0 ] || send sql lenient
  require_turned "$@"
}

break_off() {
  said="$said
hint: if that is meant, take it out of the Verify of $1
hint: or add to $source_file: -- #Supersedes: $1"
  die 1 "$current broke the Verify of $1; it $fate"
}

require_turned() {
  verdict=$want
  ! has_verify "$number" || recall "$number" "$@"
  [ "$verdict" != unknown ] || die 3 "there is no verdict after $current; it $fate"
  [ "$verdict" != "$want" ] || return 0
  complaint=$said
  # Without a note, the next run would do the same work again. It was removed first, since a Verify may look at all tables.
  [ $# -gt 0 ] || ! has "$traits" harmful_twice || noted=note
  if [ -n "$noted" ] && ! has "$traits" mends_itself && { [ $# -gt 0 ] || receipt_step before; }; then
    complaint=$(printf '%s\n' "$complaint" && ways_out)
  fi
  said=$complaint
  die 1 "$name failed to $action: its Verify $wrong; it $fate"
}
