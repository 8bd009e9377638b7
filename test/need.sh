#!/bin/sh
# Installs the Debian packages that the example or the tests need, or says how to. With no argument: all for the tests.
set -eu

have() {
  case $1 in
    postgresql) ls /usr/lib/postgresql/*/bin/initdb >/dev/null 2>&1 || command -v initdb >/dev/null ;;
    mariadb-server) PATH=$PATH:/usr/sbin command -v mariadbd >/dev/null ;;
    galera-4) [ -e /usr/lib/galera/libgalera_smm.so ] ;;
    percona-toolkit) command -v pt-online-schema-change >/dev/null ;;
    man-db) command -v man >/dev/null ;;
    libdbd-pg-perl) perl -MDBD::Pg -e 1 2>/dev/null ;;
    libdbd-sqlite3-perl) perl -MDBD::SQLite -e 1 2>/dev/null ;;
    libdbd-mysql-perl) perl -MDBD::mysql -e 1 2>/dev/null ;;
    *) PATH=$PATH:/usr/sbin command -v "$1" >/dev/null ;;
  esac
}

[ $# -gt 0 ] || set -- sqlite3 postgresql mariadb-server pgbouncer tmux git dash busybox shellcheck zsh fish man-db
missing=
for package; do have "$package" || missing="$missing $package"; done
[ -n "$missing" ] || exit 0

install="apt-get update && DEBIAN_FRONTEND=noninteractive apt-get install -y$missing"
if command -v apt-get >/dev/null; then
  if [ "$(id -u)" = 0 ]; then exec sh -c "$install"; fi
  if sudo -n true 2>/dev/null; then exec sudo sh -c "$install"; fi
fi
echo "These packages are missing:$missing" >&2
echo "On Debian, run: sudo sh -c '$install'" >&2
exit 1
