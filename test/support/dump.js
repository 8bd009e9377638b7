// A database as its own dump program prints it.
import { execFileSync } from 'node:child_process';
import { PATH } from './programs.js';

const DUMP = {
  sqlite: (db) => ['sqlite3', [db.file, '.dump']],
  postgres: (db) => ['pg_dump', ['--inserts', '--no-owner', ...db.args]],
  mysql: (db) => [
    'mysqldump',
    ['--no-defaults', '--compact', '--routines', '--events', '--loose-set-gtid-purged=OFF', ...db.args],
  ],
};

/** Without the random key of a newer pg_dump. */
export function dump(db) {
  const text = execFileSync(...DUMP[db.kind](db), { encoding: 'utf8', env: { PATH }, stdio: 'pipe' });
  return text.replace(/^\\(?:un)?restrict .*\n/gm, '');
}
