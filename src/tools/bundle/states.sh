# --- States. This gathers the facts as plan/states.ts does, and look_up is made from the same table.
# A retired part is a migration's number, a colon, and words with dots.

# Whether a SELECT with these names, of the Verify that is being asked, looks at no retired part.
# Without names, whether no part of it is retired at all.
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

has_verify() {
  asking=$1
  has "$verified" "$1" && case $retired in *" $1:"*) [ -n "$(sql "verify_$1")" ] ;; esac
}

survey() {
  read_receipts
  busy=''
  [ -n "$holder" ] || look_for_other_run
  read_old_tables
  connect
  send sql has_tables || die 3 'cannot look for tables'
  empty='' traced=' ' looked_for=' ' unrecorded='?'
  [ "$row" = 1 ] || empty=1
  # A migration that turns out to have run may retire parts of other Verifys, which are then asked again.
  asked_with='' judged_with=''
  until [ "$judged_with" = "$retired$replaced" ]; do
    judged_with=$retired$replaced
    [ "$asked_with" = "$retired" ] || ask_all
    asked_with=$retired
    find_traces
    [ "$unrecorded" != '?' ] || look_for_record
    judge
  done
  for i in $unknown; do
    get reason "$i"
    printf 'warning: cannot tell whether %s is deployed: %s\n' "$(name_of "$i")" "${value:-a receipt cannot be read, or is that of another migration}" >&2
  done
  words=''
  for key in $orphans; do load "$key" && if [ "$label" = - ]; then words="$words, $object"; else words="$words, $label"; fi; done
  [ -z "$words" ] || printf 'receipts without a file here: %s\n' "${words#, }" >&2
}

look_for_other_run() {
  for key in $taken; do
    load "$key"
    if ! has ' begun undoing void ' "$state" || [ -z "$locks" ]; then continue; fi
    before_lock
    try_lock || case $said in '' | *'is locked'*) busy=1 ;; esac
    disconnect
    # Its run may have ended between the two questions.
    [ -n "$busy" ] || read_receipts
    return
  done
}

ask_all() {
  ran=' '
  find_askable "$all"
  ask_many survey "$askable"
  for i in $all; do
    about "$i"
    verdict=none reason=''
    ! has_verify "$i" || recall "$i"
    case $verdict in fails) blind=$blind_fails ;; passes) blind=$blind_passes ;; *) blind='' ;; esac
    ledger_record
    if is_blind "$blind" || { [ -n "$receipt" ] && [ -z "$key" ] && is_blind "$blind_receipts"; }; then
      verdict=unknown reason="missing privileges may hide things: $row$said"
    fi
    [ "$verdict" = unknown ] || reason=''
    case $record in own | edited | begun | paused | undoing) ran="$ran$i " ;; esac
    eval "answer_$i=\$verdict reason_$i=\$reason held_$i=\$record"
  done
}

passes() { get answer "$1" && [ "$value" = passes ] && ! has "$waiting" "$1"; }

# Asks for the objects that a migration made, where it is squashed, or nothing else shows that a superseded one has run.
find_traces() {
  wanted='' waiting=' '
  for i in $all; do
    about "$i"
    [ -z "$old_files" ] || has "$ran" "$i" || wanted="$wanted $i"
    [ -z "$empty" ] && [ -n "$olds" ] && { passes "$i" || has "$ran$listed$claimed" "$i"; } || continue
    for old in $olds; do
      if passes "$old" || has "$ran$listed$claimed" "$old" || { has "$imported" "$old" && has "$imported" "$i"; }; then continue; fi
      wanted="$wanted $i $old"
    done
  done
  for i in $wanted; do
    if has "$looked_for" "$i" || ! has "$traceable" "$i"; then continue; fi
    looked_for="$looked_for$i "
    verify "untouched_$i"
    if [ "$verdict" = fails ] || { [ "$verdict" = unknown ] && has "$squashes" "$i"; }; then traced="$traced$i "; fi
  done
}

# That no record of an imported history was found is no sign that nothing ran.
look_for_record() {
  unrecorded='' is_there=''
  [ -z "$empty" ] && [ "$imported" != '  ' ] || return 0
  for i in $imported; do
    about "$i"
    [ "$kind" = migration ] || continue
    ! has "$ran$listed" "$i" || return 0
    ! passes "$i" || is_there=1
  done
  if [ -n "$is_there" ] || { verify old_untouched && [ "$verdict" != passes ]; }; then unrecorded=1; fi
}

judge() {
  recorded=' ' waiting=' ' blocked=' ' left_out=' '
  for i in $all; do
    about "$i"
    find_record
    put record "$i" "$record"
    case $kind in first | last | changed) continue ;; esac
    [ "$recorded" = ' ' ] || left_out="$left_out$i "
    case $record in none | similar | stale | unreadable | part) ;; *) recorded="$recorded$i " && continue ;; esac
    if [ -z "$empty" ] || has "$claimed" "$i"; then continue; fi
    # A Verify that looks only for an absence also passes on a new database.
    if has_any "$blocked" "$needs"; then waiting="$waiting$i " blocked="$blocked$i " && continue; fi
    find_verdict
    case $kind:$verdict in migration:fails | migration:none) blocked="$blocked$i " ;; esac
  done

  deployed=' ' drifted=' ' superseded=' ' unknown=' ' has_run=' ' doubted=' ' in_doubt='' followed=$claimed
  for i in $all; do eval "namer_$i='' dependent_$i=''"; done
  for i in $claimed; do eval "dependent_$i=\$claimer_$i"; done
  # From the last migration to the first, so that each has heard from all that come after it.
  for i in $backwards; do
    about "$i"
    state=$kind cause='' work=''
    find_later
    if has ' migration changed ' "$kind"; then find_state; elif [ "$later" = supersedes ]; then state=superseded; fi
    if [ "$cause" = unrecorded ]; then doubted="$doubted$olds " in_doubt=1; fi
    eval "state_$i=\$state cause_$i=\$cause work_$i=\$work because_$i=\$because"
    case $state in
      superseded) superseded="$superseded$i " deployed="$deployed$i " ;;
      deployed) deployed="$deployed$i " ;;
      drifted) drifted="$drifted$i " ;;
      unknown) unknown=" $i$unknown" ;;
    esac
    tell_earlier
  done
  for i in $all; do
    about "$i"
    get state "$i"
    case $kind:$value in migration:* | changed:pending | changed:drifted) ;; *) ! ready || deployed="$deployed$i " ;; esac
  done
}

find_record() {
  get held "$i"
  record=$value
  get own "$i"
  if [ -n "$busy" ] && [ -n "$value" ] && load "$value" && has ' begun undoing void ' "$state"; then record=running; fi
  case $record in
    none | similar | stale)
      if has "$dirty" "$i"; then
        record=failed
      elif has "$listed" "$i"; then
        record=listed
      elif [ -n "$old_files" ] && ! has "$claimed_whole" "$i"; then
        find_record_of_old_files
      fi
      ;;
  esac
}

find_record_of_old_files() {
  get former "$i"
  [ -n "$value" ] || has "$traced" "$i" || return 0
  if has_old_receipts && { ! has_verify "$i" || { get answer "$i" && [ "$value" = passes ]; }; }; then
    record=listed
  elif is_wiped; then
    record=stale
  elif [ "$record" != stale ] || [ "$valid" != ' ' ]; then
    record=part
  fi
}

is_wiped() {
  ! has "$traced" "$i" || return 1
  get former "$i"
  for key in $value; do has "$stale" "$key" || return 1; done
}

has_old_receipts() {
  valid=' ' is_whole=1
  get former "$i"
  for key in $value; do
    load "$key"
    if [ "$state" = 'done' ] && counts "$key"; then valid="$valid$object "; else is_whole=''; fi
  done
  for each in $awaited; do has_any "$valid" "$(printf '%s\n' "$each" | sed 's/|/ /g')" || is_whole=''; done
  [ -n "$is_whole" ]
}

find_verdict() {
  get answer "$i"
  verdict=$value
  get record "$i"
  case $verdict in unknown | none) return ;; esac
  if [ -n "$old_files" ] && [ "$value" = none ] && ! has "$claimed" "$i"; then
    verdict=none
  elif has "$waiting" "$i"; then
    verdict=fails
  fi
}

find_later() {
  eval "namer=\$namer_$i because=\$dependent_$i"
  later=${unreadable:+unreadable}
  if has "$replaced" "$i" || { has "$verified" "$i" && ! has_verify "$i"; }; then
    later=supersedes
  elif has "$bypassed" "$i" && has "$left_out" "$i"; then
    later=bypassed
  elif [ -n "$namer" ]; then
    later=names because=$(name_of "$namer")
  elif has "$doubted" "$i"; then
    later=unrecorded
  elif [ -n "$because" ]; then
    later=depends
  elif [ -z "$empty" ] && ! has "$with_id" "$i"; then
    eval "value=\$record_$i:\$answer_$i"
    for remover in $removers; do
      if [ "$value" != none:fails ] || ! has "$deployed" "$remover" || has "$superseded" "$remover"; then continue; fi
      later=removes because=$(name_of "$remover")
    done
  fi
  later=${later:-none}
}

find_state() {
  find_verdict
  is_proof=''
  if has "$recorded$traced" "$i" || { [ "$verdict" = passes ] && has "$proving" "$i"; }; then is_proof=1; fi
  if [ "$verdict" = passes ] && [ -z "$is_proof$old_files" ] && ! has "$with_id$followed" "$i"; then
    for old in $olds; do is_shown "$old" || verdict=unproven; done
  fi
  file=plain
  [ -z "$receipt" ] || file=once
  if [ -n "$receipt" ] && has "$imported" "$i"; then
    if has "$left_out" "$i"; then file=id; else file=imported; fi
  fi
  ! has "$with_id" "$i" || file=id
  [ "$kind" != changed ] || file=changed
  case $unrecorded:$verdict:$later in 1:none:none | 1:none:unreadable) ! has "$imported" "$i" || later=unrecorded ;; esac
  get record "$i"
  look_up "$value:$verdict:$file:$later"
}

# Whether something shows that a migration which $i supersedes has run, or that it does not matter.
is_shown() {
  ! has "$groups$recorded$claimed" "$1" || return 0
  get record "$1"
  if has "$squashes$with_id" "$1" || { has "$with_once" "$1" && [ "$value" != none ]; }; then return 1; fi
  if passes "$1" || has "$traced" "$1"; then return 0; fi
  if has "$imported" "$i" && has "$imported" "$1"; then
    ! has "$with_once" "$1" || ! has "$left_out" "$1"
    return
  fi
  # Either receipt would say so, had the older one run first.
  if has "$with_once$surely_left" "$1" || has "$ran" "$i"; then return 1; fi
  if [ -n "$is_proof" ] || has "$followed" "$i"; then return 0; fi
  # An older Verify that still passes shows that the history stopped half way.
  for each in $replaces; do ! passes "$each" || return 1; done
  has " $harmless " "$1"
}

tell_earlier() {
  is_run=''
  if [ "$kind" = migration ] && has "$deployed$recorded" "$i"; then is_run=1 has_run="$has_run$i "; fi
  get dependent "$i"
  if [ "$state" = superseded ]; then value=${value:-$name}; elif [ -n "$is_run" ] || [ "$kind:$work" = migration:some ]; then value=$name; fi
  for need in $needs; do [ -z "$value" ] || put dependent "$need" "$value"; done
  if has "$followed" "$i" || { [ -n "$is_run" ] && [ -n "$is_proof" ]; }; then followed="$followed$needs "; fi
  [ -n "$is_run" ] || [ "$cause" = unproven ] || return 0
  # #Supersedes is no evidence that the older migration ran, so it retires only where something else is.
  for item in $replaces $retires; do
    old=${item%%:*}
    if is_shown "$old"; then is_due=$is_run; else is_due='' && put namer "$old" "$i"; fi
    # What is left of a squashed file's Verify is part of the evidence for it.
    get record "$old"
    [ "$value" != part ] || [ "$item" = "$old" ] || is_due=$is_run
    if [ -z "$is_due" ]; then continue; elif [ "$item" != "$old" ]; then retire "$item"; else has "$replaced" "$old" || replaced="$replaced$old "; fi
  done
}

# Whether all that the migration in $needs depends on is deployed.
ready() {
  for need in $needs; do has "$deployed" "$need" || return 1; done
}

# Ends the run with what was seen of these drifted migrations, and the ways out. One command settles all that are stale or unrecorded.
refuse() {
  said='' names='' stale_ones='' unrecorded_ones=''
  for i in $2; do
    names="$names, $(name_of "$i")"
    get cause "$i"
    case $value in stale) stale_ones="$stale_ones $i" ;; unrecorded) unrecorded_ones="$unrecorded_ones $i" ;; *) explain "$i" ;; esac
  done
  for ones in "$stale_ones" "$unrecorded_ones"; do [ -z "$ones" ] || explain "$ones"; done
  said="$said$(sed -n 's/^hint /\
hint: /p' "$tmp/receipts")"
  die 1 "refusing to $1 ${names#, }: drifted"
}

explain() {
  plain='' typed='' marked='' again=' '
  for i in $1; do
    about "$i"
    eval "cause=\$cause_$i later=\$because_$i namer=\$namer_$i"
    plain="$plain, $name" typed="$typed $quoted" again="$again$i "
    [ -z "$receipt" ] || marked="$marked${marked:+ }$quoted"
    for other in $wipes; do ! has "$has_run" "$other" || again="$again$other "; done
  done
  folder=$old_files
  [ "$cause" != merged ] || quoted=$(about "$namer" && printf %s "$quoted")
  marked=${marked:-$quoted$needs_once}
  case $cause in
    changed) later='its record' ;;
    failed | bypassed) later="the old tool's table" ;;
    similar) later='another receipt' ;;
    unrecorded) later='' ;;
  esac
  [ "$cause" != merged ] || i=$namer
  get cause "$i"
  if [ "$value" = unproven ] && about "$i"; then
    for other in $olds $i; do has "$deployed" "$other" || again="$again$other "; done
  fi
  plain=${plain#, } typed=${typed# } rerun=''
  for other in $all; do ! has "$again" "$other" || rerun="$rerun${rerun:+ }$(about "$other" && printf %s "$quoted")"; done
  said="$said${said:+
}$(describe_cause "$cause")"
}
