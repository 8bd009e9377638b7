// A new database of each kind behind one interface, reached with the bare client.
import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MYSQL_CLIENT, PATH, WITHOUT_TLS } from './programs.js';
import { until } from './servers.js';

/** Debian has no package of it, so it is the one database that a machine may lack. */
export const LACKS_DUCKDB =
  !process.env.TEST_KINDS && !PATH.split(':').some((folder) => existsSync(join(folder, 'duckdb')));
/** `npm run test:full` sets this. */
export const IS_FULL = !!process.env.TEST_FULL;

/** `npm run test:quick` narrows this to SQLite. */
export const KINDS = process.env.TEST_KINDS?.split(',') ?? [
  'sqlite',
  'postgres',
  'mysql',
  ...(LACKS_DUCKDB ? [] : ['duckdb']),
];
/** For logic that no dialect can change. */
export const ONE_KIND = IS_FULL ? KINDS : KINDS.slice(0, 1);
/** For logic to which it matters only whether a change of the schema can be rolled back. */
export const TWO_KINDS = KINDS.filter((kind) => ONE_KIND.includes(kind) || kind === 'mysql');
/** Those that run a server, with accounts and sessions. */
export const SERVERS = KINDS.filter((kind) => kind === 'postgres' || kind === 'mysql');

/** Those in which others can work while a run does. */
export const SHARED = KINDS.filter((kind) => kind !== 'duckdb');
/** Those that earlier releases knew. */
export const OLDER = KINDS.filter((kind) => ['sqlite', 'postgres', 'mysql'].includes(kind));

const DESCRIBE = {
  sqlite: ({ folder }, name) => {
    const file = join(folder, `${name}.db`);
    return {
      file,
      url: `sqlite:${file}`,
      backend: 'sqlite3',
      args: [file],
      bare: ['-init', '/dev/null', '-batch', '-bail', '-cmd', '.timeout 20000', file],
      listTables: "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%';",
      sleep: (seconds) => `.system sleep ${seconds}\n`,
      busy: 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000000000) SELECT count(*) FROM n;',
      lockTable: () => 'BEGIN EXCLUSIVE;',
    };
  },
  duckdb: ({ folder }, name) => {
    const file = join(folder, `${name}.duckdb`);
    return {
      file,
      url: `duckdb:${file}`,
      backend: 'duckdb',
      args: [file],
      bare: ['-init', '/dev/null', '-batch', '-bail', '-list', '-noheader', '-nullvalue', '', file],
      listTables: 'SELECT table_name FROM duckdb_tables();',
      sleep: (seconds) => `.system sleep ${seconds}\n`,
      busy: 'SELECT count(*) FROM range(9000000000000) WHERE range % 7 = 9;',
      lockTable: () => '',
    };
  },
  postgres: ({ folder, port }, name) => {
    const args = ['-h', folder, '-p', `${port}`, '-U', 'admin', '-d', name];
    return {
      url: `postgres://admin@/${name}?host=${folder}&port=${port}`,
      tcpUrl: (login = 'admin', via = port) => `postgres://${login}@127.0.0.1:${via}/${name}?sslmode=disable`,
      argsAs: (user, via = port) => [`postgres://${user}:pw@127.0.0.1:${via}/${name}`],
      tcpArgs: ['-h', '127.0.0.1'],
      backend: 'psql',
      args,
      bare: ['-XwqAt', '-v', 'ON_ERROR_STOP=1', ...args],
      listTables: "SELECT tablename FROM pg_tables WHERE schemaname = 'public';",
      listBusy: `SELECT pid FROM pg_stat_activity WHERE datname = '${name}' AND wait_event = 'PgSleep';`,
      listConnections: `SELECT pid FROM pg_stat_activity WHERE datname = '${name}' AND pid <> pg_backend_pid() ORDER BY backend_start;`,
      listDatabases: 'SELECT datname FROM pg_database;',
      disconnect: (id) => `SELECT pg_terminate_backend(${id});`,
      sleep: (seconds) => `SELECT pg_sleep(${seconds});`,
      busy: 'SELECT pg_sleep(100);',
      lockTable: (table) => `BEGIN; LOCK TABLE ${table};`,
      createUser: (user, password) => `CREATE USER ${user} PASSWORD '${password.replaceAll("'", "''")}';`,
      grantAll: (user) => `GRANT ALL ON SCHEMA public TO ${user};`,
    };
  },
  mysql: ({ folder, port }, name) => {
    const args = [WITHOUT_TLS, `--socket=${join(folder, 'socket')}`, '-uroot', name];
    const processes = `SELECT id FROM information_schema.processlist WHERE db = '${name}' AND id <> CONNECTION_ID()`;
    return {
      url: `mysql://root@localhost/${name}?socket=${join(folder, 'socket')}&sslmode=disable`,
      tcpUrl: (login = 'root', via = port) => `mysql://${login}@127.0.0.1:${via}/${name}?sslmode=disable`,
      argsAs: (user, via = port) => [
        '-h127.0.0.1',
        `-P${via}`,
        `-u${user}`,
        '-ppw',
        WITHOUT_TLS,
        '--loose-get-server-public-key',
        name,
      ],
      tcpArgs: ['--protocol=tcp', '-h127.0.0.1', `-P${port}`],
      backend: MYSQL_CLIENT,
      args,
      bare: ['--no-defaults', '-BNnrc', '--default-character-set=utf8mb4', ...args],
      listTables:
        "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_type <> 'VIEW';",
      listBusy: `${processes} AND state = 'User sleep';`,
      listConnections: `${processes} ORDER BY id;`,
      listDatabases: 'SHOW DATABASES;',
      disconnect: (id) => `KILL ${id};`,
      sleep: (seconds) => `DO SLEEP(${seconds});`,
      busy: 'SELECT SLEEP(100);',
      lockTable: (table) => `LOCK TABLES ${table} WRITE;`,
      createUser: (user, password) => `CREATE USER ${user} IDENTIFIED BY '${password.replace(/['\\]/g, '$&$&')}';`,
      grantAll: (user) => `GRANT ALL ON ${name}.* TO ${user};`,
    };
  },
};

const HOME_DATABASE = { postgres: 'postgres', mysql: 'mysql' };
const env = { PATH, PGCLIENTENCODING: 'UTF8' };

export function connect(kind, server, name) {
  const database = { kind, name, server, ...DESCRIBE[kind](server, name) };
  database.trySql = (input) => {
    // A file that one process holds at a time may still be open in a client that is ending.
    for (const deadline = Date.now() + 20_000; ; ) {
      const result = spawnSync(database.backend, database.bare, { input, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
      if (!result.stderr?.includes('Conflicting lock') || Date.now() > deadline) return result;
    }
  };
  database.sql = (input) => {
    const { status, stdout, stderr } = database.trySql(input);
    if (status !== 0) throw new Error(`${stderr}in: ${input.slice(0, 2000)}`);
    return stdout.replaceAll('\t', '|').replace(/\n$/, '');
  };
  database.rows = (input) => database.sql(input).split('\n').filter(Boolean);
  database.tables = () => database.rows(database.listTables).sort();
  /** Without those of a note. */
  database.ownTables = () => database.tables().filter((name) => !name.startsWith('gomisql__'));
  /** Runs SQL on a connection that stays open until the returned function is called. */
  database.hold = async (input) => {
    const client = spawn(database.backend, database.bare, { env, stdio: ['pipe', 'pipe', 'ignore'] });
    const closed = new Promise((resolve) => client.once('close', resolve));
    let output = '';
    client.stdout.on('data', (chunk) => {
      output += chunk;
    });
    client.stdin.on('error', () => {}).write(`${input}\nSELECT 'held';\n`);
    await until(() => output.includes('held') || client.exitCode !== null, 'the connection to be held');
    return () => {
      client.stdin.end();
      return closed;
    };
  };
  database.admin = () => connect(kind, server, HOME_DATABASE[kind]);
  database.drop = () =>
    HOME_DATABASE[kind] &&
    database.admin().sql(`DROP DATABASE IF EXISTS ${name}${kind === 'postgres' ? ' (FORCE)' : ''};`);
  return database;
}

export function createDatabase(kind, server) {
  const database = connect(kind, server, `t${randomBytes(6).toString('hex')}`);
  if (HOME_DATABASE[kind]) database.admin().sql(`CREATE DATABASE ${database.name};`);
  return database;
}
