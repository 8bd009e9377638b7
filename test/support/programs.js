// Which set of database programs the tests run: TEST_DATABASES names one of SETS.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

const TOP = process.env.TEST_DATABASES_FOLDER ?? '/opt/gomisql-databases';
const [CURRENT, MARIADB] = [join(TOP, 'current'), join(TOP, 'mariadb')];
const [MYSQL_80, MYSQL_84] = [join(TOP, 'mysql-8.0/bin'), join(TOP, 'mysql-8.4/bin')];

/** The `mysql` of the first folder is the client. A set without folders is the system's own packages. */
const SETS = {
  system: { folders: [], server: 'mariadb', client: 'mariadb' },
  current: { folders: [CURRENT], server: 'oracle', client: 'oracle' },
  mariadb: { folders: [MARIADB], server: 'mariadb', client: 'mariadb' },
  'mysql-8.0': { folders: [MYSQL_80], server: 'oracle', client: 'oracle', base: join(MYSQL_80, '..') },
  'mysql-8.4': { folders: [MYSQL_84], server: 'oracle', client: 'oracle', base: join(MYSQL_84, '..') },
  'mariadb-client': { folders: [MARIADB, CURRENT], server: 'oracle', client: 'mariadb' },
  'oracle-client': { folders: [CURRENT, MARIADB], server: 'mariadb', client: 'oracle' },
};

const name = process.env.TEST_DATABASES ?? 'system';
const set = SETS[name];
if (!set) throw new Error(`TEST_DATABASES must be one of: ${Object.keys(SETS).join(', ')}`);
// Without this, the system's programs would quietly stand in for the missing ones.
const WANTED = {
  [CURRENT]: ['mysql', 'mysqld', 'postgres', 'psql', 'sqlite3', 'duckdb'],
  [MYSQL_80]: ['mysql', 'mysqld'],
  [MYSQL_84]: ['mysql', 'mysqld'],
  [MARIADB]: ['mariadb', 'mariadbd'],
};
const missing = set.folders
  .flatMap((bin) => WANTED[bin].map((each) => join(bin, each)))
  .find((path) => !existsSync(path));
if (missing) throw new Error(`${missing} is missing; one of test/install-*.sh installs it`);

export const ORACLE_SERVER = set.server === 'oracle';
export const ORACLE_CLIENT = set.client === 'oracle';
export const MYSQL_CLIENT = ORACLE_CLIENT ? 'mysql' : 'mariadb';
/** Where an unpacked server finds its own files. */
const debianBase = set.folders.length > 0 && join(TOP, ORACLE_SERVER ? 'sid' : 'trixie', 'usr');
export const MYSQL_BASE = set.base ?? debianBase;

const VERSIONS = '/usr/lib/postgresql';
const newest = existsSync(VERSIONS) ? readdirSync(VERSIONS).sort((a, b) => b - a) : [];
const postgresBin = newest
  .map((version) => join(VERSIONS, version, 'bin'))
  .find((bin) => existsSync(join(bin, 'initdb')));

/** Debian keeps the servers off the PATH, and its psql there is a slow wrapper. */
export const PATH = [...set.folders, postgresBin, process.env.PATH, '/usr/sbin', join(TOP, 'duckdb/bin')]
  .filter(Boolean)
  .join(':');

/** Our servers offer no TLS, on which MariaDB's newer clients insist. */
export const WITHOUT_TLS = ORACLE_CLIENT ? '--ssl-mode=DISABLED' : '--skip-ssl';

export const IS_SYSTEM_SET = name === 'system';
