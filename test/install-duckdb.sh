#!/bin/sh
# Installs DuckDB's client beside the other databases, unless there is one. Debian's releases have none, and conda-forge has.
set -eu
place=${TEST_DATABASES_FOLDER:-/opt/gomisql-databases}/duckdb

if command -v duckdb >/dev/null || [ -x "$place/bin/duckdb" ]; then exit 0; fi
if ! command -v micromamba >/dev/null; then
  echo 'The tests need duckdb on the PATH, or micromamba to install it. TEST_KINDS=sqlite,postgres,mysql leaves it out.' >&2
  case ${TEST_KINDS:-duckdb} in *duckdb*) exit 1 ;; *) exit 0 ;; esac
fi
micromamba create -qy -p "$place" -c conda-forge duckdb-cli
