# Every user of the machine can list the arguments of psql, so its password goes by a variable.
take_password() {
  ! grep -Eq '(sslpassword|_secret|_key) *=' "$tmp/args" || die 2 'a secret in -a would show in the list of processes; put it into a service file'
  word=$(sed -En "s#.*postgres(ql)?://[^:/@]*:([^/]*)@.*#\2#p; t
    s#.*[?&]password=([^&]*).*#\1#p" "$tmp/args" | tail -n 1)
  if [ -n "$word" ]; then
    value=''
    while case $word in *%[0-9A-Fa-f][0-9A-Fa-f]*) ;; *) false ;; esac do
      row=${word%%\%[0-9A-Fa-f][0-9A-Fa-f]*} && value=$value$row word=${word#"$row"%}
      value=$value$(printf '%b' "\\0$(printf %o "0x${word%"${word#??}"}")") word=${word#??}
    done
    value=$value$word
  else
    value=$(sed -En "s/(.*[ =]|^)password *= *'(([^'\\\\]|\\\\.)*)'.*/\2/p; t
      s/(.*[ =]|^)password *= *([^ ]*).*/\2/p" "$tmp/args" | tail -n 1 | sed 's/\\\(.\)/\1/g')
  fi
  [ -n "$value" ] || return 0
  password=$value
  export PGPASSWORD="$password"
  { without_secrets <"$tmp/args" >"$tmp/open" && cat "$tmp/open" >"$tmp/args"; } || lacks_room
}
