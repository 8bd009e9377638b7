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
  postgres: (db) => ['pg_dump', ['--inserts', '--no-owner', ...db.args]],
  mysql: mysqlDumpCommand,
};

/** Without the random key of a newer pg_dump. */
export function dump(db) {
  const text = execFileSync(...DUMP[db.kind](db), { encoding: 'utf8', env: { PATH }, stdio: 'pipe' });
  return text.replace(/^\\(?:un)?restrict .*\n/gm, '');
}
