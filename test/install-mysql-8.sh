#!/bin/sh
# Installs Oracle's MySQL 8.0 and 8.4 beside the other databases. Debian has neither, so they come from conda-forge.
set -eu
top=${TEST_DATABASES_FOLDER:-/opt/gomisql-databases}

for version in 8.0 8.4; do
  [ ! -x "$top/mysql-$version/bin/mysqld" ] || continue
  if ! command -v micromamba >/dev/null; then
    echo "MySQL $version is installed with micromamba, which is not on the PATH." >&2
    exit 1
  fi
  micromamba create -qy -p "$top/mysql-$version" -c conda-forge "mysql-server=$version" "mysql-client=$version"
done
