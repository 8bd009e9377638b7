// Accounts and limits, as hosted databases set them.
import { createHash } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { ORACLE_SERVER } from '../../support/programs.js';
import { project, SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';

/** On newer MariaDB servers, ALL includes the right to read every routine. */
const grantOrdinary = ({ kind, name, grantAll }) =>
  kind !== 'mysql'
    ? grantAll(name)
    : `GRANT SELECT, INSERT, CREATE, DROP, ALTER, TRIGGER, SHOW VIEW, EXECUTE, ALTER ROUTINE ON ${name}.* TO ${name};`;

const SERVERS = SETUPS.filter(([kind]) => kind === 'postgres' || kind === 'mysql');

describe.each(SERVERS)('%s with %s', (kind, runner) => {
  const here = (column) => `${column} = ${kind === 'mysql' ? 'DATABASE()' : "'public'"}`;
  const body = (text) =>
    `information_schema.routines WHERE ${here('routine_schema')} AND routine_name = 'answer' AND routine_definition LIKE '%${text}%'`;
  const routine =
    kind === 'mysql'
      ? 'CREATE FUNCTION answer() RETURNS integer RETURN 42;'
      : "CREATE FUNCTION answer() RETURNS integer LANGUAGE sql AS 'SELECT 42';";

  test("another account's routine gives no verdict, either way, and runs nothing", async () => {
    const { db, ok, runAs, write } = project(
      kind,
      { a: migration({ deploy: routine, verify: hasRow(body(42)) }) },
      runner,
    );
    await ok('deploy');
    db.sql(db.createUser(db.name, 'pw') + grantOrdinary(db));
    write({
      b: table('b', { verify: `SELECT '#FAIL' FROM ${body(42)};` }),
      c: table('c', { verify: hasRow(body(42).replace('answer', 'other')) }),
    });
    expect(await runAs(db.name, 'list')).toMatchObject({ code: 3, out: 'unknown a\nunknown b\npending c\n' });
    expect(await runAs(db.name, 'deploy')).toMatchObject({ code: 3, out: '' });
  });

  test('a hidden table does not pass for a dropped one', async () => {
    const gone = `SELECT '#FAIL' WHERE EXISTS (SELECT 1 FROM information_schema.tables WHERE ${here('table_schema')} AND table_name = 'secret');`;
    const { db, runAs } = project(kind, { a: migration({ deploy: 'DROP TABLE secret;', verify: gone }) }, runner);
    db.sql(`${db.createUser(db.name, 'pw')} CREATE TABLE secret (id integer); CREATE TABLE shown (id integer);
      GRANT SELECT ON shown TO ${db.name};`);
    expect(await runAs(db.name, 'deploy')).toMatchObject({ code: 3, out: '' });
  });

  test('rights that come from a role count', async () => {
    const verify = hasRow(`information_schema.tables WHERE ${here('table_schema')} AND table_name = 'a'`);
    const { db, runAs } = project(kind, { a: table('a', { verify }) }, runner);
    const [user, role] = [db.name, `r${db.name}`];
    const activate = `SET DEFAULT ROLE ${role} ${ORACLE_SERVER ? 'TO' : 'FOR'} ${user};`;
    db.sql(`${db.createUser(user, 'pw')} CREATE ROLE ${role}; ${db.grantAll(role)} GRANT ${role} TO ${user};
      ${kind === 'mysql' ? activate : ''}`);
    expect(await runAs(user, 'deploy')).toMatchObject({ code: 0, out: 'deployed a\n' });
  });

  test("the first release's lock keeps a run out", async () => {
    const { db, exits } = project(kind, { a: table('a') }, runner);
    const hash = ORACLE_SERVER ? `'${createHash('md5').update(db.name).digest('hex')}'` : 'MD5(LOWER(DATABASE()))';
    for (const suffix of ['run', '7']) {
      const release = await db.hold(
        kind === 'mysql'
          ? `SELECT GET_LOCK(CONCAT('gomisql ', ${hash}, ' ${suffix}'), 20);`
          : 'SELECT pg_advisory_lock_shared(29114490274607468);',
      );
      expect((await exits(3, 'deploy', '--lock-wait', '0').finally(release)).err).toMatch(/lock was not obtained/);
    }
  });
});

describe.each(['postgres', 'mysql'])('the server of %s', (kind) => {
  const writing = (name, more) => table(name, { verify: `DELETE FROM ${name};`, ...more });

  test('a Deploy may outlast the limit on idle time', async () => {
    const { db, ok, write } = project(kind, { a: writing('a') });
    await ok('deploy');
    write({ b: table('b', { deploy: `${db.sleep(2.5)}\nCREATE TABLE b (id integer);` }), c: writing('c') });
    if (kind === 'postgres') db.sql(`ALTER DATABASE ${db.name} SET idle_session_timeout = '1s';`);
    const limit = kind === 'mysql' ? ['-a', '"--init-command=SET wait_timeout = 1"'] : [];
    expect(await ok('deploy', ...limit)).toBe('deployed b\ndeployed c\n');
  });

  test('idle clients that something else has dropped are replaced', async () => {
    const { db, ok, run, write } = project(kind, { a: writing('a'), a2: table('a2') });
    await ok('deploy');
    write({ b: table('b', { deploy: `${db.sleep(2)}\nCREATE TABLE b (id integer);` }) });
    const running = run('deploy');
    await until(() => db.rows(db.listBusy).length > 0, 'the Deploy');
    // The first holds the lock, and the last is the Deploy's.
    const idle = db.rows(db.listConnections).slice(1, -1);
    expect(idle).not.toEqual([]);
    for (const id of idle) db.sql(db.disconnect(id));
    expect(await running).toMatchObject({ code: 0, out: 'deployed b\n' });
  });

  test.each([[[]], [['--isolate']]])("the limit on a statement's time counts for each Verify %j", async (flags) => {
    const { db, ok, write } = project(kind);
    const nap = kind === 'mysql' ? "SELECT IF(SLEEP(0.3), '#FAIL', '');" : db.sleep(0.3);
    const slow = (name) => [name, table(name, { verify: `SELECT id FROM ${name};\n${nap}` })];
    write(Object.fromEntries([...'abcde'].map(slow)));
    write({ z: table('z', { deploy: 'CREATE TABLE x (id integer);\nALTER TABLE x RENAME TO z;' }) });
    const mysql = ORACLE_SERVER ? 'SET max_execution_time = 1000' : 'SET max_statement_time = 1';
    const limit = ['--init', kind === 'mysql' ? mysql : "SET statement_timeout = '1s'", ...flags];
    expect((await ok('deploy', ...limit)).match(/deployed/g)).toHaveLength(6);
    await ok('list', '--check', ...limit);
  });
});

test('a Verify that is over the limit by itself is unknown', async () => {
  const { exits } = project('postgres', { a: table('a', { verify: 'SELECT pg_sleep(5);' }), b: table('b') });
  expect((await exits(3, 'list', '--init', "SET statement_timeout = '0.3s'")).out).toBe('unknown a\npending b\n');
});

test('schema --live and diff say which routine they may not read', async () => {
  const { db, runAs } = project('mysql');
  db.sql(`${db.createUser(db.name, 'pw')} ${grantOrdinary(db)} CREATE PROCEDURE theirs() SELECT 1;`);
  for (const args of [['schema', '--live'], ['diff']])
    expect(await runAs(db.name, ...args)).toMatchObject({
      code: 3,
      out: '',
      err: expect.stringContaining('definition of routine theirs'),
    });
});

test('a server that dies among the Verifys leaves them unknown', async () => {
  const { db, launch, write } = project('mysql');
  write({ a: table('a', { verify: 'SELECT SLEEP(100);' }), b: table('b') });
  const running = launch('list');
  onTestFinished(() => void running.child.kill());
  await until(() => db.rows(db.listBusy).length > 0, 'the Verify');
  db.sql(db.disconnect(db.rows(db.listBusy)[0]));
  expect(await running).toMatchObject({ code: 3, out: 'unknown a\nunknown b\n' });
});
