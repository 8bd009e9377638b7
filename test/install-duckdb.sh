#!/bin/sh
# Installs DuckDB's client beside the other databases, unless there is one. Debian's releases have none, and conda-forge has.
set -eu
place=${TEST_DATABASES_FOLDER:-/opt/gomisql-databases}/duckdb

if command -v duckdb >/dev/null || [ -x "$place/bin/duckdb" ]; then exit 0; fi
# Without it the tests leave DuckDB out, and say so.
command -v micromamba >/dev/null || exit 0
micromamba create -qy -p "$place" -c conda-forge duckdb-cli
