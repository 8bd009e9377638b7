# Migrations go by their numbers, and a set of them is a string of numbers with a space on both sides of each.

usage() {
  cat <<'END'
Usage: [-a ARGS] [--lock-wait SECONDS] <command>
  list [--check]               show the state of each migration
  deploy [--repair] [name...]  deploy those and their dependencies, or all
  revert [--cascade] <name...> revert migrations
  mark <name...>               write the receipts of #Once migrations, and run nothing
-a, or else GOMISQL_ARGS, holds the arguments for the client, as shell words.
Exit: 0 done, 1 failed or refused, 2 wrong usage, 3 state not known, 128+n signal n.
END
}

die() {
  printf 'error: %s\n' "$2" >&2
  [ -z "$said" ] || printf '%s\n' "$said" | sed 's/^/  /' >&2
  exit "$1"
}

has() { case $1 in *" $2 "*) true ;; *) false ;; esac; }

has_any() {
  for member in $2; do ! has "$1" "$member" || return 0; done
  return 1
}

name_of() { (about "$1" && printf '%s' "$name"); }

# Prints the SQL of this key. Most end in the number of a migration, and then in what was found of its receipt.
sql() {
  case $1 in *_nothing | *_void | *_receipt) key_number=${1%_*} ;; *) key_number=$1 ;; esac
  key_number=${key_number##*_}
  case $1:$key_number in *verify_old_* | *: | *:*[!0-9]*) common_sql "$1" ;; *) "sql_$key_number" "$1" ;; esac
}

# --- States

survey() {
  read_receipts
  read_old_tables
  connect
  send sql has_tables || die 3 'cannot look for tables'
  empty='' doubted=' '
  [ "$row" = 1 ] || empty=1
  # A migration that turns out to be deployed may retire parts of other Verifys, which are then asked again.
  asked_with=''
  until [ "$asked_with" = "$retired" ]; do
    asked_with=$retired
    ask_all
    judge
    for i in $proven $superseded $finished $listed; do
      about "$i"
      # shellcheck disable=SC2086
      retire $retires
    done
  done
  find_doubted
  [ "$doubted" = ' ' ] || judge
}

ask_all() {
  passing=' ' failing=' ' unknown=' ' spent=' ' part_way=' '
  find_askable "$all"
  ask_many survey "$askable"
  for i in $all; do
    about "$i"
    [ "$kind" = migration ] || continue
    verdict=none
    if has "$replaced" "$i"; then continue; fi
    if has_verify "$i"; then recall "$i"; elif has "$verified" "$i"; then spent="$spent$i " && continue; fi
    case $verdict in fails) blind=$blind_fails ;; passes) blind=$blind_passes ;; *) blind='' ;; esac
    look_for_receipt "$i"
    if is_blind "$blind" || { [ -n "$receipt" ] && [ "$found" = nothing ] && is_blind "$blind_receipts"; }; then
      verdict=unknown reason="missing privileges may hide things: $row$said"
    fi
    if has "$unreadable" "$i" || { [ -n "$newer" ] && [ "$verdict" != passes ] && [ "$found" != receipt ]; }; then
      verdict=unknown reason="a receipt cannot be read, or is another migration's"
    fi
    [ -z "$old_files" ] || has "$finished$begun" "$i" || [ "$verdict" = unknown ] || judge_squashed
    case $verdict in
      passes) passing="$passing$i " ;;
      fails) failing="$failing$i " ;;
      none) ;;
      *)
        unknown="$unknown$i "
        printf 'warning: cannot tell whether %s is deployed: %s\n' "$name" "$reason" >&2
        ;;
    esac
  done
}

judge() {
  proven=' ' blocked=' ' superseded="$replaced$spent" witnessed="$claimed$spent" drifted=' ' deployed=' '
  for i in $all; do
    about "$i"
    if has "$superseded$unknown" "$i"; then
      continue
    elif has "$begun$doubted$dirty$part_way" "$i" || { has "$finished$listed" "$i" && has "$failing" "$i"; }; then
      drifted="$drifted$i "
    elif has "$finished$listed" "$i"; then
      proven="$proven$i "
    # A Verify that proves only absence also passes on a new database.
    elif [ -n "$empty" ] && has_any "$blocked" "$needs"; then
      blocked="$blocked$i "
    elif has "$passing" "$i"; then
      proven="$proven$i "
    elif [ "$kind" = migration ]; then
      blocked="$blocked$i "
    fi
  done
  for i in $backwards; do
    about "$i"
    # The old tool ran its steps in order, but a record that had begun by then and leaves this one out says otherwise.
    if [ -n "$imported" ] && has "$blocked" "$i" && has "$witnessed" "$i" && ! has "$verified" "$i"; then
      if [ "$first_recorded" = 0 ] || [ "$i" -lt "$first_recorded" ]; then proven="$proven$i "; fi
    fi
    if has "$proven$superseded$finished$begun$listed" "$i"; then superseded="$superseded$replaces "; fi
    if has "$proven$witnessed$drifted" "$i"; then witnessed="$witnessed$needs "; fi
    if has "$blocked" "$i" && [ "$kind" = migration ] && ! has "$superseded$proven" "$i"; then
      if has "$witnessed" "$i" || { [ -z "$empty" ] && has_any "$proven" "$removers"; }; then drifted="$drifted$i "; fi
    fi
  done
  for i in $all; do
    about "$i"
    if has "$proven$superseded" "$i" || { [ "$kind" != migration ] && ready; }; then deployed="$deployed$i "; fi
  done
}

# Those whose Verify looks only for an absence, and would also pass had neither they nor what they supersede run.
find_doubted() {
  for i in $proven; do
    about "$i"
    if [ -z "$doubt" ] || has "$finished$superseded" "$i" || has_any "$deployed$finished" "$vouchers"; then continue; fi
    is_shown=1
    for old in $older; do has "$passing$finished" "$old" || is_shown=''; done
    if [ -z "$is_shown" ] && [ "$doubt" = witness ]; then verify "witness_$i" && [ "$verdict" = passes ] && is_shown=1; fi
    [ -n "$is_shown" ] || doubted="$doubted$i "
  done
}

# Whether all that the migration in $needs depends on is deployed.
ready() {
  for need in $needs; do has "$deployed" "$need" || return 1; done
}

# --- Running

# Runs the Deploy or Revert of a migration, and commits it if its own Verify turns and the others still pass.
step() {
  action=$1 number=$2
  about "$number"
  current="${action}ing $name"
  if [ "$action" = deploy ]; then want=passes wrong='fails after its Deploy'; else want=fails wrong='still passes after its Revert'; fi
  # A #Once file that is in the plan is due: under the lock, nothing else writes its receipt.
  if [ -z "$receipt" ] && has_verify "$number"; then
    agreed=' ' denied=' '
    [ -z "$lenient" ] || ask_many outside "$number"
    recall "$number"
    [ "$verdict" != unknown ] || die 3 "cannot tell whether $name is deployed, so it was not ${action}ed"
    [ "$verdict" != "$want" ] || return 0
  fi
  inside='' fate='may be partly applied'
  if [ -n "$joined" ]; then check_lock; else connect_writer; fi
  look_for_receipt "$number"
  receipt_step before || die 1 "cannot write the receipt of $name"
  if has "$transactions" "${action}_$number"; then
    inside=1 fate='was rolled back'
    { send sql "begin_${action}_$number" && receipt_step first; } || fail_step
  fi
  if has "$heads" "${action}_$number"; then run_section "head_${action}_$number" || fail_step 'changed nothing'; fi
  { run_section "${action}_$number" && said=$fail_row && [ -z "$fail_row" ]; } || fail_step
  if [ "$action" = deploy ]; then
    # shellcheck disable=SC2086
    retire $retires
  else
    unretire "$retires"
  fi
  if [ -n "$inside" ]; then
    ! has "$untidy" "${action}_$number" || send sql tidy || fail_step
    receipt_step last || fail_step
    # Where an error ends the client, a Verify that must fail would take the Revert with it.
    if [ "$action" = deploy ] || [ -n "$lenient" ]; then prove inside; fi
    send sql commit || die 3 "the commit of $name failed, so the outcome is not known; list shows where the database stands"
  elif ! send sql idle; then
    die 1 "$name failed to $action: it left a transaction open, which was rolled back"
  fi
  if has "$untidy" "${action}_$number" || [ "$action" = revert ]; then disconnect; fi
  fate='could not be rolled back'
  if has "$afterwards" "${action}_$number"; then
    receipt_step after || die 1 "$name was ${action}ed, but its receipt is not up to date; list shows where it stands"
  fi
  # What a section leaves in its session could have fooled a Verify that shared it.
  if [ -z "$inside" ] || has "$sticky" "${action}_$number" || { [ "$action" = revert ] && [ -z "$lenient" ]; }; then prove; fi
  if [ "$kind" = migration ]; then printf '%sed %s\n' "$action" "$name"; else printf 'ran %s\n' "$name"; fi
  current=''
}

# As send, and passes on the server's messages.
run_section() {
  send_keeping with_notices "$1"
  set -- $?
  [ -z "$notice_pattern" ] || { [ ! -s "$tmp/rows" ] && [ -z "$said" ]; } || cat "$tmp/rows" "$tmp/errors" | grep -E "$notice_pattern" |
    sed 's/^psql:[^ ]* //; s/:  [0-9A-Z]\{5\}:/:/' >&2
  return "$1"
}

# shellcheck disable=SC2317
with_notices() { sql notices_on && sql "$1" && sql notices_off; }

fail_step() {
  if printf '%s\n' "$said" | grep -Eq "$lost_pattern" || { [ -n "$ended" ] && [ -z "$said" ]; }; then
    die 3 "the connection was lost while $current; it $fate"
  fi
  if [ $# -gt 0 ] || [ -n "$inside" ]; then abandon_receipt && fate=${1:-$fate}; fi
  die 1 "$name failed to $action and $fate"
}

prove() {
  [ "$kind" = migration ] || return 0
  if [ "$action" = revert ] || [ "$suspects" = all ]; then suspects=$watched; fi
  others=''
  for other in $suspects; do
    if has "$watched" "$other" && ! has " $replaces " "$other"; then others="$others $other"; fi
  done
  if [ "$action" = deploy ]; then find_askable "$number $others"; else find_askable "$others"; fi
  ask_many "${1:-outside}" "$askable"
  # What is not found to pass is asked again, to hear why, unless its error has ended the transaction's client.
  if [ $# = 0 ] || [ -n "$worker" ]; then denied=' '; else said=$complained; fi
  [ "$action" = revert ] || require_turned "$@"
  for other in $askable; do
    [ "$other" != "$number" ] || continue
    recall "$other" "$@"
    [ "$verdict" != unknown ] || die 3 "there is no verdict on $(name_of "$other") after $current; it $fate"
    [ "$verdict" = passes ] ||
      die 1 "$current broke the Verify of $(name_of "$other"); it $fate. If that is meant, add: -- #Supersedes: $(name_of "$other")"
  done
  [ "$action" = revert ] || return 0
  [ $# = 0 ] || send sql lenient
  require_turned "$@"
}

require_turned() {
  verdict=$want
  ! has_verify "$number" || recall "$number" "$@"
  [ "$verdict" != unknown ] || die 3 "there is no verdict after $current; it $fate"
  [ "$verdict" = "$want" ] || die 1 "$name failed to $action: its Verify $wrong; it $fate"
}

# Takes a set out of the watched ones.
unwatch() {
  [ -n "$1" ] || return 0
  kept=' '
  for other in $watched; do has " $1 " "$other" || kept="$kept$other "; done
  watched=$kept
}

# Exit code 0 must mean that all of it is true at the end.
sweep() {
  disconnect
  if [ -n "$has_receipts" ]; then
    set -- "$retired"
    read_receipts
    retired=$1
  fi
  find_askable "$watched"
  ask_many outside "$askable"
  denied=' '
  for other in $watched; do
    about "$other"
    [ -z "$receipt" ] || has "$finished" "$other" || die 1 "$name has no receipt now; before the next deploy, run: mark $name"
    has_verify "$other" || continue
    recall "$other"
    [ "$verdict" != unknown ] || die 3 "the work is committed, but there is no final verdict on $(name_of "$other")"
    [ "$verdict" = passes ] || die 1 "this run broke the Verify of $(name_of "$other"); a later migration may need #Supersedes"
  done
}

begin_run() {
  [ -z "$locks" ] || take_lock
  survey
  said=''
  [ "$unknown" = ' ' ] || die 3 'a Verify gives no verdict; nothing was changed'
  watched=$proven
  unwatch "$superseded"
}

run_always() {
  for i in $all; do
    about "$i"
    if [ "$kind" = migration ] || ! ready; then continue; fi
    deployed="$deployed$i "
    [ "$kind" != "$1" ] || step deploy "$i"
  done
}

# --- Commands

list() {
  survey
  status=0
  for i in $all; do
    about "$i"
    state=pending
    ! has "$deployed" "$i" || state=deployed
    ! has "$drifted" "$i" || state=drifted
    ! has "$unknown" "$i" || state=unknown
    ! has "$superseded" "$i" || state=superseded
    case $kind in first | last) state=always ;; esac
    printf '%s %s\n' "$state" "$name"
    case $state:$check in unknown:*) status=3 ;; pending:1 | drifted:1) [ "$status" = 3 ] || status=1 ;; esac
  done
  exit "$status"
}

# Of the drifted migration $i.
refuse() {
  ! has "$part_way" "$i" || die 1 "refusing to $1 $name: the database has had only some of the files that were squashed into it; bring it up with those first: gomisql -p $old_files deploy"
  ! has "$dirty" "$i" || die 1 "refusing to $1 $name: the old tool began it and failed; finish or undo it by hand, and correct its table"
  if has "$begun" "$i"; then
    die 1 "refusing to $1 $name: partly applied; finish it by hand and run: mark $name; or undo it by hand and run: deploy --repair $name"
  fi
  advice="give its dependent #Supersedes: $name or a stricter Verify"
  [ -z "$receipt" ] || advice="if it has, correct its Verify, or run: mark $name"
  ! has "$doubted" "$i" || advice='its Verify would also pass had neither it nor what it supersedes run; if they have, give it #Once and mark it'
  die 1 "refusing to $1 $name: drifted, so it may have run before; $advice; if it is safe to run again: deploy --repair $name"
}

deploy() {
  begin_run
  named=$asked
  [ "$asked" != ' ' ] || asked=" $all "
  plan='' excused=' '
  for i in $backwards; do
    has "$asked" "$i" || continue
    about "$i"
    asked="$asked$needs "
    if [ "$kind" != migration ] || has "$deployed" "$i"; then continue; fi
    # A change by hand is accepted by deploying a migration that supersedes what it changed.
    if has "$finished$listed" "$i" && ! has "$dirty" "$i" && has "$excused" "$i"; then continue; fi
    ! has "$part_way" "$i" || refuse deploy
    plan="$i $plan" excused="$excused$replaces "
    for part in $retires; do excused="$excused${part%%:*} "; done
    if has "$drifted" "$i" && { [ -z "$repair" ] || { { [ -n "$receipt" ] || has "$finished$begun$listed" "$i"; } && ! has "$named" "$i"; }; }; then refuse deploy; fi
  done
  write_missing_receipts
  [ -n "$plan" ] || echo 'nothing to deploy' >&2
  run_always first
  for next in $plan; do
    step deploy "$next"
    unwatch "$replaces"
    watched="$watched$next " deployed="$deployed$next "
  done
  run_always last
  sweep
}

revert() {
  [ "$asked" != ' ' ] || die 2 'revert needs a name'
  begin_run
  affected=' ' plan=''
  for i in $all; do
    about "$i"
    if has "$asked" "$i"; then
      [ "$kind" = migration ] || die 1 "$name has no Revert"
      has "$deployed$drifted" "$i" || has_any "$affected" "$needs" || continue
    elif ! has_any "$affected" "$needs"; then
      continue
    fi
    affected="$affected$i "
    if [ "$kind" != migration ] || ! has "$deployed$finished$begun$doubted$dirty" "$i"; then continue; fi
    ! has "$begun$doubted$dirty" "$i" || refuse revert
    if [ -n "$receipt" ] && has "$listed" "$i"; then die 1 "refusing to revert $name: deploy once, and then drop the old tool's table"; fi
    ! has "$strangers" "$i" || die 1 "refusing to revert $name: another release has left a receipt that speaks of it"
    has "$asked" "$i" || [ -n "$cascade" ] || die 1 "refusing to revert: $name is deployed, and depends on it; add --cascade"
    has "$revertible" "$i" || die 1 "cannot revert $name: it has no Revert; nothing was changed"
    plan="$i $plan"
  done
  [ -n "$plan" ] || echo 'nothing to revert' >&2
  write_missing_receipts
  unwatch "$plan"
  for next in $plan; do step revert "$next"; done
  sweep
}

main() {
  said='' current='' worker='' sender='' holder='' joined='' command='' given='' check='' repair='' cascade='' creates='' keeping='' options=1
  forgiving='' pipes=0
  asked=' ' lock_wait=300 locks=1
  while [ $# -gt 0 ]; do
    case $options:$1 in
      1:-a | 1:--args | 1:--lock-wait)
        [ $# -gt 1 ] || die 2 "$1 needs a value"
        if [ "$1" = --lock-wait ]; then lock_wait=$2; else given="$given $2"; fi
        shift
        ;;
      1:--check) check=1 ;;
      1:--repair) repair=1 ;;
      1:--cascade) cascade=1 ;;
      1:-y | 1:--yes) ;;
      1:-h | 1:--help) usage && exit 0 ;;
      1:--) options='' ;;
      1:-*) die 2 "unknown option $1" ;;
      *)
        if [ -z "$command" ]; then
          command=$1
        else
          for i in $all ''; do [ -n "$i" ] && about "$i" && [ "$name" = "$1" ] && break; done
          [ -n "$i" ] || die 2 "there is no migration named $1"
          asked="$asked$i "
        fi
        ;;
    esac
    shift
  done
  case $lock_wait in '' | *[!0-9]*) die 2 '--lock-wait must be a whole number of seconds' ;; esac
  case $command in
    list | status | revert | mark) ;;
    deploy) creates=1 ;;
    *) usage >&2 && exit 2 ;;
  esac

  tmp=$(mktemp -d) || exit 3
  trap clean_up EXIT
  trap 'interrupt 129' HUP
  trap 'interrupt 130' INT
  trap 'interrupt 143' TERM
  # A reader that has gone must not stop a run half way.
  trap : PIPE
  given=${given:-${GOMISQL_ARGS:-}}
  : >"$tmp/args"
  # xargs splits words as a shell does, and runs none of them.
  case $given in
    *[![:space:]]*) printf '%s\n' "$given" | xargs printf '%s\n' >"$tmp/args" 2>/dev/null || die 2 '-a has a quote that is never closed' ;;
  esac
  prepare "$creates"
  case $command in
    deploy) deploy ;;
    revert) revert ;;
    mark) mark ;;
    *) list ;;
  esac
}
