#!/usr/bin/env bash
# Unpacks today's databases from Debian's newer suites into one folder, beside the system's own. It needs root.
#   FOLDER/current   Oracle's MySQL, PostgreSQL, SQLite and DuckDB, from Debian unstable
#   FOLDER/mariadb   MariaDB, from Debian 13
set -euo pipefail
top=${1:-${TEST_DATABASES_FOLDER:-/opt/gomisql-databases}}
[ ! -e "$top/done" ] || exit 0
[ "$(id -u)" = 0 ] || exec sudo bash "$0" "$top"
sh "$(dirname "$0")/need.sh" debootstrap patchelf
export DEBIAN_FRONTEND=noninteractive

# Packages are only unpacked, so no service starts and no set-up script runs.
unpack() {
  local suite=$1 root=$top/$1 package
  shift
  rm -rf "$root"
  debootstrap --variant=minbase "$suite" "$root" >/dev/null
  chroot "$root" apt-get clean
  chroot "$root" apt-get install -qq -y --download-only --no-install-recommends "$@" >/dev/null
  for package in "$root"/var/cache/apt/archives/*.deb; do
    dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$root"
  done
}

# Makes each program use its own suite's libraries, and links it into a folder for the PATH.
offer() {
  local libraries bin=$top/$2 program loader
  libraries=$top/$1/usr/lib/$(uname -m)-linux-gnu
  shift 2
  mkdir -p "$bin"
  for program; do
    if [ ! -L "$program" ] && loader=$(patchelf --print-interpreter "$program" 2>/dev/null); then
      patchelf --set-interpreter "$libraries/$(basename "$loader")" "$program"
      patchelf --force-rpath --set-rpath "$libraries:$libraries/../mysql/private" "$program"
    fi
    ln -sf "$program" "$bin/"
  done
}

# Puts a script in the place of a client's link, which tells it where its plugins for logging in are.
with_plugins() {
  local link=$top/$1 program
  program=$(readlink "$link")
  rm "$link"
  printf '#!/bin/sh\n%s=%q exec %q "$@"\n' "$2" "$3" "$program" >"$link"
  chmod 755 "$link"
}

echo "Installing today's databases in $top; this takes a few minutes, once." >&2
mkdir -p "$top"
unpack sid mysql-server-core mysql-client postgresql postgresql-client sqlite3 duckdb
offer sid current "$top"/sid/usr/bin/{mysql,mysqldump,sqlite3,duckdb} "$top"/sid/usr/sbin/mysqld \
  "$top"/sid/usr/lib/postgresql/*/bin/*
unpack trixie mariadb-server mariadb-client mariadb-client-compat
offer trixie mariadb "$top"/trixie/usr/sbin/mariadbd \
  "$top"/trixie/usr/bin/{mariadb,mariadb-dump,mariadb-install-db,my_print_defaults,resolveip,mysql}
with_plugins current/mysql LIBMYSQL_PLUGIN_DIR "$top/sid/usr/lib/mysql/plugin"
for client in mariadb mysql; do
  with_plugins "mariadb/$client" MARIADB_PLUGIN_DIR "$top/trixie/usr/lib/$(uname -m)-linux-gnu/libmariadb3/plugin"
done
touch "$top/done"
