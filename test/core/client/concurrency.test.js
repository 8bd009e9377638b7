import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KINDS, SHARED } from '../../support/databases.js';
import { childrenOf, hasRow, migration, table } from '../../support/gomisql.js';
import { project } from '../../support/project.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/servers.js';

const insert = (id, before = '', more = {}) =>
  migration({
    needs: 'a',
    deploy: `${before}INSERT INTO a VALUES (${id});`,
    verify: hasRow(`a WHERE id = ${id}`),
    ...more,
  });

/** A run whose second migration has inserted a row, and then works for minutes. */
async function stuck(kind, ...flags) {
  const made = project(kind, { a: table('a') });
  const { db, write, launch } = made;
  write({ b: insert(1, `INSERT INTO a VALUES (0);\n${db.busy}\n`) });
  const running = launch('deploy', '-d', ...flags);
  onTestFinished(() => void running.child.kill());
  await until(
    () => running.printed.err.includes(db.busy) && (!db.listBusy || db.rows(db.listBusy).length > 0),
    'the Deploy',
  );
  return { ...made, running };
}

describe.each(KINDS)('%s', (kind) => {
  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ])('a second run waits, and %s cancels and rolls back the first', async (signal, code) => {
    const { db, running, exits, run, write } = await stuck(kind);
    expect((await exits(3, 'deploy', '--lock-wait', '0.2')).err).toMatch(/waiting for another.*lock was not obtained/s);
    write({ b: insert(1) });
    const waiter = run('deploy');
    await until(() => waiter.printed.err.includes('waiting'), 'the waiter');
    running.child.kill(signal);
    expect(await running).toMatchObject({
      code,
      err: expect.stringMatching(/interrupted while deploying b; it was rolled back/),
    });
    expect(await waiter).toMatchObject({ code: 0, out: 'deployed b\n' });
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
    if (db.listBusy) expect(db.rows(db.listBusy)).toEqual([]);
  });

  test('--timeout bounds a section', async () => {
    const { db, exits, write } = project(kind, { a: table('a') });
    write({ b: insert(1, `INSERT INTO a VALUES (0);\n${db.busy}\n`) });
    expect((await exits(1, 'deploy', '--timeout', '2')).err).toMatch(/longer than --timeout/);
    expect(db.rows('SELECT id FROM a;')).toEqual([]);
    write({ b: table('b', { verify: db.busy }) });
    expect((await exits(3, 'list', '--timeout', '2')).out).toBe('deployed a\nunknown b\n');
    if (db.listBusy) await until(() => db.rows(db.listBusy).length === 0, 'the statement to be cancelled', 10);
  });

  test.runIf(SHARED.includes(kind))(
    'a locked table is unknown, not absent, and --lock-timeout bounds the wait',
    async () => {
      const { db, ok, exits } = project(kind, { a: table('a'), b: insert(1) });
      await ok('deploy');
      onTestFinished(await db.hold(db.lockTable('a')));
      expect((await exits(3, 'deploy', '--lock-timeout', '0.2')).err).toMatch(/lock/i);
    },
  );

  test('after kill -9, the client left behind keeps the next run waiting', async () => {
    const { db, launch, write, ok, exits } = project(kind, { a: table('a') });
    await ok('deploy');
    write({ b: insert(1, `${db.sleep(2)}\n`, { header: '-- #Transaction: off' }) });
    const first = launch('deploy', '-d');
    await until(() => first.printed.err.includes('INSERT INTO a'), 'the Deploy');
    await sleep(200);
    first.child.kill('SIGKILL');
    await exits(0, 'deploy');
    await sleep(500);
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
  });

  test('after kill -9, half a statement does not run', async () => {
    const { db, launch, write, ok } = project(kind, { a: table('a'), b: insert(1) });
    await ok('deploy');
    // The client sleeps while the pipe fills up in the middle of the DELETE.
    const deploy = `${db.sleep(1.5)}\nDELETE FROM a\n${`${' '.repeat(99)}\n`.repeat(30_000)}WHERE id = 2;`;
    write({ c: table('c', { header: '-- #Transaction: off', deploy }) });
    const first = launch('deploy', '--debug');
    await until(() => first.printed.err.includes('DELETE FROM a'), 'the Deploy');
    await sleep(300);
    first.child.kill('SIGKILL');
    write({ c: table('c') });
    await ok('deploy');
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
  });

  test('losing the lock stops the run', async () => {
    const { db, launch, write, ok } = project(kind, { a: table('a') });
    await ok('deploy');
    write({ b: insert(1, `${db.sleep(1.5)}\n`), c: insert(2) });
    const running = launch('deploy', '-d');
    await until(() => running.printed.err.includes('INSERT INTO a'), 'the Deploy');
    process.kill(childrenOf(running.child.pid)[0].pid, 'SIGKILL');
    expect((await running).code).toBe(3);
    expect(db.rows('SELECT id FROM a WHERE id = 2;')).toEqual([]);
  });
});

describe.each(['postgres', 'mysql'])('the server of %s', (kind) => {
  test('a connection lost in a commit leaves the outcome unknown', async () => {
    const { db, ok, raw, write } = project(kind, { a: table('a') });
    await ok('deploy');
    write({ b: insert(1) });
    let inserted = false;
    const cutAfter = (sent) => {
      inserted ||= sent.includes('INSERT INTO a');
      return inserted && sent.includes('COMMIT');
    };
    const proxy = await startProxy(db.server.port, { cutAfter });
    onTestFinished(proxy.close);
    expect(await raw(['-u', db.tcpUrl(undefined, proxy.port), 'deploy'])).toMatchObject({
      code: 3,
      out: '',
      err: expect.stringMatching(/outcome is not known/),
    });
    await ok('deploy');
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
  });

  test('--jobs runs branches side by side, and reports each outcome', async () => {
    const { db, run, write } = project(kind, { gate: table('gate') });
    await run('deploy');
    const branch = (name, end = '') =>
      table(name, { needs: 'gate', deploy: `${db.sleep(2)}\n${end}CREATE TABLE ${name} (id integer);` });
    write({
      a: branch('a'),
      b: branch('b', 'INSERT INTO missing VALUES (1);'),
      c: branch('c'),
      d: table('d', { needs: 'a b' }),
    });
    const running = run('deploy', '--jobs', '3');
    await until(() => db.rows(db.listBusy).length === 3, 'three at once', 20);
    const { code, out, err } = await running;
    expect([code, out.split('\n').sort().join('|')]).toEqual([1, '|deployed a|deployed c']);
    expect(err).toMatch(/b failed to deploy/);
    expect(db.tables()).toEqual(['a', 'c', 'gate']);
  });
});
