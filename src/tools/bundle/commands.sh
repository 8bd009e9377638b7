# --- Commands

begin_run() {
  [ -z "$locks" ] || [ -n "$holder$dry" ] || take_lock
  [ "$command" != revert ] || require_writable revert
  survey
  said=''
  [ "$unknown" = ' ' ] || die 3 'a Verify gives no verdict; nothing was changed'
  for i in $all; do
    get state "$i" deployed
    [ "$value" != running ] || die 3 "another run is at work on $(name_of "$i"); nothing was changed"
    if [ "$value" = deployed ]; then add watched "$i"; else drop watched "$i"; fi
  done
}

# Exit code 0 must mean that all of it is true at the end.
sweep() {
  [ -z "$dry" ] || return 0
  disconnect
  for i in $all; do ! is "$i" with_once || { about "$i" && ! is "here_$receipt" stored; } || add receipted "$i"; done
  if any_is receipted $all; then wiped=' ' && read_receipts; fi
  ask_many outside "$(for i in $all; do ! is "$i" watched || echo "$i"; done)"
  for i in $all; do
    is "$i" watched && about "$i" || continue
    if is "$i" receipted; then
      ledger_record
      [ "$record" = own ] || die 1 "$name has no receipt now; before the next deploy, run: $self mark $quoted$aim"
    fi
    if is "$i" agreed || ! has_verify "$i"; then continue; fi
    verify "$i"
    [ "$verdict" != unknown ] || die 3 "the work is committed, but there is no final verdict on $name"
    [ "$verdict" = passes ] || die 1 "this run broke the Verify of $name; if that is meant, take it out of that Verify, or add #Supersedes"
  done
}

# Puts the named migrations and their dependencies into wanted, or all.
find_wanted() {
  for i in $all; do if [ -z "$has_names" ] || is "$i" asked; then add wanted "$i"; fi; done
  [ -z "$has_names" ] || add_needs wanted
}

list() {
  survey
  find_wanted
  status=0
  for i in $all; do
    is "$i" wanted && about "$i" || continue
    get state "$i" deployed
    state=$value
    case $state in
      first | last) state=always ;;
      group) if is "$i" deployed; then state=deployed; else state=pending; fi ;;
    esac
    case $state:$check:$quiet in
      unknown:*) status=3 ;;
      pending:1:* | drifted:1:* | running:1:*) [ "$status" = 3 ] || status=1 ;;
      *:1:1) continue ;;
    esac
    heading="$state $name" said=''
    [ -z "$why" ] || find_why
    printf '%s\n' "$heading${said:+  ($said)}" || lose_output
  done
  [ -z "$has_names" ] || unfinished=''
  for each in $unfinished; do
    printf 'drifted %s%s\n' "$each" "${why:+  (it stopped half way, and its file is not here)}" || lose_output
    [ "$status" = 3 ] || status=${check:-0}
  done
  finish "$status"
}

# It stops no run half way, and a reader that has gone is no fault.
lose_output() { [ -p /dev/stdout ] || has_lost_output=1; }

finish() {
  said=''
  [ -z "$has_lost_output" ] || die 1 'cannot write the output'
  exit "$1"
}

# Puts into $said, on one line, why the migration $i is in its state.
find_why() {
  case $state:$kind in
    drifted:*) explain "$i" && said=$(printf '%s\n' "$said" | head -n 1) ;;
    running:*) said='another run is at work on it' ;;
    unknown:*) get reason "$i" 'a receipt cannot be read, or is that of another migration' && said=$value ;;
    superseded:*) said='a later migration supersedes it' ;;
    pending:group) said='not all that it stands for is deployed' ;;
    pending:*)
      said='what it depends on is not deployed'
      [ -z "$receipt" ] || said='it has no receipt'
      ! is "$i" failing || { verify "$i" && said="its Verify fails: $said"; }
      ;;
  esac
  [ -z "$said" ] || said=$(printf %s "$said" | sed "s/${before_line}[0-9][0-9]*$after_line//" | harmless | tr '\n' ' ')
}

plan_deploy() {
  refused='' more='' paused=' '
  drop planned+undone+excused+disturbed $all
  find_wanted
  for i in $backwards; do
    about "$i"
    get state "$i" deployed
    [ "$kind:$value" != changed:pending ] || add planned "$i"
    if ! is "$i" wanted || ! has ' migration changed ' "$kind" || is "$i" deployed || [ "$value" = always ]; then continue; fi
    eval "cause=\${cause_$i-} record=\${record_$i-none}"
    add excused $olds
    # A change by hand is accepted by deploying a migration that supersedes what it changed.
    if [ "$cause" = changed ] && is "$i" excused; then continue; fi
    add planned "$i"
    if [ -z "$cause" ] || { [ "$cause" = begun ] && may_start_over; }; then continue; fi
    if [ "$cause" = paused ]; then paused="$paused$i " && continue; fi
    more="$more $wipes"
    case $cause in removed | lost) add undone "$i" ;; esac
    [ -n "$repair" ] && [ "$cause" != 'part way' ] && { is "$i" asked || [ "$receipt$record" = none ]; } || refused="$i $refused"
  done
  [ -z "$refused" ] || refuse deploy "$refused"
  for i in $all; do
    about "$i"
    # A repair may bring back what a later Verify wants gone. Each is asked again when its turn comes.
    if any_is undone $needs && add undone "$i" && is "$i" early && is "$i" watched && ! is "$i" with_once+recorded; then
      add planned "$i" && drop watched "$i"
    fi
    if [ -n "$stray" ] && { is "$i" planned || has ' first last ' "$kind"; }; then die 2 "$stray; nothing was changed"; fi
    ! is "$i" rereading || plan_if_current "$i"
    ! is "$i" planned+always_run || add disturbed $deploy_disturbs
  done
  for i in $all; do ! is "$i" disturbed || plan_if_current "$i"; done
}

plan_if_current() { get state "$1" && [ "$value" != always ] || add planned "$1"; }

# Whether the migration $i has a note, and all that its Deploy can have done is harmless twice.
may_start_over() {
  get own "$i"
  [ "$value" = "here_${note% *}" ] && traits_of deploy || return 1
  if has "$traits" mends_itself; then is "$i" failing && return || return 1; fi
  has "$traits" repeatable && verify "undone_$i" && [ "$verdict" = passes ]
}

run_always() {
  for next in $all; do
    about "$next"
    if [ "$kind" = migration ] || ! ready; then continue; fi
    get state "$next"
    if [ "$kind" = changed ] && is "$next" planned; then kind=last; fi
    [ "$kind:$value" = changed:drifted ] || add deployed "$next"
    [ "$kind" != "$1" ] || step deploy "$next"
  done
}

deploy() {
  # A repair that makes a table anew brings it back without the work of later migrations.
  until [ "$planned_with" = "$wiped" ]; do
    planned_with=$wiped
    begin_run
    plan_deploy
    for i in $more; do get record "$i" && [ "$value" != own ] || is "$i" planned || wiped="$wiped$i "; done
  done
  for i in $wiped; do
    is "$i" planned || printf 'warning: the repair makes anew what %s worked on, which is then drifted\n' "$(name_of "$i")" >&2
  done
  ! any_is always_run $all || require_writable deploy
  write_missing_receipts
  any_is planned $all || remark 'nothing to deploy'
  run_always first
  for next in $all; do
    is "$next" planned && about "$next" && [ "$kind" = migration ] || continue
    for i in $needs; do ! is "$i" harmless_twice || add guarded "$i"; done
    step deploy "$next"
    drop watched $replaces
    add watched+deployed "$next"
  done
  run_always last
  sweep
}

revert() {
  if [ -n "$to" ]; then
    [ -z "$has_names" ] || die 2 'give names or --to, not both'
    find_named "$to" || die 2 "there is no migration named $to"
    add sought "$i" && add_needs sought
    for i in $all; do about "$i" && [ "$kind" != migration ] || is "$i" sought || add asked "$i"; done
  fi
  [ -n "$has_names$to" ] || die 2 'revert needs a name, or --to NAME'
  begin_run
  for i in $all; do
    about "$i"
    eval "cause=\${cause_$i-} work=\${work_$i-}"
    if is "$i" asked; then
      [ "$kind" = migration ] || die 1 "$name has no Revert"
      is "$i" deployed || [ -n "$cause" ] || any_is wanted $needs || continue
    elif ! any_is wanted $needs; then
      continue
    fi
    add wanted "$i"
    [ "$kind" = migration ] || continue
    case ${cause:+$work} in some | doubt) refuse revert "$i" ;; esac
    is "$i" has_run || continue
    if [ -n "$receipt" ] && is "$i" listed; then die 1 "refusing to revert $name: deploy once, and then drop the old tool's table"; fi
    if has "$strangers" "$i" || { [ -z "$receipt" ] && is "$i" ran; }; then
      die 1 "refusing to revert $name: another release has left a receipt that speaks of it"
    fi
    is "$i" asked || [ -n "$cascade" ] || die 1 "refusing to revert: $name is deployed, and depends on it; add --cascade"
    [ -n "$revert_legs" ] || die 1 "cannot revert $name: it has no Revert; nothing was changed"
    add planned "$i" && drop watched "$i" && add disturbed $revert_disturbs
  done
  any_is planned $all || remark 'nothing to revert'
  write_missing_receipts
  forget_changed_files
  for next in $backwards; do ! is "$next" planned || step revert "$next"; done
  ! any_is planned $all || drop_counter_if_alone
  sweep
}
