import { once } from 'node:events';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, ROOT, start, table, writeFiles } from '../../support/gomisql.js';
import { IS_SYSTEM_SET } from '../../support/programs.js';
import { project, SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';

const insert = (before = '', header = '') =>
  migration({ needs: 'a', header, deploy: `${before}\nINSERT INTO a VALUES (1);`, verify: hasRow('a') });

describe.each(KINDS)('%s', (kind) => {
  test("the example's bundle passes shellcheck, and runs by itself", async () => {
    const { cwd, path, db, raw } = project(kind);
    cpSync(join(ROOT, 'migrations'), path, { recursive: true });
    const url = db.tcpUrl?.('nobody:s3cret') ?? db.url;
    const { out: script } = await raw(['-u', url, 'bundle']);
    expect(script).not.toMatch(new RegExp(`s3cret|${db.name}`));
    await raw(['-b', kind, 'bundle', '-o', 'migrate.sh']);
    // The script is the same for every version of a database.
    if (IS_SYSTEM_SET) expect(await start('shellcheck', ['migrate.sh'], { cwd })).toMatchObject({ code: 0, out: '' });
    const run = (...args) => start('./migrate.sh', args, { cwd, env: { GOMISQL_ARGS: db.args.join(' ') } });
    expect((await run('list')).out).toMatch(/^(pending \S+\n){7}$/);
    if (db.file) expect(existsSync(db.file)).toBe(false);
    expect(await run('deploy', 'release-1.0')).toMatchObject({ code: 0, err: '' });
    expect(await raw(['-u', db.url, 'list', '--check'])).toMatchObject({ code: 0 });
    expect(await run('list', '-a', db.file ? 'migrate.sh' : `${db.args.join(' ')}_missing`)).toMatchObject({
      code: 3,
      out: expect.not.stringContaining('pending'),
    });
  });

  test('deploy --sql prints what is pending, for the bare client', async () => {
    const { db, ok } = project(kind, {
      a: table('a'),
      b: insert(),
      c: table('c', { deploy: 'CREATE TABLE c (id integer)' }),
    });
    await ok('deploy', 'a');
    const sql = await ok('deploy', '--sql');
    expect(db.tables()).toEqual(['a']);
    db.sql(sql);
    await ok('list', '--check');
    expect((await ok('deploy', '--sql')).trim()).toBe('');
  });
});

describe.each(SETUPS.filter(([, runner]) => runner !== 'node'))('%s with %s', (kind, runner) => {
  /** Returns once the Deploy has begun. */
  async function slow(header, rest = '') {
    const made = project(kind, { a: table('a') }, runner);
    const { cwd, db, ok, write, run } = made;
    await ok('deploy');
    const pause = db.listBusy ? db.sleep(2) : `.system touch started\n${db.sleep(2)}`;
    write({ b: insert(`${pause}\n${rest}`, header) });
    const running = run('deploy');
    await until(() => (db.listBusy ? db.rows(db.listBusy).length > 0 : existsSync(join(cwd, 'started'))), 'the Deploy');
    return { ...made, running };
  }

  test('the receipts that a run has written count once when it reads them again', async () => {
    const files = Array.from({ length: 60 }, (_, at) => [
      `m${at}`,
      `-- #Once:\n-- #Dependencies: a\n-- #Deploy:\nINSERT INTO a VALUES (${at});\n`,
    ]);
    const { db, ok } = project(kind, { a: table('a'), ...Object.fromEntries(files) }, runner);
    await ok('deploy');
    await ok('list', '--check');
    expect(db.sql('SELECT count(*) FROM a;')).toBe('60');
  });

  test('it shares its lock with gomisql, and SIGTERM rolls it back', async () => {
    const { db, raw, running } = await slow();
    running.child.kill('SIGSTOP');
    expect(await raw(['-u', db.url, 'deploy', '--lock-wait', '0'])).toMatchObject({ code: 3 });
    for (const signal of ['SIGTERM', 'SIGCONT']) running.child.kill(signal);
    expect([(await running).code, db.sql('SELECT count(*) FROM a;')]).toEqual([143, '0']);
  });

  test('after kill -9, the client left behind keeps the next run waiting', async () => {
    const { db, ok, running } = await slow('-- #Transaction: off');
    running.child.kill('SIGKILL');
    await ok('deploy');
    await sleep(300);
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
  });

  test('after kill -9, a Deploy that fills both pipes does not keep the lock', async () => {
    const { db, raw, running } = await slow('', `SELECT '${'x'.repeat(1000)}';\n`.repeat(500));
    running.child.kill('SIGKILL');
    expect(await raw(['-u', db.url, 'deploy', '--lock-wait', '30'])).toMatchObject({ code: 0, out: 'deployed b\n' });
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
    expect((await running).code).toBe('SIGKILL');
  });

  test.each(['KILL', 'TERM'])(
    'SIG%s at any line of starting a client leaves no process and no lock',
    async (signal) => {
      const { cwd, db, raw } = project(kind, { a: table('a') });
      const lines = (await raw(['-b', kind, 'bundle'])).out.split('\n');
      const places = ['open_client() {', 'start_worker() {'].flatMap((opening) => {
        const first = lines.indexOf(opening);
        expect(first).toBeGreaterThan(0);
        return Array.from({ length: lines.indexOf('}', first) - first }, (_, at) => first + 1 + at);
      });
      const [shell, ...words] = runner === 'busybox' ? ['busybox', 'sh'] : [runner];
      for (const at of places) {
        writeFiles(cwd, { 'dies.sh': lines.toSpliced(at, 0, `[ -z "$holder" ] || kill -${signal} $$`).join('\n') });
        const running = start(shell, [...words, 'dies.sh', '-a', db.args.join(' '), 'deploy'], {
          cwd,
          env: { TMPDIR: cwd },
        });
        await once(running.child, 'exit');
        expect(await raw(['-u', db.url, 'deploy', '--lock-wait', '20'])).toMatchObject({
          code: 0,
          out: 'deployed a\n',
        });
        // It settles only once no process holds its output.
        expect((await running).code).toBe(signal === 'KILL' ? 'SIGKILL' : 143);
        db.sql('DROP TABLE a;');
      }
    },
  );
});

test('what a bundle cannot honour is refused', async () => {
  const { path, exits, raw } = project('sqlite', { a: table('a') });
  expect((await exits(1, 'bundle', '--timeout', '5')).err).toMatch(/cannot keep --timeout/);
  expect(await raw(['-b', 'ssh db psql', '--dialect', 'postgres', 'bundle'])).toMatchObject({ code: 2, out: '' });
  writeFiles(path, { 'hooks/after-deploy': '' });
  for (const args of [['bundle'], ['embed'], ['deploy', '--sql']])
    expect((await exits(1, ...args)).err).toMatch(/the hook migrations\/hooks\/after-deploy/);
});

test.runIf(KINDS.includes('mysql')).each(['dash', 'busybox'])(
  'mysql with %s: a client that outlives errors does not outlive a lost connection',
  async (runner) => {
    const slow = table('b', { needs: 'a', verify: 'SELECT SLEEP(2) FROM a;' });
    const { db, run } = project('mysql', { a: table('a'), b: slow, c: table('c') }, runner);
    db.sql('CREATE TABLE a (id integer); INSERT INTO a VALUES (1);');
    const listing = run('list');
    let sleeper;
    await until(() => {
      [sleeper] = db.rows(db.listBusy);
      return sleeper !== undefined;
    }, 'the Verify');
    db.sql(db.disconnect(sleeper));
    const timer = setTimeout(() => listing.child.kill('SIGTERM'), 60_000);
    const { code, out } = await listing.finally(() => clearTimeout(timer));
    expect({ code, out }).toEqual({ code: 0, out: 'deployed a\ndeployed b\npending c\n' });
  },
);

test.each(KINDS)('%s: a row that --init prints is no verdict', async (kind) => {
  const { cwd, db, ok, raw } = project(kind, { a: table('a'), b: table('b') });
  await ok('deploy', 'a');
  await raw(['-b', kind, 'bundle', '--init', "SELECT '#FAIL';", '-o', 'migrate.sh']);
  expect(await start('./migrate.sh', ['-a', db.args.join(' '), 'list'], { cwd })).toMatchObject({
    code: 0,
    out: 'deployed a\npending b\n',
  });
});
