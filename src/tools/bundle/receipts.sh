# --- Changes to the receipts and the counter, as in engine/receipt-writer.ts.

# Sends the SQL of these keys, which is filled in from the receipt that is loaded.
write_sql() {
  [ -z "$dry" ] || return 0
  connect_once
  anchor=${anchors# } anchor=${anchor%% *} stem=${object#gomisql_}
  send each_sql locate "$@"
}

# One of the moments at which the current step writes its receipt.
receipt_step() {
  [ -n "$receipt" ] || return 0
  operation_at "$action:$atomic:$found:$1"
  [ -z "$operation" ] || operate "$operation"
}

# Sets $found if the migration has a receipt that is not void.
look_for_receipt() {
  found=''
  if has "$stored" "here_$receipt" && load "here_$receipt" && [ "$state" != void ]; then found=1; fi
}

# On the receipt of the migration $number.
operate() {
  key=here_$receipt object=$receipt entries='' pages='' form=2 label=$word id=$own_id hash=$digest serial=0
  if has "$stored" "$key"; then load "$key"; else long="$long$key "; fi
  first=''
  [ -n "$has_counter" ] || first=create_counter
  case $1:$begun_here in begin:* | open:* | finish:) last_serial=$((last_serial + 1)) serial=$last_serial ;; esac
  case $1 in begin | open | finish) take_from_file ;; esac
  # shellcheck disable=SC2086
  case $1 in
    begin) end_progress && write_state begun $first advance ${range_key:+start_progress} && begun_here=1 ;;
    undo) write_state undoing $first touch_counter ;;
    open) write_state open $first ;;
    finish) write_state 'done' $first advance && end_progress ;;
    settle) write_state 'done' ;;
    accept) take_from_file && write_state 'done' ;;
    reopen) state=open && write_sql "$(writer_of reopen)" ;;
    commit) write_sql add_marker advance ;;
    uncommit) write_sql remove_marker ;;
    remove) pages="$pages $own_pages" && get away "$number" && remove_receipt "$value" && end_progress ;;
  esac
}

# Drops the table that says how far the Deploy has come.
end_progress() {
  has "$progress_tables" "$progress" || return 0
  without "$progress_tables" "$progress"
  progress_tables=$left
  write_sql drop_progress
}

take_from_file() { hash=$digest id=$own_id long="$long$key "; }

# The key of the SQL that writes the loaded receipt. One line is written again as it is, and more come from the file.
writer_of() { if has "$long" "$key"; then echo "$1_$number"; else echo "$1_any"; fi; }

write_state() {
  state=$1 form=2 verb=create
  shift
  ! has "$stored" "$key" || verb=replace
  write_sql "$@" "$(writer_of "$verb")" || return
  save "$key"
  has "$stored" "$key" || stored="$stored$key "
  [ -z "$receipt" ] || has "$anchors" "$object" || anchors="$anchors$object "
  has_counter=1
}

# The one that is loaded, and what form 1 left of it under this key. The counter goes with the last receipt.
remove_receipt() {
  [ -z "$1" ] || write_sql "in_${1%%_*}_remove" || return
  set -- "$object"
  without "$stored" "here_$1"
  stored=$left
  # shellcheck disable=SC2086
  for object in "$1" $pages; do write_sql remove_any || return; done
  [ "$stored" != ' ' ] || { has_counter='' && write_sql drop_counter; } || return
  without "$anchors" "$1"
  anchors=$left
}

# After a section that surely changed nothing. Fails if that is not so sure after all.
abandon_receipt() {
  [ -n "$receipt" ] || return 0
  set -- "$said" "$ended"
  disconnect
  ! escapes_rollback "$number" && connect_writer && receipt_step abandon
  set -- "$1" "$2" $?
  said=$1 ended=$2
  return "$3"
}

# What must come before a run that works on these migrations writes any receipt. It is safe to stop at any step.
prepare_receipts() {
  has_counter='' abroad='' object=''
  for i in $with_once; do
    get away "$i"
    if [ -n "$value" ] && load "$value" && [ "$form" = 1 ]; then abroad="$abroad $value"; fi
  done
  set -- "$1" "${outdated# }$abroad"
  [ -n "$1$2" ] || return 0
  if [ -z "$has_counter_table$empty$dry" ] && { [ -n "$2" ] || has_any "$with_once" "$1"; }; then printf '%s\n' "$counter_warning" >&2; fi
  bring_up_to_date "$2" || die 1 'cannot bring the receipts up to date'
}

bring_up_to_date() {
  # Once the counter moves on, nothing else would show that these are stale.
  for key in $stale; do
    load "$key"
    [ "$form" = 1 ] || [ "$state" = stale ] || { state=stale entries='' && write_sql replace_any && save "$key"; } || return
  done
  case $has_counter_table:$counter:$outdated in :* | 1:0:* | 1:?*:' ') ;; *) write_sql reset_counter || return ;; esac
  [ -n "$1" ] || return 0
  write_sql create_counter || return
  for old_key in $1; do upgrade "$old_key" || return; done
  last_serial=$((last_serial + 1)) serial=$last_serial
  write_sql advance
}

upgrade() {
  load "$1"
  key=here_$object
  if [ "$state" = void ]; then
    without "$stored" "$key"
    stored=$left
    write_sql remove_any
    return
  fi
  owner_of "$object"
  number=$owner receipt=${owner:+$object}
  [ -n "$owner" ] || ! has "$long" "$1" || die 1 "the receipt $object is too long for this script to upgrade; deploy once with gomisql itself"
  ! has "$stale" "$1" || state=stale
  eval "entries_$key=\$entries"
  if [ "$place" = here ] || ! has "$stored" "$key"; then write_state "$state" || return; fi
  # Another tenant, or an older gomisql, must still see that it has run somewhere.
  [ "$place" = here ] || { state=stale entries='' && write_sql "in_${place}_replace"; } || return
  report upgrade upgraded "$label"
}

write_receipt() {
  about "$1"
  number=$1 begun_here=''
  get held "$1"
  case $value in own | edited) operate accept ;; *) operate finish ;; esac || die 1 "cannot write the receipt of $name"
  # The receipts of the files that were squashed into it are of no more use.
  get former "$1"
  for key in $value; do
    load "$key"
    [ "$place" != here ] || remove_receipt '' || die 1 "cannot write the receipt of $name"
  done
}

is_up_to_date() {
  get held "$1"
  [ "$value" = own ] && get own "$1" && load "$value" && [ "$hash" != - ] && ! has "$opened" "$value" || return 1
  for item in $replaces $retires; do has "$entered" "$1:$item" || return 1; done
}

# Before a run of these: the receipts of those that are shown to have run, where they are missing or do not say all.
write_missing_receipts() {
  sound=' ' due='' news=' '
  for i in $all; do
    about "$i"
    has "$deployed$has_run" "$i" || continue
    for need in $needs; do has "$sound" "$need" || continue 2; done
    sound="$sound$i "
    if [ -z "$receipt" ] || ! has "$deployed" "$i"; then continue; fi
    get record "$i"
    form=2
    case $value in
      own) ! is_up_to_date "$i" || continue ;;
      none) [ -z "$in_doubt" ] && ! has "$with_id$squashes$strangers" "$i" || continue ;;
      listed) ;;
      *) continue ;;
    esac
    due="$due $i"
    [ "$form" = 1 ] || news="$news$i "
  done
  prepare_receipts "$due$1"
  for next in $due; do
    write_receipt "$next"
    ! has "$news" "$next" || report mark marked "$name"
  done
}

# A Revert may take with it what an "#Always: changed" file made.
forget_changed_files() {
  undone=" $1"
  for number in $all; do
    about "$number"
    has_any "$undone" "$needs" || continue
    undone="$undone$number "
    if [ "$kind" != changed ] || ! has "$stored" "here_$receipt"; then continue; fi
    operate remove || die 1 "cannot remove the receipt of $name"
  done
}

mark() {
  [ "$asked" != ' ' ] || die 2 'mark needs a name'
  begin_run
  covered=' ' due=''
  for i in $asked; do about "$i" && covered="$covered$olds "; done
  for i in $all; do
    has "$asked" "$i" && about "$i" || continue
    [ -n "$receipt" ] || die 2 "$name has no #Once, so there is nothing to mark"
    eval "cause=\$cause_$i answer=\$answer_$i is_retired=\$namer_$i"
    ! has "$covered$deployed$replaced" "$i" || is_retired=1
    if [ "$cause" = 'part way' ] && ! { [ -n "$is_retired" ] && has_old_receipts; }; then refuse mark "$i"; fi
    if [ "$answer" = fails ] && [ -z "$is_retired" ]; then die 1 "refusing to mark $name: its Verify does not pass"; fi
    is_up_to_date "$i" || due="$due $i"
  done
  before=' '
  for i in $backwards; do
    about "$i"
    if has "$before$asked" "$i"; then before="$before$needs "; fi
    if [ "$kind" != migration ] || ! has "$before" "$i" || has "$deployed$asked" "$i"; then continue; fi
    # One with #Once needs a receipt of its own.
    has "$covered" "$i" && { [ -z "$receipt" ] || has "$has_run" "$i"; } || die 1 "refusing to mark: $name is not deployed"
  done
  [ -n "$due" ] || return 0
  prepare_receipts "$due"
  for next in $due; do
    write_receipt "$next"
    report mark marked "$name"
  done
}

# $words are those of receipts without a file.
unmark() {
  [ "$asked$words" != ' ' ] || die 2 'unmark needs a name'
  [ -z "$locks" ] || [ -n "$dry" ] || take_lock
  read_receipts
  due=''
  for i in $asked; do get own "$i" && due="$due $value"; done
  for each in $words; do
    set --
    for key in $stored; do load "$key" && ! has " $label $object " "$each" || set -- "$@" "$key"; done
    [ $# = 1 ] || die 2 "there is no migration, and not just one receipt, named $each"
    due="$due $1"
  done
  for key in $due; do load "$key" && [ "$label" != - ] || die 3 "refusing to unmark: the receipt $object cannot be read"; done
  [ -n "$due" ] || echo 'nothing to unmark' >&2
  for key in $due; do
    load "$key"
    owner_of "$object"
    value='' name=$label progress=''
    [ -z "$owner" ] || { about "$owner" && get away "$owner"; }
    { remove_receipt "$value" && end_progress; } || die 1 "cannot remove the receipt of $name"
    report unmark unmarked "$name"
  done
}
