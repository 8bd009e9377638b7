# --- States. This gathers the facts as plan/states.ts does, and look_up is made from the same table.
# A retired part is a migration's number, a colon, and words with dots.

# Whether a SELECT with these names, of the Verify that is being asked, looks at no retired part.
# Without names, whether no part of it is retired at all.
# shellcheck disable=SC2317
kept() {
  eval "gone=\${retired_$asking-}"
  for rest in $gone; do
    [ $# -gt 0 ] || return 1
    rest=${rest#*:}.
    while [ -n "$rest" ] && has " $1 " "${rest%%.*}"; do rest=${rest#*.}; done
    [ -n "$rest" ] || return 1
  done
}

retire() {
  for part; do
    get retired "${part%%:*}" ' '
    ! has "$value" "$part" || continue
    put retired "${part%%:*}" "$value$part "
    add shortened "${part%%:*}"
    retirements=$((retirements + 1))
  done
}

has_verify() {
  asking=$1
  is "$1" verified && { ! is "$1" shortened || [ -n "$(sql "verify_$1")" ]; }
}

survey() {
  busy=''
  read_receipts
  [ -n "$holder" ] || look_for_other_run
  find_claims
  read_old_tables
  connect
  send sql count_tables || die 3 'cannot look for tables'
  drop traced+untouched+looked_for $all
  empty='' unrecorded='?' replacements=0
  [ "$row" != 0 ] || empty=1
  # A migration that turns out to have run may retire parts of other Verifys, which are then asked again.
  asked_with='' judged_with=''
  until [ "$judged_with" = "$retirements:$replacements" ]; do
    judged_with=$retirements:$replacements
    [ "$asked_with" = "$retirements" ] || ask_all
    asked_with=$retirements
    find_traces
    [ "$unrecorded" != '?' ] || look_for_record
    judge
  done
  for i in $unknown; do
    get reason "$i"
    printf 'warning: cannot tell whether %s is deployed: %s\n' "$(name_of "$i")" "${value:-a receipt cannot be read, or is that of another migration}" >&2
  done
  words='' unfinished=''
  for key in $orphans; do
    load "$key"
    if [ "$label" = - ]; then words="$words, $object"; else words="$words, $label"; fi
    ! is_note "$key" || words="$words (stopped half way)" unfinished="$unfinished $label"
  done
  [ -z "$words" ] || remark "receipts without a file here: ${words#, }"
}

look_for_other_run() {
  [ -n "$locks" ] && { [ "$seal" = differs ] || has_work_under_way; } || return 0
  before_lock
  try_lock || case $said in '' | *'is locked'*) busy=1 ;; esac
  disconnect
  # Its run may have ended between the two questions.
  [ -n "$busy" ] && [ "$seal" != differs ] || read_receipts
}

has_work_under_way() {
  for key in $keys; do ! { is "$key" taken && load "$key" && has ' begun undoing void ' "$state"; } || return 0; done
  return 1
}

ask_all() {
  ask_many survey "$all"
  for i in $all; do
    about "$i"
    verdict=none reason=''
    ! has_verify "$i" || recall "$i"
    case $verdict in fails) blind=$blind_fails ;; passes) blind=$blind_passes ;; *) blind='' ;; esac
    doubt_idle_verify "$i"
    ledger_record
    if is_blind "$blind" || { [ -n "$receipt" ] && [ -z "$key" ] && is_blind "$blind_receipts"; }; then
      verdict=unknown reason="missing privileges may hide things: $row$said"
    fi
    drop ran+passing+failing+unsure "$i"
    case $verdict in passes) add passing "$i" ;; fails) add failing "$i" ;; unknown) add unsure "$i" && put reason "$i" "$reason" ;; esac
    case $record in own | edited | begun | paused | undoing) add ran "$i" ;; esac
    put held "$i" "$record" none
  done
}

passes() { is "$1" passing && ! is "$1" waiting; }

# Asks for the objects that a migration made: where it is squashed, where nothing else shows that a superseded one has
# run, and where a Verify passes though that of a dependency does not.
find_traces() {
  drop waiting+wanted+blocked+sought $all
  for i in $all; do
    about "$i"
    [ -z "$old_files" ] || is "$i" ran || add sought "$i"
    [ -z "$empty" ] || continue
    if any_is blocked $needs || { [ "$kind" = migration ] && ! is "$i" passing+ran+listed+claimed; }; then add blocked "$i"; fi
    is "$i" passing+ran+listed+claimed || continue
    if is "$i" blocked && is "$i" early && ! is "$i" ran; then add wanted+sought "$i"; fi
    for old in $olds; do
      is "$old" passing+ran+listed+claimed || { is "$old" imported && is "$i" imported; } || add sought "$i" "$old"
    done
  done
  add_needs wanted
  for i in $all; do
    is "$i" traceable && ! is "$i" looked_for || continue
    is "$i" sought || { is "$i" wanted && ! is "$i" passing+ran+listed+claimed; } || continue
    add looked_for "$i"
    verify "untouched_$i"
    if [ "$verdict" = fails ] || { [ "$verdict" = unknown ] && is "$i" squashes; }; then add traced "$i"; fi
    [ "$verdict" != passes ] || add untouched "$i"
  done
  drop wanted $all
}

# That no record of an imported history was found is no sign that nothing ran.
look_for_record() {
  unrecorded='' is_there=''
  [ -z "$empty" ] && any_is imported $all || return 0
  for i in $all; do
    is "$i" imported && about "$i" && [ "$kind" = migration ] || continue
    ! is "$i" ran+listed || return 0
    ! passes "$i" || is_there=1
  done
  if [ -n "$is_there" ] || { verify old_untouched && [ "$verdict" != passes ]; }; then unrecorded=1; fi
}

judge() {
  drop recorded+waiting+blocked+left_out+deployed+superseded+has_run+followed $all
  has_record='' unknown=' ' doubted=' ' in_doubt=''
  for i in $all; do
    about "$i"
    find_record
    put record "$i" "$record" none
    unset "namer_$i" "dependent_$i"
    if is "$i" claimed; then add followed "$i" && get claimer "$i" && put dependent "$i" "$value"; fi
    case $kind in first | last | changed) continue ;; esac
    [ -z "$has_record" ] || add left_out "$i"
    case $record in none | similar | stale | unreadable | part) ;; *) has_record=1 && add recorded "$i" && continue ;; esac
    is "$i" claimed || find_blocked
  done

  # From the last migration to the first, so that each has heard from all that come after it.
  for i in $backwards; do
    about "$i"
    state=$kind cause='' work=''
    find_later
    if has ' migration changed ' "$kind"; then find_state; elif [ "$later" = supersedes ]; then state=superseded; fi
    if [ "$cause" = unrecorded ]; then doubted="$doubted$olds " in_doubt=1; fi
    put state "$i" "$state" deployed
    put cause "$i" "$cause"
    [ -z "$cause" ] || { put work "$i" "$work" && put because "$i" "$because"; }
    case $state in
      superseded) add superseded+deployed "$i" ;;
      deployed) add deployed "$i" ;;
      unknown) unknown=" $i$unknown" ;;
    esac
    tell_earlier
  done
  for i in $all; do
    about "$i"
    get state "$i" deployed
    case $kind:$value in migration:* | changed:pending | changed:drifted) ;; *) ! ready || add deployed "$i" ;; esac
  done
}

# A Verify that looks only for an absence also passes before the thing was ever made.
find_blocked() {
  find_verdict
  case $kind:$verdict in migration:fails | migration:none) is_lacking=1 ;; *) is_lacking='' ;; esac
  if any_is blocked $needs; then
    if [ -n "$empty" ] || [ "$kind" = group ] || { [ -z "$is_lacking" ] && is "$i" early && ! is "$i" traced; }; then
      add waiting+blocked "$i"
    fi
    [ -z "$is_lacking" ] || add blocked "$i"
  elif [ -n "$is_lacking" ]; then
    if [ -n "$empty" ] || { [ "$record" = none ] && is "$i" untouched && is "$i" self_contained; }; then add blocked "$i"; fi
  fi
}

find_record() {
  get held "$i" none
  record=$value
  if [ -n "$busy" ] && get own "$i" && [ -n "$value" ] && load "$value" && has ' begun undoing void ' "$state"; then record=running; fi
  case $record in
    none | similar | stale)
      if has "$dirty" "$i"; then
        record=failed
      elif is "$i" listed; then
        record=listed
      elif [ -n "$old_files" ] && ! is "$i" claimed_whole; then
        find_record_of_old_files
      fi
      ;;
  esac
}

find_record_of_old_files() {
  get former "$i"
  [ -n "$value" ] || is "$i" traced || return 0
  if has_old_receipts && { ! has_verify "$i" || is "$i" passing; }; then
    record=listed
  elif is_wiped; then
    record=stale
  elif [ "$record" != stale ] || [ "$valid" != ' ' ]; then
    record=part
  fi
}

is_wiped() {
  ! is "$i" traced || return 1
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
  if is "$i" unsure; then
    verdict=unknown
  elif ! is "$i" passing+failing || { is "$i" passing && is "$i" idle_verifys; }; then
    verdict=none
  elif [ -n "$old_files" ] && get record "$i" none && [ "$value" = none ] && ! is "$i" claimed; then
    verdict=none
  elif is "$i" failing+waiting; then
    verdict=fails
  else
    verdict=passes
  fi
}

find_later() {
  eval "namer=\${namer_$i-} dependent=\${dependent_$i-}"
  unset "dependent_$i"
  later=${unreadable:+unreadable} because=$dependent
  if is "$i" replaced || { is "$i" shortened && is "$i" verified && ! has_verify "$i"; }; then
    later=supersedes
  elif has "$bypassed" "$i" && is "$i" left_out; then
    later=bypassed
  elif [ -n "$namer" ]; then
    later=names because=$(name_of "$namer")
  elif has "$doubted" "$i"; then
    later=unrecorded
  elif find_remover; then
    later=removes because=$(name_of "$remover")
  elif [ -n "$dependent" ]; then
    later=depends
  fi
  [ -n "$later" ] || [ "$missing" = 0 ] || later=missing
  later=${later:-none}
}

find_remover() {
  [ -z "$empty" ] && [ -n "$removers" ] && is "$i" failing && ! is "$i" with_id || return 1
  get record "$i" none
  [ "$value" = none ] || return 1
  for remover in $removers; do ! is "$remover" deployed || is "$remover" superseded || return 0; done
  return 1
}

find_state() {
  find_verdict
  is_proof=''
  if is "$i" recorded+traced || { [ "$verdict" = passes ] && is "$i" proving; }; then is_proof=1; fi
  if [ "$verdict" = passes ] && [ -z "$is_proof$old_files" ] && ! is "$i" with_id+followed; then
    for old in $olds; do is_shown "$old" || verdict=unproven; done
  fi
  file=plain
  [ -z "$receipt" ] || file=once
  if [ -n "$receipt" ] && is "$i" imported; then
    if is "$i" left_out; then file=id; else file=imported; fi
  fi
  [ "$own_id" = - ] || file=id
  [ "$kind" != changed ] || file=changed
  case $unrecorded:$verdict:$later in 1:none:none | 1:none:unreadable | 1:none:missing) ! is "$i" imported || later=unrecorded ;; esac
  get record "$i" none
  look_up "$value:$verdict:$file:$later"
}

# Whether something shows that a migration which $i supersedes has run, or that it does not matter.
is_shown() {
  ! is "$1" groups+recorded+claimed || return 0
  get record "$1" none
  if is "$1" squashes+with_id || { is "$1" with_once && [ "$value" != none ]; }; then return 1; fi
  if { passes "$1" && ! is "$1" idle_verifys; } || is "$1" traced; then return 0; fi
  if is "$i" imported && is "$1" imported; then
    ! is "$1" with_once || ! is "$1" left_out
    return
  fi
  # Either receipt would say so, had the older one run first.
  if is "$1" with_once+surely_left || is "$i" ran; then return 1; fi
  if [ -n "$is_proof" ] || is "$i" followed; then return 0; fi
  # An older Verify that still passes shows that the history stopped half way.
  for each in $replaces; do ! passes "$each" || return 1; done
  has " $harmless " "$1"
}

tell_earlier() {
  is_run=''
  if [ "$kind" = migration ] && is "$i" deployed+recorded; then is_run=1 && add has_run "$i"; fi
  if [ "$state" = superseded ]; then dependent=${dependent:-$name}; elif [ -n "$is_run" ] || [ "$kind:$work" = migration:some ]; then dependent=$name; fi
  for need in $needs; do [ -z "$dependent" ] || put dependent "$need" "$dependent"; done
  if is "$i" followed || { [ -n "$is_run" ] && [ -n "$is_proof" ]; }; then add followed $needs; fi
  [ -n "$is_run" ] || [ "$cause" = unproven ] || return 0
  # #Supersedes is no evidence that the older migration ran, so it retires only where something else is.
  for item in $replaces $retires; do
    old=${item%%:*}
    if is_shown "$old"; then is_due=$is_run; else is_due='' && put namer "$old" "$i"; fi
    # What is left of a squashed file's Verify is part of the evidence for it.
    get record "$old"
    [ "$value" != part ] || [ "$item" = "$old" ] || is_due=$is_run
    if [ -z "$is_due" ]; then
      continue
    elif [ "$item" != "$old" ]; then
      retire "$item"
    elif ! is "$old" replaced; then
      add replaced "$old" && replacements=$((replacements + 1))
    fi
  done
}

# Whether all that the migration in $needs depends on is deployed.
ready() {
  for need in $needs; do is "$need" deployed || return 1; done
}

# Ends the run with what was seen of these drifted migrations, and the ways out. One command settles all that share a cause such as stale.
refuse() {
  said='' names='' stale_ones='' missing_ones='' unrecorded_ones=''
  for i in $2; do
    names="$names, $(name_of "$i")"
    get cause "$i"
    case $value in stale | missing | unrecorded) eval "${value}_ones=\"\$${value}_ones \$i\"" ;; *) explain "$i" ;; esac
  done
  for ones in "$stale_ones" "$missing_ones" "$unrecorded_ones"; do [ -z "$ones" ] || explain "$ones"; done
  said="$said$(sed -n 's/^hint /\
hint: /p' "$tmp/receipts")"
  die 1 "refusing to $1 ${names#, }: drifted"
}

explain() {
  plain='' typed='' marked='' again=' '
  for i in $1; do
    about "$i"
    eval "cause=\$cause_$i later=\${because_$i-} namer=\${namer_$i-}"
    plain="$plain, $name" typed="$typed $quoted" again="$again$i "
    [ -z "$receipt" ] || marked="$marked${marked:+ }$quoted"
    for other in $wipes; do ! is "$other" has_run || again="$again$other "; done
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
    for other in $olds $i; do is "$other" deployed || again="$again$other "; done
  fi
  plain=${plain#, } typed=${typed# } rerun=''
  for other in $all; do ! has "$again" "$other" || rerun="$rerun${rerun:+ }$(about "$other" && printf %s "$quoted")"; done
  said="$said${said:+
}$(describe_cause "$cause")"
}
