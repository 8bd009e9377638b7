import { describe, expect, test } from 'vitest';
import { SERVERS } from '../../support/databases.js';
import { migration, table, writeFiles } from '../../support/gomisql.js';
import { OUTSIDE, once, printing, writing } from '../../support/production.js';
import { project } from '../../support/project.js';
import { until } from '../../support/servers.js';

describe.each(SERVERS)('%s', (kind) => {
  const ownId = kind === 'mysql' ? 'CONNECTION_ID()' : 'pg_backend_pid()';
  const account = kind === 'mysql' ? 'root@localhost' : 'admin';

  /** Beside the session that is in the way, there is one that has nothing to do with it. */
  async function blocked(deploy, verify = 'SELECT b FROM q;') {
    const made = project(kind, { change: migration({ deploy, verify }) });
    const { db } = made;
    db.sql(
      'CREATE TABLE q (id integer PRIMARY KEY, v integer); INSERT INTO q VALUES (1, 0); CREATE TABLE ids (id bigint);',
    );
    const leave = await db.hold('SELECT 1;');
    const release = await db.hold(`INSERT INTO ids VALUES (${ownId});\n${writing('q')}`);
    return { ...made, id: db.sql('SELECT id FROM ids;'), release: () => Promise.all([leave(), release()]) };
  }
  const namedIn = (text) => [...new Set(Array.from(text.matchAll(/session (\d+)/g), ([, id]) => id))];

  test.each([
    ['a table', 'ALTER TABLE q ADD b integer;'],
    ['a row', 'UPDATE q SET v = 1;'],
  ])('who holds %s is named while a statement waits, and when it gives up', async (_, deploy) => {
    const { exits, id, release } = await blocked(deploy);
    const { err } = await exits(1, 'deploy', '--lock-timeout', '3');
    await release();
    const [waiting, failure] = err.split('error: ');
    const line = new RegExp(`in the way: (perhaps )?session ${id} \\(${account}, for \\d+ s\\)`);
    expect(waiting).toMatch(line);
    expect(failure).toMatch(line);
    expect(namedIn(err)).toEqual([id]);
    if (kind === 'postgres') expect(failure).toContain("is idle after: SELECT 'held';");
    expect(failure).not.toContain('partly applied');
  });

  test('it is named after a wait too short to look', async () => {
    const { exits, id, release } = await blocked('ALTER TABLE q ADD b integer;');
    const { err } = await exits(1, 'deploy', '--lock-timeout', '0.05');
    await release();
    expect(namedIn(err)).toEqual([id]);
  });

  test('a protected environment gives up a wait and tries again, without a flag', async () => {
    const { raw, cwd, db, release } = await blocked('ALTER TABLE q ADD b integer;');
    writeFiles(cwd, { 'gomisql.toml': `[env.production]\nurl = "${db.url}"\nprotected = true\n` });
    const deploying = raw(['deploy', '-e', 'production']);
    await printing(deploying, /trying again \(1 of 5\)/);
    await release();
    expect((await deploying).code).toBe(0);
  });

  test.each([true, false])('a deploy that is under way is running; in a transaction: %s', async (isInside) => {
    const { run, db, ok, exits } = project(kind, {
      t: table('t'),
      slow: once(`${isInside ? '' : OUTSIDE[kind]}\nUPDATE t SET id = 2;`, { needs: 't' }),
    });
    await ok('deploy', 't');
    db.sql('INSERT INTO t VALUES (1);');
    const release = await db.hold(writing('t'));
    const deploying = run('deploy');
    await printing(deploying, /waiting for a lock/);
    // A receipt that commits with its transaction is not there to be seen.
    const isSeen = kind === 'mysql' || !isInside;
    expect(await ok('list')).toContain(isSeen ? 'running slow' : 'pending slow');
    if (isSeen) expect((await exits(3, 'deploy', '--dry-run')).err).toContain('another run is at work on slow');
    await release();
    expect((await deploying).code).toBe(0);
  });

  test('the next run names the session in which a killed one still works', async () => {
    const { launch, db, exits } = project(kind, {
      slow: once(`${OUTSIDE[kind]}\nSELECT ${kind === 'mysql' ? 'SLEEP' : 'pg_sleep'}(100);`),
    });
    const deploying = launch('deploy');
    await until(() => db.sql(db.listBusy), 'the statement to start');
    const id = db.sql(db.listBusy);
    deploying.child.kill('SIGKILL');
    const { err } = await exits(3, 'deploy', '--lock-wait', '1');
    db.sql(db.disconnect(id));
    expect(err).toMatch(
      new RegExp(`held by session ${id} \\(${account}, for \\d+ s\\), which is running: SELECT (pg_)?sleep`, 'i'),
    );
  });
});
