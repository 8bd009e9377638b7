#!/bin/sh
# Installs the migration tools that the full tests run beside gomisql. Two versions of Drizzle need two folders.
set -eu
cd "$(dirname "$0")/.."

install() {
  folder=node_modules/.cache/old-tools/$1
  shift
  [ "$(cat "$folder/installed" 2>/dev/null)" != "$*" ] || return 0
  mkdir -p "$folder"
  echo '{}' >"$folder/package.json"
  npm install --prefix "$folder" --silent --ignore-scripts --legacy-peer-deps --no-audit --no-fund "$@"
  echo "$*" >"$folder/installed"
}

sh test/need.sh sqitch libdbd-pg-perl libdbd-sqlite3-perl libdbd-mysql-perl sql-migrate percona-toolkit
install stable dbmate@2.36.0 drizzle-kit@0.31.11 drizzle-orm@0.45.4 node-pg-migrate@9.0.0 postgrator@8.0.0 \
  pg@8 mysql2@3 @libsql/client@0
install stable/next drizzle-kit@1.0.0-rc.6 drizzle-orm@1.0.0-rc.6
