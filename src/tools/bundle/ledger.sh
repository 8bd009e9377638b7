# --- What the receipts say, as in plan/ledger.ts. A receipt goes by its key: its place, an underscore and its object.

# Sets the fields of a receipt.
load() {
  place=${1%%_*} object=${1#*_}
  eval "entries=\${entries_$1-} pages=\${pages_$1-}; set -- \$head_$1"
  form=$1 state=$2 label=$3 id=$4 hash=$5 serial=$6
}

save() { eval "head_$1=\"\$form \$state \$label \$id \$hash \$serial\""; }

read_receipts() {
  for key in $keys $new_keys; do unset "entries_$key" "weight_$key" "pages_$key" "in_$key" "owner_$key"; done
  keys='' more_keys='' new_keys='' opened=' ' has_counter_table='' counter='' progress_tables=' ' readings=$((readings + 1))
  connect
  send_keeping sql receipts || die 3 'cannot read the receipts'
  cat "$tmp/rows" >"$tmp/receipts" 2>/dev/null || lacks_room
  while read -r place object text <&9; do read_line; done 9<"$tmp/receipts"
  keys="$keys$more_keys"
  for key in $opened; do settle "$key"; done
  if [ -n "$has_counter_table" ]; then
    send sql read_counter || die 3 'cannot read the counter'
    case $row in *[!0-9]*) ;; *) counter=$row ;; esac
  fi
  find_stale
  find_owners
}

# What a database holds is only ever taken for words of these few signs.
read_line() {
  case $place:$object in hint:* | :* | *: | *:*:* | *[!A-Za-z0-9_:]*) return ;; "here:$counter_table") has_counter_table=1 ;; esac
  case $place:$object in "here:$progress_prefix"*) progress_tables="$progress_tables$object " ;; esac
  key=${place}_$object form=2 state=alien label=- id=- hash=- serial=0
  case $text in *[!A-Za-z0-9_./%+@:\ -]*) text="${text%% *} ?" ;; esac
  # shellcheck disable=SC2086
  set -- $text
  case $text in
    'gomisql 2 more '*)
      case ${4-} in '' | *[!A-Za-z0-9_]*) return ;; esac
      key=${place}_$4 && shift 4
      eval "entries_$key=\"\${entries_$key-} \$*\" pages_$key=\"\${pages_$key-} \$object\""
      return
      ;;
    'gomisql 1 begun '?* | 'gomisql 1 open '?* | 'gomisql 1 done '?*) form=1 state=$3 label=$4 && shift 4 ;;
    'gomisql '*)
      state=unreadable
      case ${2-}:${3-}:${7-x} in *:*:*[!0-9]*) ;; 2:begun:* | 2:undoing:* | 2:open:* | 2:done:* | 2:stale:*) state=$3 label=$4 id=$5 hash=$6 serial=$7 && shift 7 ;; esac
      ;;
  esac
  [ $# = 0 ] || eval "entries_$key=\"\${entries_$key-} \$*\""
  if is "$key" seen; then add long "$key" && return; fi
  add seen "$key"
  # In pieces, since each addition copies the string.
  more_keys="$more_keys $key"
  [ ${#more_keys} -lt 2000 ] || keys="$keys$more_keys" more_keys=''
  [ "$state" != open ] || opened="$opened$key "
  save "$key"
}

# The state of a receipt that is open: its row was written in the Deploy's transaction.
settle() {
  load "$1"
  owner_of "$object"
  state=begun
  if [ -z "$owner" ] || ! escapes_rollback "escapes_deploy_$owner" "escapes_revert_$owner"; then
    stem=${object#gomisql_}
    send sql find_marker || die 3 'cannot read the receipts'
    if [ -n "$row" ]; then state='done'; else state=void; fi
  fi
  save "$1"
}

escapes_rollback() {
  connect
  ! harmlessly send each_sql "$@" || [ -n "$row" ]
}

store() {
  ! is "$1" stored || return 0
  add stored "$1"
  stored_count=$((stored_count + 1))
  # The next reading must forget what this run has written, too.
  is "$1" seen || new_keys="$new_keys $1"
}

unstore() { ! is "$1" stored || { drop stored+anchoring "$1" && stored_count=$((stored_count - 1)); }; }

# Whether the receipt that is loaded speaks.
counts() { has ' begun undoing done ' "$state" && ! has "$stale" "$1"; }

# For each migration: the key of its own receipt, of what form 1 left elsewhere, and of those of its squashed files.
find_owners() {
  similar=' ' unreadable='' anchor=''
  for i in $all; do
    [ "$readings" = 1 ] || unset "own_$i" "away_$i" "former_$i"
    [ -n "$keys" ] && is "$i" with_once || continue
    about "$i"
    find_own
    for each in $squashed; do find_former "${each%@*}" "${each#*@}"; done
  done
  orphans=' ' likenesses=' '
  for key in $keys; do is "$key" taken+formers || find_namesake; done
  for key in $keys; do
    is "$key" stored && ! is "$key" taken+formers && load "$key" && [ "$state" != void ] || continue
    orphans="$orphans$key "
    [ "$state" != unreadable ] || unreadable=1
    counts "$key" || continue
    if [ "$id" = - ]; then likenesses="${likenesses}hash:$hash file:$label "; else likenesses="${likenesses}id:$id "; fi
    likenesses="${likenesses}word:$label "
  done
  [ "$likenesses" != ' ' ] || return 0
  for i in $all; do
    about "$i"
    ! has_any "$likenesses" "$alike" || similar="$similar$i "
  done
}

# Gives the receipt $key to a migration.
take() {
  put own "$1" "$key"
  add taken "$key"
  get entries "$key"
  [ -z "$value" ] || put owner "$key" "$1"
}

# By any one of the project's receipts, a client finds where they are.
add_anchor() { add anchoring "here_$1" && anchor=${anchor:-$1}; }

find_own() {
  key=''
  for schema in $schemas; do
    is "${schema}_$receipt" seen && load "${schema}_$receipt" || continue
    if [ "$label" = - ] || [ "$serial" != 0 ]; then continue; fi
    put away "$i" "${schema}_$receipt"
    if [ "$form" = 1 ]; then key=${schema}_$receipt; else similar="$similar$i "; fi
    break
  done
  if is "here_$receipt" seen; then key=here_$receipt && add_anchor "$receipt"; fi
  [ -n "$key" ] || return 0
  take "$i"
  ! has "$wiped" "$i" || stale="$stale$key "
}

find_former() {
  for schema in here $schemas; do
    is "${schema}_$1" seen && load "${schema}_$1" || continue
    case $schema:$form:$state in *:void | *:alien) continue ;; here:*) add_anchor "$1" ;; *:2:*) continue ;; esac
    if [ "$hash" != - ] && [ "$2" != - ] && [ "$hash" != "$2" ]; then continue; fi
    add_former "$i" "${schema}_$1"
  done
}

add_former() { add formers "$2" && get former "$1" && put former "$1" "$value $2"; }

# A note is that of the file with its name, or else with its first change. And a later release may have given a file its #Once.
find_namesake() {
  load "$key"
  if is_note "$key"; then
    owner_of "$object"
    [ -n "$owner" ] || owner_of "id:$id"
    [ -n "$owner" ] || return 0
    if is "$owner" squashes; then add_former "$owner" "$key"; else take "$owner"; fi
  elif counts "$key" && file_named "$label" && [ -n "$old" ] && about "$old"; then
    if has " here $schemas " "$place" && has " - $digest " "$hash"; then take "$old"; fi
  fi
}

is_note() { case $1 in "here_$note_prefix"*) true ;; *) false ;; esac; }

# Sets $record to what the receipts say of the migration $i, which `about` has been asked of.
ledger_record() {
  record=none
  ! has "$similar" "$i" || record=similar
  get own "$i"
  key=$value
  [ -n "$key" ] && load "$key" || return 0
  if [ "$state" = void ]; then
    return 0
  elif [ "$state" = unreadable ] || [ "$state" = alien ] || { [ -n "$receipt" ] && { [ "$label" != "$word" ] || is_note "$key"; }; }; then
    record=unreadable
  elif has "$stale" "$key"; then
    record=stale
  elif [ "$state" = begun ] && [ -n "$range_key" ] && [ "$hash" = "$digest" ] && has "$progress_tables" "$progress"; then
    record=paused
  elif [ "$state" = begun ] || [ "$state" = undoing ]; then
    record=$state
  elif has " - $digest " "$hash"; then
    record=own
  else
    record=edited
  fi
}

find_claims() {
  strangers=' ' retirements=0
  for i in $all; do ! is "$i" claimed+replaced+shortened || unset "retired_$i" "entered_$i" "claimer_$i"; done
  drop claimed+claimed_whole+replaced+shortened $all
  for key in $keys; do
    load "$key"
    if [ -z "${entries# }" ] || ! counts "$key" || is "$key" formers || { [ "$place" != here ] && [ "$form" = 2 ]; }; then continue; fi
    get owner "$key"
    owner=$value known=''
    if [ -n "$owner" ]; then
      about "$owner"
      named=" $olds "
      # Names get used again, so of a file that is here only what it still names counts.
      [ -n "$olds" ] || continue
    fi
    for entry in $entries; do claim "$entry"; done
  done
}

claim() {
  case $1 in *:*) part=${1#*:} ;; *) part='' ;; esac
  set -- "${1%%:*}"
  case $1 in *@*@*) ;; *) set -- "$1@-" ;; esac
  # Most are as the file would write them, and need no search.
  case ${owner:+ $known} in *" $1="*) old=" $known" && old=${old#*" $1="} && old=${old%% *} by=content ;; *) find_entry "$1" ;; esac
  [ -n "$old" ] || return 0
  if [ -n "$owner" ]; then has "$named" "$old"; else about "$old" && has " here $schemas " "$place"; fi || return 0
  case $by:$owner:$1 in
    content:* | name:?*:*@-) ;;
    squashed:*) [ -n "$part" ] || return 0 ;;
    name::*) similar="$similar$old " && return ;;
    *) return ;;
  esac
  [ -n "$owner" ] || strangers="$strangers$old "
  add claimed "$old"
  get entered "$old" ' '
  put entered "$old" "$value$owner:$old${part:+:$part} "
  put claimer "$old" "$label"
  if [ -n "$part" ]; then retire "$old:$part"; else add claimed_whole+replaced "$old"; fi
}

# What the table of the tool that the history was imported from says has run, has failed, and was gone past.
read_old_tables() {
  dirty=' ' bypassed=' '
  for table in $old_tables; do
    old_table_says "table_$table" || continue
    ask_many survey "$(for i in $all; do ! is "$i" imported || echo "old_failed_${table}_$i old_ran_${table}_$i old_passed_${table}_$i"; done)"
    for i in $all; do
      is "$i" imported || continue
      ! old_table_says "passed_${table}_$i" || bypassed="$bypassed$i "
      if old_table_says "failed_${table}_$i"; then dirty="$dirty$i "; elif ! old_table_says "ran_${table}_$i"; then continue; fi
      add listed "$i"
    done
  done
}

old_table_says() {
  recall "old_$1"
  [ "$verdict" != unknown ] || die 3 "cannot read the old tool's table"
  [ "$verdict" = passes ]
}
