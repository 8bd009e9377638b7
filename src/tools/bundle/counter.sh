# --- The counter, as in plan/counter.ts, plan/stored.ts and engine/receipts/counter.ts.

# Sets $weight to what the receipt that is loaded adds to the seal in that state.
weigh() {
  digits=$id
  [ "$id" != - ] || digits=$hash
  case $id:$object:$1:$digits in
    changed:* | *:"$note_prefix"*) weight=0 ;;
    *:begun:* | *:undoing:*) weight=1 ;;
    *:done:[0-9a-f][0-9a-f][0-9a-f][0-9a-f]*) weight=$((101 + 100 * (0x${digits%"${digits#????}"} % 97))) ;;
    *:done:*) weight=101 ;;
    *) weight=0 ;;
  esac
}

# Whether the counter can have given out the number of the receipt that is loaded.
has_given() {
  [ -n "$counter" ] && [ $((serial % series_length)) -le $((counter % series_length)) ] &&
    { is_in_series || [ $((serial / series_length + serial % step_length)) = 0 ]; }
}

is_in_series() { [ $((serial / series_length)) = $((counter / series_length)) ]; }

take_number() { last_serial=$((last_serial - last_serial % step_length + step_length)) serial=$last_serial; }

# Sets $stale, $missing, the weight of each receipt, and $seal to fits, differs or none.
find_stale() {
  outdated=' ' stale=' ' twice=' ' last_serial=${counter:-0} stored_count=0 weights=0 missing=0 seal=none
  if [ -n "$counter" ] && [ $((counter % series_length)) -ge "$step_length" ] && [ $((counter % step_length)) -lt "$seals" ]; then
    [ -n "$busy" ] || seal=fits
  fi
  for key in $keys; do
    load "$key"
    if [ "$place" != here ] || [ "$state" = alien ]; then continue; fi
    store "$key"
    if [ "$serial" -gt "$last_serial" ] && { [ "${counter:-0}" = 0 ] || is_in_series; }; then last_serial=$serial; fi
    [ "$serial" != "$counter" ] || [ $((serial % step_length)) = 0 ] || seal=none
    case $form:$state in
      1:*) outdated="$outdated$key " seal=none ;;
      2:stale) stale="$stale$key " ;;
      2:done) add numbered "$key" ;;
      2:begun | 2:undoing) [ "$serial" = 0 ] || add numbered "$key" ;;
    esac
  done
  [ "$seal" != none ] || find_shared_numbers
  for key in $keys; do
    is "$key" stored && load "$key" || continue
    if is "$key" numbered && { ! has_given || { [ "$counter" -gt 0 ] && [ "$outdated" != ' ' ]; } || has "$twice" "$serial"; }; then
      stale="$stale$key "
    elif [ "$form" = 2 ]; then
      weigh "$state"
      hold "$weight"
    fi
  done
  [ "$seal" = none ] || explain_surplus $(((weights + seals - counter % step_length) % seals))
  is_sealed=''
  [ "$seal" = none ] || is_sealed=1
  # The shell has no random numbers.
  [ "$last_serial" != 0 ] || last_serial=$(((($(date +%s 2>/dev/null || echo 0) * 7919 + $$) % 999999 + 1) * series_length))
}

# Only for a counter without a seal, since each variable slows dash down.
find_shared_numbers() {
  for key in $keys; do
    is "$key" numbered && load "$key" && [ "$serial" != 0 ] || continue
    get reading "$serial"
    [ "$value" != "$readings" ] || twice="$twice$serial "
    put reading "$serial" "$readings"
  done
}

# The receipts weigh $1 more than the seal says.
explain_surplus() {
  [ "$1" != 0 ] || return 0
  seal=differs counted='' doubted=''
  for key in $keys; do
    get weight "$key" 0
    [ "$value" != 0 ] && load "$key" && weigh 'done' || continue
    counted="$counted $key"
    has " $value $((value - 1)) $(((value + seals - weight) % seals)) " "$1" || continue
    # The seal changes while its receipt is unfinished, so a run may have stopped between the two.
    [ "$state" = 'done' ] || { is_amid_change=1 && return; }
    doubted="$doubted $key"
  done
  if [ -z "$doubted" ]; then
    missing=$(((seals - $1) % 100))
    [ "$missing" -gt 0 ] && [ "$missing" -le 50 ] || missing=1 doubted=$counted
  fi
  for key in $doubted; do stale="$stale$key " && hold 0; done
}

# Notes what the seal holds for the receipt $key. Sets $change, and $weighing to the key of the SQL for that, if any.
hold() {
  get weight "$key" 0
  change=$((($1 - value + seals) % seals)) weights=$((weights + $1 - value)) weighing=''
  put weight "$key" "$1" 0
  [ "$change" = 0 ] || [ -z "$is_sealed" ] || weighing=add_weight
}

unseal_counter() {
  is_sealed=''
  if [ -n "$has_counter" ]; then write_sql unseal; else write_sql create_counter unseal; fi
}

seal_counter() {
  is_sealed=1 sum=$(((weights + missing) % seals))
  write_sql seal
}

# Before a run that writes receipts. In a new step, since the last digits of an older gomisql's counter are part of its count.
seal_anew() {
  [ "$seal" != fits ] || return 0
  if [ -z "$has_counter_table$1" ] && [ "$weights" = 0 ]; then is_sealed=1 && return; fi
  unseal_counter && take_number && write_sql advance && seal_counter
}

find_witnesses() {
  [ -n "$has_witnesses" ] || return 0
  connect
  send sql find_witnesses || die 3 'cannot look at the tables'
  case $row in *[!0-9,]*) ;; *) witnesses=$row ;; esac
}

# The counter outlasts the last receipt, since a backup from now on must say that there is none.
drop_counter_if_alone() {
  [ -n "$has_counter_table" ] && [ "$stored_count$dry$is_in_the_way" = 0 ] && connect || return 0
  if send sql count_tables && [ "$row" = 1 ]; then write_sql drop_counter; fi
}

require_right_to_count() {
  [ -z "$has_rights" ] || [ -z "$has_counter_table" ] || write_sql require_right || die 1 'cannot bring the receipts up to date'
}

# An older gomisql or a Deploy may have opened it to others.
restrict_counter() {
  [ -n "$has_rights" ] && [ -n "$has_counter_table$is_written" ] || return 0
  write_sql restrict_counter || die 3 "cannot keep others from changing $counter_table"
}
