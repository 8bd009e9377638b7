import { type Dialect, dialectNamed } from '../sql/syntax.ts';
import type { Driver } from './driver.ts';

interface KnownDatabase extends Dialect {
  driver(): Driver;
}

/** Every database that gomisql knows. A folder is loaded only when a command, or a tagged section, is for it. */
export const DATABASES: KnownDatabase[] = [
  database(['postgres', 'postgresql', 'psql', 'pg', 'pgsql'], () => require('./postgres/index.ts')),
  database(['mysql', 'mariadb', 'mysql2'], () => require('./mysql/index.ts')),
  database(['sqlite', 'sqlite3'], () => require('./sqlite/index.ts')),
  database(['duckdb'], () => require('./duckdb/index.ts')),
];

/** For a user who names no client. */
export const DEFAULT_DATABASE = 'mysql';

function database([name = '', ...aliases]: string[], load: () => { driver: Driver }): KnownDatabase {
  return { name, aliases, driver: () => load().driver, syntax: () => load().driver.syntax };
}

export function driverNamed(name: string): Driver | undefined {
  return dialectNamed(name, DATABASES)?.driver();
}
