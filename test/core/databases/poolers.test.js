// Poolers, and servers that only look like the ones we know.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { resolveTarget } from '../../../src/core/databases/target.ts';
import { hasRow, migration, start, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';
import { daemon, freePort, privateFolder } from '../../support/servers.js';

const two = { a: table('a'), b: migration({ needs: 'a', deploy: 'INSERT INTO a VALUES (1);', verify: hasRow('a') }) };

/** The URL of the database through a PgBouncer of its own. */
async function pooled(db, mode, { line = '', settings = '' } = {}) {
  const [folder, port] = [privateFolder('pooler'), await freePort()];
  writeFileSync(join(folder, 'users'), '"admin" ""\n');
  writeFileSync(
    join(folder, 'pgbouncer.ini'),
    `[databases]\n* = host=127.0.0.1 port=${db.server.port} ${line}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = trust\nauth_file = users\nlogfile = server.log\npool_mode = ${mode}\n${settings}\n`,
  );
  const url = db.tcpUrl('admin', port);
  const probe = ['psql', '-Xwc', 'SELECT 1', url];
  const pooler = await daemon({ folder, port, command: 'pgbouncer', args: ['pgbouncer.ini'], probe }).start();
  onTestFinished(async () => {
    await pooler.stop('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  });
  return url;
}

test.each([
  ['transaction', {}, 3],
  ['transaction', { line: 'application_name=psql' }, 3],
  ['transaction', { line: 'application_name=psql', settings: 'server_round_robin = 1\nmin_pool_size = 2' }, 3],
  ['session', {}, 0],
])('a deploy through a pooler in %s mode, with %j, gives exit %i', async (mode, config, code) => {
  const { cwd, db, raw } = project('postgres', two);
  const url = await pooled(db, mode, config);
  await raw(['-b', 'psql', 'bundle', '-o', 'migrate.sh']);
  const refusal = expect.stringMatching(/pooler in transaction mode.*direct connection/s);
  expect(await raw(['-u', url, 'deploy', 'a'])).toMatchObject({ code, err: code ? refusal : '' });
  expect(await start('./migrate.sh', ['-a', url, 'deploy'], { cwd })).toMatchObject({ code, err: code ? refusal : '' });
  expect(db.tables()).toEqual(code ? [] : ['a']);
  const locks = `pg_locks WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = '${db.name}')`;
  if (code) expect(db.sql(`SELECT count(*) FROM ${locks};`)).toBe('0');
});

test('list works through a pool of one, with its settings, and leaves none behind', async () => {
  const { cwd, db, raw, ok } = project('postgres', {
    ...two,
    c: table('c', { verify: 'DO $$ BEGIN DELETE FROM c; END $$;' }),
  });
  db.sql('CREATE SCHEMA app;');
  await ok('deploy', 'b', '--init', 'SET search_path = app');
  const url = await pooled(db, 'transaction', { line: 'application_name=psql', settings: 'default_pool_size = 1' });
  const expected = { code: 0, out: 'deployed a\ndeployed b\npending c\n' };
  expect(await raw(['-u', `${url}&schema=app&pgbouncer=true`, 'list'])).toMatchObject(expected);
  expect(await raw(['-u', url, 'list', '--init', 'SET search_path = app', '--isolate'])).toMatchObject(expected);
  await raw(['-b', 'psql', 'bundle', '-o', 'migrate.sh']);
  expect(await start('./migrate.sh', ['-a', url, 'list'], { cwd })).toMatchObject({
    code: 0,
    out: 'pending a\npending b\npending c\n',
  });
});

test.each([
  ['postgres://u@ep-calm-1-pooler.eu.example.com/app', /the host ep-calm-1\.eu\.example\.com/],
  ['postgres://u@pooler.example.com:6543/app', /port 5432/],
])('the way around %s is named', (url, hint) => {
  const target = resolveTarget({ url });
  expect(target.driver.sessions.pooler.hint(target)).toMatch(hint);
});

describe.each(SETUPS.filter(([kind]) => kind === 'postgres'))('%s with %s', (kind, runner) => {
  /** A real server, in which functions of ours stand before its own. */
  function lookAlike(files, functions) {
    const made = project(kind, files, runner);
    const bodies = functions.map((each) => `CREATE FUNCTION public.${each};`).join('\n');
    made.db.sql(`${bodies}\nALTER DATABASE ${made.db.name} SET search_path = public, pg_catalog;`);
    return made;
  }

  test('a lock that lets everyone in is refused before any Deploy', async () => {
    const stubs = ['pg_try_advisory_lock', 'pg_try_advisory_lock_shared', 'pg_advisory_unlock'];
    const { db, exits } = lookAlike(
      two,
      stubs.map((name) => `${name}(bigint) RETURNS boolean RETURN true`),
    );
    expect((await exits(3, 'deploy')).err).toMatch(/does not keep a second connection out/);
    expect(db.tables()).toEqual([]);
  });

  test('no rollback is promised on another product', async () => {
    const { exits } = lookAlike({ a: table('a', { deploy: 'CREATE TABLE a (id integer);\nDROP TABLE missing;' }) }, [
      "version() RETURNS text RETURN 'PostgreSQL 15.2-YB-2025.1.0.0-b0 on x86_64-pc-linux-gnu'",
    ]);
    if (runner !== 'node') return expect((await exits(3, 'deploy')).err).toMatch(/not PostgreSQL/);
    expect((await exits(1, 'deploy')).err).toMatch(/may be partly applied/);
    expect((await exits(1, 'deploy', '--atomic')).err).toMatch(/refusing --atomic/);
  });
});
