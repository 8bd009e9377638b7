# Migrations go by their numbers, and a set of them is a string of numbers with a space on both sides of each.

usage() {
  cat <<'END'
Usage: [-a ARGS] [--lock-wait SECONDS] [--dry-run] <command>
  list [--check] [--why]       show the state of each migration
  deploy [--repair] [name...]  deploy those and their dependencies, or all
  revert [--cascade] <name...> revert migrations
  mark <name...>               write the receipts of #Once migrations, and run nothing
  unmark <name...>             remove receipts, and run nothing
--pause SECONDS waits between the ranges of a #Batch.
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

# Takes a verb, its past, and a name.
report() { if [ -n "$dry" ]; then printf 'would %s %s\n' "$1" "$3"; else printf '%s %s\n' "$2" "$3"; fi; }

name_of() { (about "$1" && printf '%s' "$name"); }

# Takes a member out of a set, into $left.
without() {
  left=$1
  while has "$left" "$2"; do left="${left%%" $2 "*} ${left#*" $2 "}"; done
}

# What is known of each migration is kept in variables that end in its number. get sets $value.
get() { eval "value=\$$1_$2"; }
put() { eval "$1_$2=\$3"; }

# Prints the SQL of this key. Most end in the number of a migration.
sql() {
  key_number=${1##*_}
  case $1:$key_number in *verify_old_* | *: | *:*[!0-9]*) common_sql "$1" ;; *) "sql_$key_number" "$1" ;; esac
}

# --- Running

# Runs the Deploy or Revert of a migration, and commits it if its own Verify turns and the others still pass.
step() {
  action=$1 number=$2
  about "$number"
  [ -z "$dry" ] || { show_step && return; }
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
  inside='' proven='' atomic='' fate='may be partly applied' begun_here='' range_done='' range_rows=0
  [ "$action" = deploy ] || fate='may be partly reverted' range_key='' program=''
  ! has "$transactions" "${action}_$number" || atomic=1
  if [ -n "$joined" ]; then check_lock; else connect_writer; fi
  look_for_receipt
  [ -z "$program" ] || find_program
  reached="ranges ${range_hash-} 0 -"
  if [ -n "$range_key" ] && has "$paused" "$number"; then
    read_progress
  else
    receipt_step before || die 1 "cannot write the receipt of $name"
  fi
  [ -z "$range_key" ] || progress_tables="$progress_tables$progress "
  if [ -n "$atomic" ]; then
    inside=1 fate='was rolled back'
    { send sql "begin_${action}_$number" && receipt_step first; } || fail_step
  fi
  if has "$heads" "${action}_$number"; then run_section "head_${action}_$number" || fail_step 'changed nothing'; fi
  if [ -n "$range_key" ]; then
    run_ranges
  elif [ -n "$program" ]; then
    run_program
  else
    { run_section "${action}_$number" && said=$fail_row && [ -z "$fail_row" ]; } || fail_step
  fi
  if [ "$action" = deploy ]; then
    # shellcheck disable=SC2086
    retire $retires
  else
    for part in $retires; do without "$retired" "$part" && retired=$left; done
  fi
  if [ -n "$inside" ]; then
    ! has "$untidy" "${action}_$number" || send sql tidy || fail_step
    receipt_step last || fail_step
    # Where an error ends the client or the transaction, a Verify that must fail would take the Revert with it.
    if [ "$action" = deploy ] || [ "$lenient$savepoints" = 11 ]; then proven=1 && prove inside; fi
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
  if [ -z "$proven" ] || has "$sticky" "${action}_$number"; then prove; fi
  if [ "$kind" = migration ]; then printf '%sed %s\n' "$action" "$name"; else printf 'ran %s\n' "$name"; fi
  current=''
}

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
    # On a database that was empty, one that could do no harm by running again waits for the last check.
    if [ "$action" = deploy ] && [ -n "$empty" ] && has "$guarded" "$other"; then continue; fi
    if has "$watched" "$other" && ! has " $replaces " "$other"; then others="$others $other"; fi
  done
  if [ "$action" = deploy ]; then find_askable "$number $others"; else find_askable "$others"; fi
  # Without savepoints, a Verify that may write is asked only after the commit.
  if [ $# -gt 0 ] && [ -z "$savepoints" ] && has_any "$single_verifys" "$askable"; then proven='' && return; fi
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
  [ -z "$dry" ] || return 0
  disconnect
  if [ "$with_once" != '  ' ]; then
    set -- "$retired"
    wiped=' ' stored_before=$stored
    read_receipts
    retired=$1
  fi
  find_askable "$watched"
  ask_many outside "$askable"
  denied=' '
  for other in $watched; do
    about "$other"
    if [ -n "$receipt" ] && has "$stored_before" "here_$receipt"; then
      i=$other
      ledger_record
      [ "$record" = own ] || die 1 "$name has no receipt now; before the next deploy, run: $0 mark $quoted"
    fi
    has_verify "$other" || continue
    recall "$other"
    [ "$verdict" != unknown ] || die 3 "the work is committed, but there is no final verdict on $(name_of "$other")"
    [ "$verdict" = passes ] || die 1 "this run broke the Verify of $(name_of "$other"); a later migration may need #Supersedes"
  done
}

begin_run() {
  [ -z "$locks" ] || [ -n "$holder$dry" ] || take_lock
  survey
  said=''
  [ "$unknown" = ' ' ] || die 3 'a Verify gives no verdict; nothing was changed'
  watched=' ' guarded=$with_once
  for i in $all; do
    get state "$i"
    [ "$value" != running ] || die 3 "another run is at work on $(name_of "$i"); nothing was changed"
    [ "$value" != deployed ] || watched="$watched$i "
  done
}

run_always() {
  for i in $all; do
    about "$i"
    if [ "$kind" = migration ] || ! ready; then continue; fi
    get state "$i"
    if [ "$kind" = changed ] && has "$changed_plan" "$i"; then kind=last; fi
    [ "$kind:$value" = changed:drifted ] || deployed="$deployed$i "
    [ "$kind" != "$1" ] || step deploy "$i"
  done
}

# --- Commands

list() {
  survey
  status=0
  for i in $all; do
    about "$i"
    get state "$i"
    state=$value
    case $state in
      first | last) state=always ;;
      group) if has "$deployed" "$i"; then state=deployed; else state=pending; fi ;;
    esac
    case $state:$check in unknown:*) status=3 ;; pending:1 | drifted:1 | running:1) [ "$status" = 3 ] || status=1 ;; esac
    heading="$state $name" said=''
    [ -z "$why" ] || find_why
    printf '%s\n' "$heading${said:+  ($said)}"
  done
  exit "$status"
}

# Puts into $said, on one line, why the migration $i is in its state.
find_why() {
  eval "answer=\$answer_$i said=\$reason_$i"
  case $state:$kind:$answer in
    drifted:*) said='' && explain "$i" && said=$(printf '%s\n' "$said" | head -n 1) ;;
    running:*) said='another run is at work on it' ;;
    unknown:*) said=${said:-a receipt cannot be read, or is that of another migration} ;;
    pending:group:*) said='not all that it stands for is deployed' ;;
    pending:*:fails) verify "$i" && said="its Verify fails: $said" ;;
    pending:*) if [ -n "$receipt" ]; then said='it has no receipt'; else said='what it depends on is not deployed'; fi ;;
    superseded:*) said='a later migration supersedes it' ;;
  esac
  said=$(printf %s "$said" | sed "s/${before_line}[0-9][0-9]*$after_line//" | tr '\n' ' ')
}

plan_deploy() {
  wanted=$asked plan='' changed_plan=' ' excused=' ' refused='' more='' paused=' '
  [ "$wanted" != ' ' ] || wanted=" $all "
  for i in $backwards; do
    has "$wanted" "$i" || continue
    about "$i"
    wanted="$wanted$needs "
    get state "$i"
    if ! has ' migration changed ' "$kind" || has "$deployed" "$i" || [ "$value" = always ]; then continue; fi
    excused="$excused$olds "
    eval "cause=\$cause_$i record=\$record_$i"
    # A change by hand is accepted by deploying a migration that supersedes what it changed.
    if [ "$cause" = changed ] && has "$excused" "$i"; then continue; fi
    if [ "$kind" = changed ]; then changed_plan="$changed_plan$i "; else plan=" $i$plan"; fi
    [ -n "$cause" ] || continue
    if [ "$cause" = paused ] && { [ -z "$repair" ] || ! has "$asked" "$i"; }; then paused="$paused$i " && continue; fi
    more="$more $wipes"
    [ -n "$repair" ] && [ "$cause" != 'part way' ] && { has "$asked" "$i" || [ "$receipt$record" = none ]; } || refused="$i $refused"
  done
  [ -z "$refused" ] || refuse deploy "$refused"
}

deploy() {
  # A repair that makes a table anew brings it back without the work of later migrations.
  until [ "$planned_with" = "$wiped" ]; do
    planned_with=$wiped
    begin_run
    plan_deploy
    for i in $more; do get record "$i" && [ "$value" != own ] || has "$plan " "$i" || wiped="$wiped$i "; done
  done
  for i in $wiped; do
    has "$plan$changed_plan" "$i" || printf 'warning: the repair makes anew what %s worked on, which is then drifted\n' "$(name_of "$i")" >&2
  done
  for i in $with_once; do get state "$i" && about "$i" && [ "$kind:$value" != changed:pending ] || changed_plan="$changed_plan$i "; done
  write_missing_receipts "$plan${changed_plan% }"
  [ -n "$plan${changed_plan% }" ] || echo 'nothing to deploy' >&2
  run_always first
  for next in $plan; do
    about "$next"
    for i in $needs; do ! has "$harmless_twice" "$i" || guarded="$guarded$i "; done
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
    [ "$kind" = migration ] || continue
    get work "$i"
    case $value in some | doubt) refuse revert "$i" ;; esac
    has "$has_run" "$i" || continue
    if [ -n "$receipt" ] && has "$listed" "$i"; then die 1 "refusing to revert $name: deploy once, and then drop the old tool's table"; fi
    if has "$strangers" "$i" || { [ -z "$receipt" ] && has "$ran" "$i"; }; then
      die 1 "refusing to revert $name: another release has left a receipt that speaks of it"
    fi
    has "$asked" "$i" || [ -n "$cascade" ] || die 1 "refusing to revert: $name is deployed, and depends on it; add --cascade"
    has "$revertible" "$i" || die 1 "cannot revert $name: it has no Revert; nothing was changed"
    plan="$i $plan"
  done
  [ -n "$plan" ] || echo 'nothing to revert' >&2
  write_missing_receipts "$plan"
  unwatch "$plan"
  forget_changed_files "$plan"
  for next in $plan; do step revert "$next"; done
  sweep
}

main() {
  said='' current='' worker='' sender='' holder='' joined='' command='' given='' check='' repair='' cascade='' creates='' keeping='' options=1
  forgiving='' just_started='' pipes=0 keys='' words='' wiped=' ' planned_with='' has_counter=''
  dry='' why='' pause='' runner='' writes='' begun_here='' paused=' '
  asked=' ' lock_wait=300 patience=10 locks=1
  while [ $# -gt 0 ]; do
    case $options:$1 in
      1:-a | 1:--args | 1:--lock-wait | 1:--pause)
        [ $# -gt 1 ] || die 2 "$1 needs a value"
        case $1 in --lock-wait) lock_wait=$2 ;; --pause) pause=$2 ;; *) given="$given $2" ;; esac
        shift
        ;;
      1:--check) check=1 ;;
      1:--why) why=1 ;;
      1:-n | 1:--dry-run) dry=1 ;;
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
          [ -n "$i" ] || [ "$command" = unmark ] || die 2 "there is no migration named $1"
          if [ -n "$i" ]; then asked="$asked$i "; else words="$words $1"; fi
        fi
        ;;
    esac
    shift
  done
  case $lock_wait in '' | *[!0-9]*) die 2 '--lock-wait must be a whole number of seconds' ;; esac
  case $pause in *[!0-9.]* | *.*.* | .) die 2 '--pause must be a number of seconds' ;; esac
  case $command in
    list | status | revert | mark | unmark) ;;
    deploy) [ -n "$dry" ] || creates=1 ;;
    *) usage >&2 && exit 2 ;;
  esac

  # Without one of these, a question would seem to have no answer.
  for tool in cat cut grep head ls mkfifo mktemp sed tail tr xargs; do
    command -v "$tool" >/dev/null || die 3 "this script needs $tool, which is not on the PATH"
  done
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
    unmark) unmark ;;
    *) list ;;
  esac
}
