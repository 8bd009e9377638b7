// The copies that are kept of long histories. `--debug` shows which Deploys a command has sent.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { resetDatabase } from '../../../src/index.ts';
import { createDatabase, KINDS } from '../../support/databases.js';
import { gomisql, migration, table, writeFiles } from '../../support/gomisql.js';
import { tempFolder } from '../../support/project.js';
import { startPostgres } from '../../support/servers.js';

/** On a server of its own, since the copies of one account push each other out. */
async function history(kind) {
  const cwd = tempFolder();
  const server = kind === 'postgres' ? await startPostgres() : { folder: cwd };
  onTestFinished(() => server.remove?.());
  const db = createDatabase(kind, server);
  const write = (name, text) => writeFiles(cwd, { [`migrations/${name}.sql`]: text });
  for (let at = 10; at < 35; at++) write(`t${at}`, table(`t${at}`, { needs: at > 10 ? `t${at - 1}` : undefined }));
  write('last', migration({ needs: 't34', deploy: 'CREATE TABLE last AS SELECT * FROM t10;' }));
  const run = async (...args) => {
    const { code, out, err } = await gomisql(['-u', db.url, '-d', ...args], { cwd, env: { XDG_CACHE_HOME: cwd } });
    expect(code, err.slice(-2000)).toBe(0);
    return { out, replayed: /^(?:>>> )?CREATE TABLE t20/m.test(err) };
  };
  const folder = join(cwd, 'gomisql', kind);
  const copies = () => {
    if (kind === 'postgres') return db.rows(db.listDatabases).filter((name) => name.startsWith('gomisql_'));
    return existsSync(folder) ? readdirSync(folder) : [];
  };
  const firstWith = (column) =>
    write('t10', table('t10', { deploy: `CREATE TABLE t10 (id integer, ${column} integer);` }));
  return { cwd, db, write, run, copies, firstWith };
}

describe.each(KINDS.filter((kind) => kind !== 'mysql'))('%s', (kind) => {
  test('a copy spares the replay, is never stale, and only a few are kept', async () => {
    const { run, write, copies, firstWith } = await history(kind);
    const reference = await run('suggest', 'last', '--isolate');
    expect(copies()).toEqual([]);
    const outs = await Promise.all([1, 2, 3].map(async () => (await run('suggest', 'last')).out));
    expect([outs, copies().length]).toEqual([Array(3).fill(reference.out), 1]);
    expect(await run('suggest', 'last')).toEqual({ out: reference.out, replayed: false });
    expect((await run('suggest', 'last', '--init', 'SELECT 1')).replayed).toBe(true);
    for (const column of ['one', 'two', 'three']) {
      firstWith(column);
      write('last', migration({ needs: 't34', deploy: `CREATE INDEX by_${column} ON t10 (${column});` }));
      expect((await run('suggest', 'last')).out).toContain(column);
    }
    expect(copies()).toHaveLength(4);
    await run('db', 'clean');
    expect(copies()).toEqual([]);
  });

  test('db reset starts from a copy that holds no row of the seeds or the application', async () => {
    const { cwd, db, write, run, firstWith } = await history(kind);
    write('last', table('last', { needs: 't34' }));
    writeFiles(cwd, { 'gomisql.toml': 'seed = ["seed.sql"]', 'seed.sql': 'INSERT INTO t10 (id) VALUES (1);' });
    expect((await run('db', 'reset', '-y')).replayed).toBe(true);
    db.sql('INSERT INTO t10 VALUES (2);');
    expect([(await run('db', 'reset', '-y')).replayed, db.sql('SELECT id FROM t10;')]).toEqual([false, '1']);
    firstWith('other');
    await run('db', 'reset', '-y');
    expect(db.sql('SELECT id FROM t10 WHERE other IS NULL;')).toBe('1');
  });

  test('a file that is saved while db reset asks does not get the copy of its old text', async () => {
    const { cwd, db, write, run, firstWith } = await history(kind);
    write('last', table('last', { needs: 't34' }));
    await run('db', 'create');
    vi.stubEnv('XDG_CACHE_HOME', cwd);
    onTestFinished(() => vi.unstubAllEnvs());
    const options = { url: db.url, path: join(cwd, 'migrations') };
    const confirm = () => {
      firstWith('other');
      return true;
    };
    await resetDatabase({ ...options, confirm });
    await resetDatabase(options);
    expect(db.sql('SELECT count(other) FROM t10;')).toBe('0');
  });

  test('with a copy at hand, db reset still drops nothing unless all is sound, and runs a new hook', async () => {
    const { cwd, db, write, run, copies } = await history(kind);
    write('last', table('last', { needs: 't34', deploy: "CREATE TABLE last (id integer, a text DEFAULT :'one');" }));
    const sound = { 'gomisql.toml': '[set]\none = "1"\n', 'migrations/t20.sql': table('t20', { needs: 't19' }) };
    writeFiles(cwd, sound);
    await run('db', 'reset', '-y');
    expect(copies()).toHaveLength(1);
    db.sql('INSERT INTO t10 VALUES (2);');
    const withHook = (name) => ({ 'gomisql.toml': `${sound['gomisql.toml']}[hooks]\n${name} = "touch hooked"` });
    for (const [files, message] of [
      [{ 'migrations/t20.sql': "-- #Deploy:\nSELECT 'open;" }, 't20.sql:2'],
      [{ 'migrations/t20.sql': Buffer.from([0x41, 0xff, 0x80]) }, 't20.sql:1'],
      [{ 'gomisql.toml': '' }, 'the variable one is not set'],
      [withHook('"t99.after-deploy"'), 't99, which does not exist'],
    ]) {
      writeFiles(cwd, { ...sound, ...files });
      const { code, err } = await gomisql(['-u', db.url, 'db', 'reset', '-y'], { cwd, env: { XDG_CACHE_HOME: cwd } });
      expect([code, err, db.sql('SELECT id FROM t10;')]).toEqual([2, expect.stringContaining(message), '2']);
    }
    writeFiles(cwd, withHook('after-deploy'));
    await run('db', 'reset', '-y');
    expect(existsSync(join(cwd, 'hooked'))).toBe(true);
  });

  test('a protected environment leaves no copy', async () => {
    const { cwd, db, run, copies } = await history(kind);
    writeFiles(cwd, { 'gomisql.toml': 'protected = true' });
    await run('suggest', 'last', '--scratch', db.url);
    expect(copies()).toEqual([]);
  });
});

test
  .runIf(KINDS.includes('postgres'))
  .each([
    "IF to_regrole('reader') IS NOT NULL THEN GRANT SELECT ON last TO reader; END IF;",
    "IF EXISTS (SELECT FROM pg_shadow WHERE usename = 'reader') THEN GRANT SELECT ON last TO reader; END IF;",
    'GRANT SELECT ON last TO reader; EXCEPTION WHEN undefined_object THEN NULL;',
  ])('postgres: db reset sees a role that was made since: %s', async (body) => {
  const { db, write, run } = await history('postgres');
  write(
    'last',
    table('last', { needs: 't34', deploy: `CREATE TABLE last (id integer);\nDO $$ BEGIN ${body} END $$;` }),
  );
  await run('db', 'reset', '-y');
  db.sql('CREATE USER reader;');
  await run('db', 'reset', '-y');
  expect(db.sql("SELECT has_table_privilege('reader', 'last', 'SELECT');")).toBe('t');
});
