// A database as its own dump program prints it.
import { execFileSync } from 'node:child_process';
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

/** Without the random key of a newer pg_dump. */
export function dump(db, ...more) {
  const text = execFileSync(...DUMP[db.kind](db, ...more), { encoding: 'utf8', env: { PATH }, stdio: 'pipe' });
  return text.replace(/^\\(?:un)?restrict .*\n/gm, '');
}

/** One that drops what it holds before it makes that again. SQLite's has no such form, so those lines are added. */
export function dumpForRestoreInPlace(db) {
  if (db.kind === 'postgres') return dump(db, '--clean', '--if-exists');
  if (db.kind === 'mysql') return dump(db, '--add-drop-table');
  const drops =
    "SELECT 'DROP ' || type || ' IF EXISTS ' || name || ';' FROM sqlite_master WHERE type IN ('view', 'table');";
  return `${db.sql(drops)}\n${dump(db)}`;
}
