// A database as its own dump program prints it.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ORACLE_SERVER, PATH, WITHOUT_TLS } from './programs.js';

/** The dump program is the server's own, whichever vendor's client is tested. */
export function mysqlDumpCommand(db, ...more) {
  const [program, ...own] = ORACLE_SERVER
    ? ['mysqldump', '--ssl-mode=DISABLED', '--set-gtid-purged=OFF']
    : ['mariadb-dump', '--skip-ssl', '--skip-no-autocommit'];
  const connection = db.args.filter((arg) => arg !== WITHOUT_TLS);
  return [program, ['--no-defaults', '--compact', '--routines', '--events', ...own, ...more, ...connection]];
}

const DUMP = {
  sqlite: (db) => ['sqlite3', [db.file, '.dump']],
  postgres: (db, ...more) => ['pg_dump', ['--inserts', '--no-owner', ...more, ...db.args]],
  mysql: mysqlDumpCommand,
};

/** What EXPORT DATABASE writes, with an INSERT for each row in place of its files. */
export function exported(db, withRows = true) {
  const folder = mkdtempSync(`${db.file}-export-`);
  const tables = db.rows(`EXPORT DATABASE '${folder}';
SELECT '"' || schema_name || '"."' || replace(table_name, '"', '""') || '"' FROM duckdb_tables() ORDER BY table_oid;`);
  const schema = readFileSync(join(folder, 'schema.sql'), 'utf8').replace(/;+$/gm, ';');
  rmSync(folder, { recursive: true });
  if (!withRows || tables.length === 0) return schema;
  const row = `concat_ws(', ', *COLUMNS(*))`;
  const literals = `coalesce('''' || replace(COLUMNS(*)::varchar, '''', '''''') || '''', 'NULL')`;
  const selects = tables.map(
    (table) =>
      `SELECT 'INSERT INTO ${table.replaceAll("'", "''")} VALUES (' || ${row} || ');' FROM (SELECT ${literals} FROM ${table});`,
  );
  return `${schema}${db.sql(selects.join('\n'))}\n`;
}

/** Without the random key of a newer pg_dump. */
export function dump(db, ...more) {
  if (db.kind === 'duckdb') return exported(db);
  const text = execFileSync(...DUMP[db.kind](db, ...more), { encoding: 'utf8', env: { PATH }, stdio: 'pipe' });
  return text.replace(/^\\(?:un)?restrict .*\n/gm, '');
}

/** One that drops what it holds before it makes that again. Those of files have no such form, so those lines are added. */
export function dumpForRestoreInPlace(db) {
  if (db.kind === 'postgres') return dump(db, '--clean', '--if-exists');
  if (db.kind === 'mysql') return dump(db, '--add-drop-table');
  const drops =
    "SELECT 'DROP ' || type || ' IF EXISTS ' || name || ';' FROM sqlite_master WHERE type IN ('view', 'table');";
  return `${db.sql(drops)}\n${dump(db)}`;
}
