# Every user of the machine can list the arguments of the client, so its password goes into a file, after its usual ones.
take_password() {
  password=$(sed -En 's/^(-p|--pas[a-z]*=)(.)/\2/p' "$tmp/args" | tail -n 1)
  value=$(printf '%s\n' "$password" | sed 's/["\\]/\\&/g')
  # Only the first of all options can name the files.
  case $backend in *' '*) return ;; esac
  [ -n "$value" ] && ! grep -Eq '^--(defaults-(extra-)?file|login-path)' "$tmp/args" || return 0
  {
    grep -qx -e --no-defaults "$tmp/args" || for word in $("$backend" --help | sed -n '/^Default options/{n;p;}'); do
      case $word in \~/*) word=${HOME-}${word#?} ;; esac
      [ ! -r "$word" ] || printf '!include %s\n' "$word"
    done
    printf '[client]\npassword="%s"\n' "$value"
  } >"$tmp/options" || lacks_room
  { echo "--defaults-file=$tmp/options" && sed -E '/^(-p.|--pas[a-z]*=|--no-defaults$)/d' "$tmp/args"; } >"$tmp/open" || lacks_room
  cat "$tmp/open" >"$tmp/args" || lacks_room
}
