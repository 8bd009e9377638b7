# --- Sets. Migrations go by their numbers, and receipts by their keys.
# A set that can be as large as the history is one bit, and each member has a variable that holds all its bits.
# A sum of sets is their union. Any other set is a string, with a space on both sides of each member.

is() { eval "[ \$((\${in_$1-0} & ($2))) != 0 ]"; }

# Each of these takes a set, and then members.
add() {
  bits=$(($1))
  shift
  for member; do eval "in_$member=\$((\${in_$member-0} | bits))"; done
}

drop() {
  bits=$(($1))
  shift
  for member; do eval "in_$member=\$((\${in_$member-0} & ~bits))"; done
}

any_is() {
  bits=$(($1))
  shift
  for member; do ! is "$member" bits || return 0; done
  return 1
}

# Makes a set hold what the members so far depend on, too.
add_needs() {
  for each in $backwards; do ! is "$each" "$1" || { about "$each" && add "$1" $needs; }; done
}

has() { case $1 in *" $2 "*) true ;; *) false ;; esac; }

has_any() {
  for member in $2; do ! has "$1" "$member" || return 0; done
  return 1
}

# Takes a member out of a string, into $left.
without() {
  left=$1
  while has "$left" "$2"; do left="${left%%" $2 "*} ${left#*" $2 "}"; done
}

# What else is known of a member is in variables that end in it. get sets $value, to $3 if there is none.
# Shells search for a variable among all that there are, so none is kept that is empty.
get() { eval "value=\${$1_$2-\${3-}}"; }
put() { if [ "$3" = "${4-}" ]; then unset "$1_$2"; else eval "$1_$2=\$3"; fi; }
