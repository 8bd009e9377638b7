import { mkdirSync, mkdtempSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished } from 'vitest';
import { createDatabase } from './databases.js';
import { gomisql, writeFiles } from './gomisql.js';
import { PATH } from './servers.js';

// The library finds its clients on this process's PATH.
process.env.PATH = PATH;

export const tempFolder = () => mkdtempSync(join(inject('servers').sqlite.folder, 'project-'));

export function newDatabase(kind) {
  const database = createDatabase(kind, inject('servers')[kind]);
  onTestFinished(() => database.drop());
  return database;
}

/** A folder of migrations and an empty database. */
export function project(kind, migrations = {}) {
  const cwd = tempFolder();
  const path = join(cwd, 'migrations');
  mkdirSync(path);
  const db = newDatabase(kind);
  const write = (files) =>
    writeFiles(path, Object.fromEntries(Object.entries(files).map(([name, text]) => [`${name}.sql`, text])));
  write(migrations);
  const raw = (args, options) => gomisql(args, { cwd, ...options });
  const run = (...args) => raw(['-u', db.url, ...args]);
  /** Expects an exit code, and shows stderr if it is another. */
  const exits = async (code, ...args) => {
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
    exits,
    options: { url: db.url, path },
    read: (name) => readFileSync(join(cwd, name), 'utf8'),
    ok: async (...args) => (await exits(0, ...args)).out,
    async states() {
      const { migrations } = JSON.parse((await run('list', '--json')).out);
      return Object.fromEntries(migrations.map(({ name, state }) => [name, state]));
    },
  };
}
