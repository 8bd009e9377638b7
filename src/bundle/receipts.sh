# --- Receipts, and the parts of Verifys that are retired. A part is a migration's number, a colon, and words with dots.

# Whether a SELECT with these words, of the Verify that is being asked, looks for no retired part.
# Without words, whether no part of it is retired at all.
# shellcheck disable=SC2317
kept() {
  for part in $retired; do
    [ "${part%%:*}" = "$asking" ] || continue
    [ $# -gt 0 ] || return 1
    rest=${part#*:}.
    while [ -n "$rest" ] && has " $1 " "${rest%%.*}"; do rest=${rest#*.}; done
    [ -n "$rest" ] || return 1
  done
}

retire() {
  for part; do has "$retired" "$part" || retired="$retired$part "; done
}

unretire() {
  left=' '
  for part in $retired; do has " $1 " "$part" || left="$left$part "; done
  retired=$left
}

has_verify() {
  asking=$1
  has "$verified" "$1" && case $retired in *" $1:"*) [ -n "$(sql "verify_$1")" ] ;; esac
}

# Sorts the owners of receipts into sets by their state, and notes what all receipts supersede.
read_receipts() {
  finished=' ' begun=' ' void=' ' opened=' ' unreadable=' ' replaced=' ' claimed=' ' strangers=' ' retired=' ' newer=''
  seen=' ' seen_done=' '
  connect
  send_keeping sql receipts || die 3 'cannot read the receipts'
  cp "$tmp/rows" "$tmp/receipts"
  while read -r place object word version state label entries <&9; do
    owner_of "$object"
    [ -z "$owner" ] || concerns "$owner" || continue
    case $word:$version:$state in
      gomisql:1:begun | gomisql:1:done) ;;
      gomisql:1:open) settle ;;
      gomisql:*) state=unreadable newer=1 ;;
      *) state=unreadable ;;
    esac
    [ -z "$owner" ] || [ "$label" = "$receipt" ] || state=unreadable
    # A file that a later release gave #Once.
    named_in_receipt "$label@"
    if [ -z "$owner" ] && [ -n "$old" ] && concerns "$old" && [ -z "$receipt" ] && [ "$state" != void ]; then
      owner=$old strangers="$strangers$old "
    fi
    [ "$state" = void ] || seen="$seen$object "
    [ "$state" != 'done' ] || seen_done="$seen_done$object "
    case $state in
      done) finished="$finished$owner " ;;
      begun) begun="$begun$owner " ;;
      void) void="$void$owner " && continue ;;
      *) unreadable="$unreadable$owner " && continue ;;
    esac
    for entry in $entries; do claim "$entry"; done
  done 9<"$tmp/receipts"
}

# What the table of the tool that the history was imported from says has run, and has failed.
read_old_tables() {
  listed=' ' dirty=' ' first_recorded=0
  for table in $old_tables; do
    agreed=' ' denied=' ' questions=''
    old_table_says "table_$table" || continue
    for i in $all; do questions="$questions old_failed_${table}_$i old_ran_${table}_$i"; done
    ask_many survey "$questions"
    for i in $backwards; do
      about "$i"
      [ "$imported" = tracked ] || continue
      if old_table_says "failed_${table}_$i"; then
        has "$finished" "$i" || dirty="$dirty$i "
      elif ! old_table_says "ran_${table}_$i"; then
        continue
      fi
      listed="$listed$i "
    done
  done
  for i in $backwards; do ! has "$listed$finished$begun" "$i" || first_recorded=$i; done
}

# Turns the verdict on the squashed migration $i, which has no receipt, by what its old files have left.
judge_squashed() {
  own_verdict=$verdict is_vouched=1
  verify "untouched_$i"
  if [ "$verdict" = passes ] && ! has_any "$seen" "$former"; then verdict=none && return; fi
  for object in $awaited; do has "$seen_done" "$object" || is_vouched=''; done
  for object in $former; do has "$seen_done" "$object" || ! has "$seen" "$object" || is_vouched=''; done
  if [ -n "$is_vouched" ] && [ "$own_verdict" != fails ]; then verdict=passes; else verdict=fails part_way="$part_way$i "; fi
}

old_table_says() {
  recall "old_$1"
  [ "$verdict" != unknown ] || die 3 "cannot read the old tool's table"
  [ "$verdict" = passes ]
}

# Whether the receipt's place is the current schema, or one that this migration writes to.
concerns() {
  about "$1"
  has " here $schemas " "$place"
}

# The state of a receipt that is open: its row was written in the Deploy's transaction.
settle() {
  opened="$opened$owner " state=begun
  ! escapes_rollback "$owner" || return 0
  send find_marker "$object" || die 3 'cannot read the receipts'
  if [ -n "$row" ]; then state='done'; else state=void; fi
}

escapes_rollback() {
  connect
  ! send sql "escapes_$1" || [ -n "$row" ]
}

claim() {
  named_in_receipt "${1%%:*}"
  if [ -z "$old" ] || [ "$old" = "$owner" ]; then return 0; fi
  if [ -z "$owner" ]; then
    concerns "$old" || return 0
    strangers="$strangers$old "
  fi
  claimed="$claimed$old "
  case $1 in *:*) retire "$old:${1#*:}" ;; *) replaced="$replaced$old " ;; esac
}

# Sets $found to what there is of a migration's receipt.
look_for_receipt() {
  found=nothing
  ! has "$void" "$1" || found=void
  ! has "$finished$begun" "$1" || found=receipt
}

# One of the moments at which the current step writes its receipt.
receipt_step() {
  [ -n "$receipt" ] || return 0
  connect_once
  send sql "$1_${action}_${number}_$found"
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

write_receipt() {
  about "$1"
  look_for_receipt "$1"
  connect_writer
  send sql "mark_$1_$found" || die 1 "cannot write the receipt of $name"
  finished="$finished$1 "
  printf 'marked %s\n' "$name"
}

# Those that are deployed and have none, as after #Once was added to the file.
write_missing_receipts() {
  sound=' '
  for i in $all; do
    about "$i"
    has "$deployed$finished$begun$listed" "$i" || continue
    for need in $needs; do has "$sound" "$need" || continue 2; done
    sound="$sound$i "
    if [ -z "$receipt" ] || ! has "$deployed" "$i"; then continue; fi
    if ! has "$finished" "$i" || has "$opened" "$i"; then write_receipt "$i"; fi
  done
}

mark() {
  [ "$asked" != ' ' ] || die 2 'mark needs a name'
  begin_run
  covered=$asked
  for i in $asked; do
    about "$i"
    covered="$covered$replaces "
    for part in $retires; do covered="$covered${part%%:*} "; done
  done
  for i in $asked; do
    about "$i"
    [ -n "$receipt" ] || die 2 "$name has no #Once, so there is nothing to mark"
    ! has "$part_way" "$i" || refuse mark
    if has "$failing" "$i" && ! has "$superseded" "$i"; then die 1 "refusing to mark $name: its Verify does not pass"; fi
    for need in $needs; do
      has "$deployed$covered" "$need" || die 1 "refusing to mark $name: $(name_of "$need") is not deployed"
    done
  done
  for i in $all; do
    if has "$asked" "$i" && { ! has "$finished" "$i" || has "$opened" "$i"; }; then write_receipt "$i"; fi
  done
}
