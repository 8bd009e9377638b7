# --- Changes to the receipts, as in engine/receipts/sql.ts.

# Sends the SQL of these keys, which is filled in from the receipt that is loaded.
write_sql() {
  [ -z "$dry" ] || return 0
  connect_once
  stem=${object#gomisql_}
  send each_sql locate "$@"
}

# One of the moments at which the current step writes its receipt.
receipt_step() {
  [ -n "$receipt$noted" ] || return 0
  operation_at "$action:${noted:-$undoable}:$found:$1"
  if [ -z "$operation" ]; then return 0; elif [ -n "$noted" ]; then operate_on_note "$operation"; else operate "$operation"; fi
}

# Sets $found if the migration has a receipt that is not void, or a note. For that it sets $noted and $note too.
look_for_receipt() {
  found='' noted=''
  get own "$number"
  if is_note "$value"; then found=1 noted=note note="${value#here_} ${note#* }"; fi
  if is "here_$receipt" stored && load "here_$receipt" && [ "$state" != void ]; then found=1; fi
}

operate_on_note() {
  object=${note% *} key=here_${note% *} entries='' pages='' form=2 state='' label=$word id=${note#* } hash=$digest serial=0
  ! is "$key" stored || load "$key"
  progress=$progress_prefix${object#"$note_prefix"}
  # To leave one as it is takes no right to alter it.
  case $1:$state in
    remove:*) remove_receipt '' ;;
    note:begun | note_undo:undoing) ;;
    note:*) write_state begun ;;
    *) write_state undoing ;;
  esac && end_progress
}

# Before any section runs.
require_right_to_note() {
  [ -z "$dry" ] && [ -n "$has_grants" ] || return 0
  for i in $all; do
    is "$i" planned && about "$i" && traits_of "$1" && has "$traits" noted || continue
    connect_once
    send sql try_note || refuse_without_note
    return 0
  done
}

refuse_without_note() {
  set -- "$said"
  disconnect
  connect
  send sql grant
  said=$(printf '%s\n%s' "$1" "${row:+hint: $row}")
  die 1 "refusing to run $name: $no_note"
}

# On the receipt of the migration $number.
operate() {
  key=here_$receipt object=$receipt entries='' pages='' form=2 label=$word id=$own_id hash=$digest serial=0
  if is "$key" stored; then load "$key"; else add long "$key"; fi
  first=''
  [ -n "$has_counter" ] || first=create_counter
  case $1:$begun_here in begin:* | open:* | finish:) { [ "$id" = changed ] && [ "$serial" != 0 ] && has_given; } || take_number ;; esac
  case $1 in begin | open | finish) take_from_file ;; esac
  # shellcheck disable=SC2086
  case $1 in
    begin) end_progress && write_state begun $first advance ${range_key:+start_progress} && begun_here=1 ;;
    undo) write_state undoing $first touch_counter ;;
    open) write_state open $first && opened_here=1 ;;
    finish) write_state 'done' $first advance && end_progress ;;
    settle) { [ -z "$opened_here" ] || { weigh 'done' && hold "$weight"; }; } && write_state 'done' ;;
    accept) take_from_file && write_state 'done' ;;
    reopen) state=open && find_writer reopen && write_sql "$writer" ;;
    commit) weigh 'done' && change=$weight && write_sql add_marker advance add_weight ;;
    uncommit) hold 0 && write_sql remove_marker $weighing ;;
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

take_from_file() { hash=$digest id=$own_id && add long "$key"; }

# The key of the SQL that writes the loaded receipt. One line is written again as it is, and more come from the file.
find_writer() { if is "$key" long; then writer=$1_$number; else writer=$1_any; fi; }

# The seal changes while the receipt is unfinished, since it counts either way then.
write_state() {
  state=$1 form=2 verb=create
  shift
  ! is "$key" stored || verb=replace
  find_writer "$verb"
  weighing=''
  [ "$state" = open ] || { weigh "$state" && hold "$weight"; }
  if [ "$state" = 'done' ]; then write_sql "$@" $weighing "$writer"; else write_sql "$@" "$writer" $weighing; fi || return
  save "$key"
  store "$key"
  [ -z "$receipt" ] || add_anchor "$object"
  is_note "$key" || has_counter=1
}

# The one that is loaded, and what form 1 left of it under this key.
remove_receipt() {
  [ -z "$1" ] || write_sql "in_${1%%_*}_remove" || return
  set -- "$object"
  key=here_$1 && hold 0
  [ -z "$weighing" ] || write_sql add_weight || return
  unstore "here_$1"
  for object in "$1" $pages; do write_sql remove_any || return; done
  # The counter goes along if this run has made it for a Deploy that came to nothing.
  if [ "$stored_count" = 0 ] && ! is_note "here_$1" && [ "$has_counter_table:$is_in_the_way" != 1: ]; then
    has_counter='' && write_sql drop_counter || return
  fi
  [ "$anchor" = "$1" ] || return 0
  anchor=''
  for other in $keys; do ! is "$other" anchoring || { anchor=${other#here_} && break; }; done
}

# After a section that surely changed nothing.
abandon_receipt() {
  [ -n "$receipt$noted" ] || return 0
  set -- "$said" "$ended"
  connect_writer
  receipt_step abandon
  set -- "$1" "$2" $?
  said=$1 ended=$2
  return "$3"
}

# What must come before a run writes any receipt, for the migrations that are planned or due. It is safe to stop at any step.
prepare_receipts() {
  has_counter='' abroad='' is_written='' is_answered='' is_asked='' is_in_the_way=''
  for i in $all; do
    [ "$command" != revert ] || ! is "$i" planned || ! is "$i" schema_droppers || is_in_the_way=1
    is "$i" with_once || continue
    if is "$i" planned+due; then
      is_written=1
      [ "$command" = revert ] || { about "$i" && [ "$kind" = changed ]; } || is_answered=1
    elif get cause "$i" && [ "$value" = missing ]; then
      is_asked=1
    fi
    get away "$i"
    if [ -n "$value" ] && load "$value" && [ "$form" = 1 ]; then abroad="$abroad $value"; fi
  done
  set -- "${outdated# }$abroad"
  [ -n "$1" ] || any_is planned+due $all || return 0
  [ "$command" != deploy ] && [ "$command" != mark ] || require_writable "$command"
  if [ -z "$has_counter_table$empty$dry" ] && [ -n "$1$is_written" ]; then printf '%s\n' "$counter_warning" >&2 && find_witnesses; fi
  # Once a person has answered for each file that a missing receipt could be of, there is no doubt left.
  [ "$is_answered:$is_asked" != 1: ] || missing=0
  [ "$command" = mark ] || require_right_to_note "$command"
  object=''
  [ -z "$1$is_written" ] || require_right_to_count
  bring_up_to_date "$1" || die 1 'cannot bring the receipts up to date'
}

bring_up_to_date() {
  # Once the counter moves on, nothing else would show that these are stale.
  for key in $stale; do
    load "$key"
    hold 0
    [ "$form" = 1 ] || [ "$state" = stale ] || flag_receipt $weighing || return
  done
  case $has_counter_table:$counter:$outdated in :* | 1:0:* | 1:?*:' ') ;; *) write_sql reset_counter || return ;; esac
  [ -z "$1" ] || write_sql create_counter || return
  for old_key in $1; do upgrade "$old_key" || return; done
  [ -z "$1$is_written" ] || seal_anew "$1" || return
  [ "$stored_count$is_in_the_way" != 01 ] || write_sql drop_counter
}

flag_receipt() { state=stale entries='' && write_sql replace_any "$@" && save "$key"; }

upgrade() {
  load "$1"
  key=here_$object
  if [ "$state" = void ]; then
    unstore "$key"
    write_sql remove_any
    return
  fi
  owner_of "$object"
  number=$owner receipt=${owner:+$object}
  [ -n "$owner" ] || ! is "$1" long || die 1 "the receipt $object is too long for this script to upgrade; deploy once with gomisql itself"
  ! has "$stale" "$1" || state=stale
  eval "entries_$key=\$entries"
  if [ "$place" = here ] || ! is "$key" stored; then write_state "$state" || return; fi
  # Another tenant, or an older gomisql, must still see that it has run somewhere.
  [ "$place" = here ] || { state=stale entries='' && write_sql "in_${place}_replace"; } || return
  report upgrade upgraded "$label"
}

write_receipt() {
  about "$1"
  number=$1 begun_here='' opened_here=''
  look_for_receipt
  if [ -n "$noted" ]; then operate_on_note remove && return || die 1 "cannot remove the note of $name"; fi
  # Several objects change, and a run may stop after any of them.
  unseal_counter || die 1 "cannot write the receipt of $name"
  [ "$missing" = 0 ] || [ "$kind" = changed ] || is "here_$receipt" stored || missing=$((missing - 1))
  get held "$1"
  case $value in own | edited) operate accept ;; *) operate finish ;; esac || die 1 "cannot write the receipt of $name"
  # The receipts of the files that were squashed into it are of no more use.
  get former "$1"
  for key in $value; do
    load "$key"
    [ "$place" != here ] || remove_receipt '' || die 1 "cannot write the receipt of $name"
  done
  seal_counter || die 1 "cannot write the receipt of $name"
}

is_up_to_date() {
  get held "$1"
  [ "$value" = own ] && get own "$1" && load "$value" && [ "$hash" != - ] && ! has "$opened" "$value" || return 1
  for item in $replaces $retires; do get entered "${item%%:*}" && has "$value" "$1:$item" || return 1; done
}

# Before a run: the receipts of those that are shown to have run, where they are missing or do not say all.
write_missing_receipts() {
  for i in $all; do
    is "$i" deployed+has_run && about "$i" || continue
    for need in $needs; do is "$need" sound || continue 2; done
    add sound "$i"
    if [ -z "$receipt" ] || ! is "$i" deployed; then continue; fi
    get record "$i" none
    form=2
    case $value in
      own) ! is_up_to_date "$i" || continue ;;
      none) [ -z "$in_doubt" ] && ! is "$i" with_id+squashes && ! has "$strangers" "$i" || continue ;;
      listed) ;;
      *) continue ;;
    esac
    add due "$i"
    [ "$form" = 1 ] || add news "$i"
  done
  write_due_receipts
}

write_due_receipts() {
  prepare_receipts
  doubt_disturbed_files
  for next in $all; do
    is "$next" due || continue
    write_receipt "$next"
    ! is "$next" news || report mark marked "$name"
  done
}

# A Revert may take with it what an "#Always: changed" file made.
forget_changed_files() {
  for number in $all; do
    about "$number"
    any_is planned+undone $needs || continue
    add undone "$number"
    if [ "$kind" != changed ] || ! is "here_$receipt" stored; then continue; fi
    operate remove || die 1 "cannot remove the receipt of $name"
  done
}

# So that they run again, also if this run does not get that far.
doubt_disturbed_files() {
  for i in $all; do
    is "$i" disturbed && about "$i" && key=here_$receipt && is "$key" stored && load "$key" && [ "$state" = 'done' ] || continue
    flag_receipt || die 1 "cannot write the receipt of $name"
  done
}

mark() {
  [ -n "$has_names" ] || die 2 'mark needs a name'
  begin_run
  covered=' '
  for i in $all; do ! is "$i" asked || { about "$i" && covered="$covered$olds " && add wanted "$i"; }; done
  for i in $all; do
    is "$i" asked && about "$i" && get own "$i" || continue
    [ -n "$receipt" ] || is_note "$value" || die 2 "$name has no #Once and is not partly applied, so there is nothing to mark"
    get namer "$i"
    is_retired=$value
    if has "$covered" "$i" || is "$i" deployed+replaced; then is_retired=1; fi
    get cause "$i"
    if [ "$value" = 'part way' ] && ! { [ -n "$is_retired" ] && has_old_receipts; }; then refuse mark "$i"; fi
    if is "$i" failing && [ -z "$is_retired" ]; then die 1 "refusing to mark $name: its Verify does not pass"; fi
    is_up_to_date "$i" || { add due+news "$i" && { [ "$kind" = changed ] || add disturbed $deploy_disturbs; }; }
  done
  add_needs wanted
  for i in $backwards; do
    about "$i"
    if [ "$kind" != migration ] || ! is "$i" wanted || is "$i" deployed+asked; then continue; fi
    # One with #Once needs a receipt of its own.
    has "$covered" "$i" && { [ -z "$receipt" ] || is "$i" has_run; } || die 1 "refusing to mark: $name is not deployed"
  done
  ! any_is due $all || write_due_receipts
}

# $words are those of receipts without a file.
unmark() {
  [ -n "$has_names$words" ] || die 2 'unmark needs a name'
  [ -z "$locks" ] || [ -n "$dry" ] || take_lock
  require_writable unmark
  read_receipts
  going=''
  for i in $all; do ! is "$i" asked || { get own "$i" && going="$going${value:+ $value}"; }; done
  for each in $words; do
    set --
    for key in $keys; do ! is "$key" stored || { load "$key" && ! has " $label $object " "$each"; } || set -- "$@" "$key"; done
    [ $# = 1 ] || die 2 "there is no migration, and not just one receipt, named $each"
    going="$going $1"
  done
  for key in $going; do load "$key" && [ "$label" != - ] || die 3 "refusing to unmark: the receipt $object cannot be read"; done
  [ -n "$going" ] || remark 'nothing to unmark'
  # The seal may not have the weight of an unfinished receipt.
  [ -z "$going" ] || [ -z "$is_amid_change" ] || { require_right_to_count && seal_counter; } || die 1 'cannot bring the receipts up to date'
  for key in $going; do
    load "$key"
    is_note "$key" || require_right_to_count
    owner_of "$object"
    value='' name=$label progress=''
    [ -z "$owner" ] || { about "$owner" && get away "$owner"; }
    ! is_note "$key" || value='' progress=$progress_prefix${object#"$note_prefix"}
    { remove_receipt "$value" && end_progress; } || die 1 "cannot remove the receipt of $name"
    report unmark unmarked "$name"
  done
}
