// The real migration tools. `files` lays out a history as the tool wants it, and `migrate` has it run all of that.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from '../../support/gomisql.js';
import { PATH } from '../../support/programs.js';

const STABLE = join(ROOT, 'node_modules/.cache/old-tools/stable');
const NEXT = join(STABLE, 'next');
const ENGINES = { sqlite: 'sqlite', postgres: 'pg', mysql: 'mysql' };
const ALL = ['sqlite', 'postgres', 'mysql'];

/** Projects are made below the packages, so that a config file finds them. */
export const HOMES = { stable: STABLE, next: NEXT };

export function run(cwd, program, args, env = {}) {
  const path = `${join(cwd, '../node_modules/.bin')}:${PATH}`;
  try {
    return execFileSync(program, args, {
      cwd,
      env: { PATH: path, HOME: cwd, ...env },
      encoding: 'utf8',
      stdio: 'pipe',
    });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`);
  }
}

const urlOf = (db) => (db.kind === 'sqlite' ? `file:${db.file}` : db.tcpUrl().replace(/\?.*/, ''));
const eachStep = (steps, files) => Object.assign({}, ...steps.map((step, at) => files(step, at + 1)));
const secondOf = (n) => Date.UTC(2024, 0, 1, 0, 0, n);

function drizzleConfig(db, table) {
  const dialect = db.kind === 'postgres' ? 'postgresql' : db.kind;
  const migrations = table ? `migrations: { table: '${table}', schema: 'books' },` : '';
  return `export default { dialect: '${dialect}', out: 'old', ${migrations} dbCredentials: { url: '${urlOf(db)}' } };`;
}

const breakpoints = (sql) => sql.replaceAll(';\n', ';--> statement-breakpoint\n');

export const TOOLS = {
  dbmate: {
    format: 'dbmate',
    kinds: ALL,
    files: (steps, _, table) => ({
      ...eachStep(steps, ({ up, down }, n) => ({
        [`old/00${n}_m.sql`]: `-- migrate:up\n${up}\n-- migrate:down\n${down}\n`,
      })),
      '.env': table ? `DBMATE_MIGRATIONS_TABLE=${table}\n` : '',
    }),
    migrate(cwd, db) {
      const url = { sqlite: db.url, postgres: db.url, mysql: urlOf(db) }[db.kind];
      run(cwd, 'dbmate', ['-u', url, '-d', 'old', '--no-dump-schema', 'migrate']);
    },
  },
  'drizzle 0.x': {
    format: 'drizzle',
    kinds: ALL,
    files: (steps, db, table) => ({
      ...eachStep(steps, ({ up, name }, n) => ({ [`old/${name ?? `000${n}_m`}.sql`]: breakpoints(up) })),
      'old/meta/_journal.json': JSON.stringify({
        entries: steps.map(({ name, second }, idx) => ({
          idx,
          tag: name ?? `000${idx + 1}_m`,
          when: secondOf(second ?? idx + 1) + 123,
          breakpoints: true,
        })),
      }),
      'drizzle.config.js': drizzleConfig(db, table),
    }),
    migrate: (cwd) => run(cwd, 'drizzle-kit', ['migrate']),
  },
  'drizzle 1.0': {
    format: 'drizzle',
    kinds: ALL,
    home: 'next',
    files: (steps, db, table) => ({
      ...eachStep(steps, ({ up }, n) => ({
        [`old/2024010100000${n}_m${n}/migration.sql`]: breakpoints(up),
        [`old/2024010100000${n}_m${n}/snapshot.json`]: JSON.stringify({
          version: { sqlite: '7', postgres: '10', mysql: '6' }[db.kind],
          dialect: db.kind,
          id: `${n}`,
          prevIds: [n === 1 ? '00000000-0000-0000-0000-000000000000' : `${n - 1}`],
          ddl: [],
          ...(db.kind === 'postgres' &&
            (n === 1
              ? { type: 'base', footprints: [] }
              : { type: 'diff', footprints: [], deltas: [], ddl: undefined })),
          renames: [],
        }),
      })),
      'drizzle.config.js': drizzleConfig(db, table),
    }),
    migrate: (cwd) => run(cwd, 'drizzle-kit', ['migrate']),
  },
  'node-pg-migrate': {
    format: 'node-pg-migrate',
    kinds: ['postgres'],
    files: (steps, _, table) => ({
      ...eachStep(steps, ({ up, down }, n) => ({
        [`old/170000000000${n}_m.sql`]: `-- Up Migration\n${up}\n-- Down Migration\n${down}\n`,
      })),
      'package.json': JSON.stringify({
        scripts: { migrate: `node-pg-migrate up -m old${table ? ` -t ${table}` : ''}` },
      }),
    }),
    migrate: (cwd, db, table) =>
      run(cwd, 'node-pg-migrate', ['up', '-m', 'old', ...(table ? ['-t', table] : [])], { DATABASE_URL: urlOf(db) }),
  },
  postgrator: {
    format: 'postgrator',
    kinds: ALL,
    files: (steps, _, table) => ({
      ...eachStep(steps, ({ up, down, second }, n) => ({
        [`old/00${second ?? n}.do.m.sql`]: up,
        [`old/00${second ?? n}.undo.m.sql`]: down,
      })),
      '.postgratorrc.json': JSON.stringify({ migrationPattern: 'old/*', schemaTable: table }),
      'migrate.mjs': `import { readFileSync } from 'node:fs';
        import Postgrator from 'postgrator';
        const [kind, url, database] = process.argv.slice(2);
        const drivers = {
          async sqlite() {
            const client = (await import('@libsql/client')).createClient({ url });
            return { driver: 'sqlite3', execQuery: (sql) => client.execute(sql), execSqlScript: (sql) => client.executeMultiple(sql) };
          },
          async postgres() {
            const client = new (await import('pg')).default.Pool({ connectionString: url });
            return { driver: 'pg', execQuery: (sql) => client.query(sql) };
          },
          async mysql() {
            const client = await (await import('mysql2/promise')).createConnection({ uri: url, multipleStatements: true });
            return { driver: 'mysql', execQuery: async (sql) => ({ rows: (await client.query(sql))[0] }) };
          },
        };
        await new Postgrator({ ...JSON.parse(readFileSync('.postgratorrc.json')), database, ...(await drivers[kind]()) }).migrate();
        process.exit();`,
    }),
    migrate: (cwd, db) => run(cwd, process.execPath, ['migrate.mjs', db.kind, urlOf(db), db.name]),
  },
  sqitch: {
    format: 'sqitch',
    kinds: ALL,
    // On these its registry is another database, which says nothing of a copy of this one.
    keepsRecordApart: ['sqlite', 'mysql'],
    files: (steps, db, table, project = db.name) => ({
      ...eachStep(steps, ({ up, down, name }, n) => ({
        [`old/deploy/${name ?? `m${n}`}.sql`]: up,
        [`old/revert/${name ?? `m${n}`}.sql`]: down,
      })),
      'old/sqitch.plan': `%project=${project}\n\n${steps.map(({ name }, at) => `${name ?? `m${at + 1}`} 2024-01-01T00:00:00Z x <x@example.com>\n`).join('')}`,
      'sqitch.conf': `[core]\ntop_dir = old\n[user]\nname = x\nemail = x@example.com\n[engine "${ENGINES[db.kind]}"]\n${table ? `registry = ${table}\n` : ''}`,
    }),
    migrate(cwd, db) {
      const target = db.kind === 'sqlite' ? `sqlite:${db.file}` : urlOf(db).replace('postgres:', 'pg:');
      run(cwd, 'sqitch', [
        'deploy',
        `db:${target}`,
        ...(db.kind === 'sqlite' ? ['--registry', `${db.name}_registry`] : []),
      ]);
    },
  },
  'sql-migrate': {
    format: 'sql-migrate',
    kinds: ALL,
    files(steps, db, table) {
      const source = {
        sqlite: db.file,
        postgres: db.url,
        mysql: `root@tcp(127.0.0.1:${db.server.port})/${db.name}?parseTime=true`,
      };
      const dialect = db.kind === 'sqlite' ? 'sqlite3' : db.kind;
      return {
        ...eachStep(steps, ({ up, down }, n) => ({
          [`old/${n}_m.sql`]: `-- +migrate Up\n${up}\n-- +migrate Down\n${down}\n`,
        })),
        'dbconfig.yml': `development:\n  dialect: ${dialect}\n  datasource: ${source[db.kind]}\n  dir: old\n${table ? `  table: ${table}\n` : ''}`,
      };
    },
    migrate: (cwd) => run(cwd, 'sql-migrate', ['up']),
  },
};
