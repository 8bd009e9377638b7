import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { getCurrentTest } from 'vitest/suite';
import { createDatabase, KINDS, TWO_KINDS } from './databases.js';
import { gomisql, launch, SCRIPT, start, writeFiles } from './gomisql.js';
import { PATH } from './programs.js';

// The library finds its clients on this process's PATH.
process.env.PATH = PATH;

export const tempFolder = () => mkdtempSync(join(inject('servers').sqlite.folder, 'project-'));

/** A test that needs a kind which `TEST_KINDS` leaves out is skipped. */
export function newDatabase(kind) {
  if (process.env.TEST_KINDS && !KINDS.includes(kind)) getCurrentTest().context.skip();
  const database = createDatabase(kind, inject('servers')[kind]);
  onTestFinished(() => database.drop());
  return database;
}

const SHELLS = { sqlite: ['busybox'], postgres: ['dash'], mysql: ['dash'], duckdb: ['dash'] };

/** Each database with gomisql itself, and with its bundle. The shell code is the same for all. */
export const SETUPS = KINDS.flatMap((kind) => ['node', ...SHELLS[kind]].map((runner) => [kind, runner]));
export const SETUPS_OF_TWO = SETUPS.filter(([kind]) => TWO_KINDS.includes(kind));

/** A bundle takes the line of an error from the client, and DuckDB's gives none. */
export const namesLines = (kind, runner) => kind !== 'duckdb' || runner === 'node';

/** A folder of migrations and an empty database. */
export function project(kind, migrations = {}, runner = 'node') {
  const cwd = tempFolder();
  const path = join(cwd, 'migrations');
  mkdirSync(path);
  const db = newDatabase(kind);
  let bundled = false;
  const write = (files) => {
    bundled = false;
    writeFiles(path, Object.fromEntries(Object.entries(files).map(([name, text]) => [`${name}.sql`, text])));
  };
  write(migrations);
  const raw = (args, options) => gomisql(args, { cwd, ...options });
  const bundling = ['-b', kind, 'bundle', '-qo', 'migrate.sh'];
  const viaBundle = (connection, args) => {
    if (!bundled) execFileSync(process.execPath, [SCRIPT, ...bundling], { cwd, env: {} });
    bundled = true;
    return start(runner, [...(runner === 'busybox' ? ['sh'] : []), 'migrate.sh', '-a', connection.join(' '), ...args], {
      cwd,
    });
  };
  /** For those who need only the result. */
  const bundleFirst = async () => {
    if (runner === 'node' || bundled) return;
    const { code, err } = await raw(bundling);
    if (code !== 0) throw new Error(err);
    bundled = true;
  };
  const run = (...args) => (runner === 'node' ? raw(['-u', db.url, ...args]) : viaBundle(db.args, args));
  /** As the user of that name, whose password is `pw`. */
  const runAs = (user, ...args) =>
    runner === 'node' ? raw(['-u', db.tcpUrl(`${user}:pw`), ...args]) : viaBundle(db.argsAs(user), args);
  /** Expects an exit code, and shows stderr if it is another. */
  const exits = async (code, ...args) => {
    await bundleFirst();
    const result = await run(...args);
    expect(result.code, result.err + result.out).toBe(code);
    return result;
  };
  return {
    cwd,
    path,
    db,
    write,
    raw,
    run,
    /** As `run`, with a `child` to signal. */
    launch: (...args) => (runner === 'node' ? launch(['-u', db.url, ...args], { cwd }) : run(...args)),
    runAs,
    exits,
    options: { url: db.url, path },
    read: (name) => readFileSync(join(cwd, name), 'utf8'),
    ok: async (...args) => (await exits(0, ...args)).out,
    async states() {
      await bundleFirst();
      const lines = (await run('list')).out.matchAll(/^(\w+) (.*)/gm);
      return Object.fromEntries(Array.from(lines, ([, state, name]) => [name, state]));
    },
  };
}
