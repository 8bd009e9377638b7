// A file without #Once whose Deploy or Revert cannot be rolled back, and stops half way.
import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { hasRow, launch, migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';

const TWINS = 'CREATE TABLE t (id integer PRIMARY KEY, n integer); INSERT INTO t VALUES (1, 5), (2, 5);';
const INDEX = 'CREATE UNIQUE INDEX t_n ON t (n);';
const NO_TWINS = 'DELETE FROM t WHERE id = 2;';
const outside = (kind, more = '') => `${kind === 'mysql' ? '' : '-- #Transaction: off\n'}${more}`;
const hasIndex = (kind) =>
  hasRow(
    {
      sqlite: "sqlite_master WHERE name = 't_n'",
      duckdb: "duckdb_indexes() WHERE index_name = 't_n'",
      postgres: "pg_indexes WHERE indexname = 't_n'",
      mysql: "information_schema.statistics WHERE table_schema = DATABASE() AND index_name = 't_n'",
    }[kind],
  );

function halfDone(kind, runner, file) {
  const made = project(kind, { m: migration({ header: outside(kind), ...file }) }, runner);
  made.db.sql(TWINS);
  return made;
}
const widening = { deploy: `ALTER TABLE t ADD COLUMN w integer;\n${INDEX}`, verify: 'SELECT w FROM t WHERE 1=0;' };
const hasNothingOfOurs = (db) => expect(dump(db)).not.toMatch(/gomisql(?!__counter|_witnesses)/);

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test('a Verify that sees only the first half does not pass it off as deployed', async () => {
    const { db, exits, states } = halfDone(kind, runner, widening);
    expect((await exits(1, 'deploy')).err).toMatch(/partly applied[\s\S]*mark m[\s\S]*--repair m[\s\S]*unmark m/);
    expect(await states()).toEqual({ m: 'drifted' });
    expect((await exits(1, 'deploy')).err).toMatch(/partly applied[\s\S]*mark m[\s\S]*--repair m[\s\S]*unmark m/);
    await exits(1, 'list', '--check');
    db.sql(NO_TWINS + INDEX);
    await exits(0, 'mark', 'm');
    expect(await states()).toEqual({ m: 'deployed' });
    hasNothingOfOurs(db);
  });

  test.each(['', '-- #Once: m 0123abcd'])('revert refuses it, and the hint gives the way back %j', async (once) => {
    const deploy = 'CREATE TABLE a (id integer);\nCREATE TABLE t (id integer);';
    const file = {
      header: outside(kind, once),
      deploy,
      verify: 'SELECT a.id, t.x FROM a, t;',
      revert: 'DROP TABLE a;',
    };
    const { db, exits, states } = halfDone(kind, runner, file);
    await exits(1, 'deploy');
    expect((await exits(1, 'revert', 'm')).err).toMatch(/undo by hand what it did, and then: \S+ unmark m/);
    db.sql('DROP TABLE a;');
    await exits(0, 'unmark', 'm');
    expect(await states()).toEqual({ m: 'pending' });
    hasNothingOfOurs(db);
  });

  test('what is harmless twice starts over, and so does what was undone by hand', async () => {
    const deploy = `CREATE TABLE IF NOT EXISTS a (id integer);\nCREATE TABLE b (id integer);\n${INDEX}`;
    const { db, exits } = halfDone(kind, runner, { deploy, verify: 'SELECT id FROM a;' });
    await exits(1, 'deploy');
    db.sql(NO_TWINS);
    expect((await exits(1, 'deploy')).err).toContain('refusing to deploy m');
    db.sql('DROP TABLE b;');
    expect((await exits(0, 'deploy')).out).toBe('deployed m\n');
    expect(db.sql(hasIndex(kind))).toBe('');
    hasNothingOfOurs(db);
  });

  test('a first statement that fails leaves no note', async () => {
    const deploy = `BEGIN;\n${INDEX}\nCOMMIT;\nALTER TABLE t ADD COLUMN w integer;`;
    const { db, exits, states } = halfDone(kind, runner, { ...widening, deploy });
    expect((await exits(1, 'deploy')).err).toContain('changed nothing');
    expect(await states()).toEqual({ m: 'pending' });
    hasNothingOfOurs(db);
  });

  test('a Deploy whose Verify then fails does not run again', async () => {
    const deploy = 'UPDATE t SET n = n * 100;\nCREATE TABLE a (id integer);';
    const { db, exits, write } = halfDone(kind, runner, { deploy, verify: 'SELECT typo FROM a;' });
    await exits(1, 'deploy');
    await exits(1, 'deploy');
    write({ m: migration({ header: outside(kind), deploy, verify: 'SELECT id FROM a;' }) });
    await exits(0, 'mark', 'm');
    expect(db.rows('SELECT n FROM t;')).toEqual(['500', '500']);
    hasNothingOfOurs(db);
  });

  test('half a Revert is not taken for a whole one', async () => {
    const revert = 'DROP TABLE a;\nDROP TABLE nowhere;\nDROP TABLE b;';
    const deploy = 'CREATE TABLE a (id integer);\nCREATE TABLE b (id integer);';
    const { db, exits, states } = halfDone(kind, runner, { deploy, verify: 'SELECT id FROM a;', revert });
    await exits(0, 'deploy');
    hasNothingOfOurs(db);
    await exits(1, 'revert', 'm');
    expect((await exits(1, 'revert', 'm')).err).toContain('partly reverted');
    db.sql('DROP TABLE b;');
    await exits(0, 'unmark', 'm');
    expect(await states()).toEqual({ m: 'pending' });
  });

  test('the note stays with a file that is mended and renamed, and refuses one that gets #Once', async () => {
    const { exits, states, write, cwd } = halfDone(kind, runner, widening);
    await exits(1, 'deploy');
    write({ m: migration({ header: outside(kind, '-- #Once:'), ...widening }) });
    await exits(3, 'deploy');
    rmSync(`${cwd}/migrations/m.sql`);
    const deploy = widening.deploy.replace('UNIQUE ', '').replace('integer', 'bigint');
    write({ other: migration({ header: outside(kind), ...widening, deploy }) });
    expect(await states()).toEqual({ other: 'drifted' });
  });

  test('without its file it is still drift, and does not stop an older release', async () => {
    const { exits, write, cwd } = halfDone(kind, runner, widening);
    await exits(1, 'deploy');
    rmSync(`${cwd}/migrations/m.sql`);
    write({ a: table('a') });
    await exits(0, 'deploy');
    expect((await exits(1, 'list', '--check', '-q')).out).toBe('drifted m\n');
    await exits(0, 'list', '--check', 'a');
    await exits(0, 'unmark', 'm');
    await exits(0, 'list', '--check');
  });

  test.each(['m', 'release'])('squashing it into %s does not pass it off as deployed', async (name) => {
    const { db, raw, exits, states, write } = project(
      kind,
      { t: migration({ deploy: TWINS.split('INSERT')[0], verify: 'SELECT id FROM t;' }) },
      runner,
    );
    await exits(0, 'deploy');
    db.sql('INSERT INTO t VALUES (1, 5), (2, 5);');
    write({ m: migration({ header: outside(kind), needs: 't', ...widening }), release: '-- #Dependencies: m\n' });
    await exits(1, 'deploy');
    expect((await raw(['-u', db.url, 'squash', name])).code).toBe(0);
    write({});
    expect((await states())[name]).toBe('drifted');
    expect((await exits(1, 'deploy')).err).toContain(`-p migrations/squashed-${name} deploy`);
    db.sql(NO_TWINS + INDEX);
    expect((await raw(['-u', db.url, '-p', `migrations/squashed-${name}`, 'mark', 'm'])).code).toBe(0);
    expect((await exits(0, 'deploy')).out).toBe(`marked ${name}\n`);
  });
});

describe.each(KINDS)('%s', (kind) => {
  const converting = { deploy: `UPDATE t SET n = n * 100;\n${INDEX}`, verify: hasIndex(kind) };
  // In the shell script's template, on a server that commits before each change of the schema.
  const wrapped = { ...converting, deploy: `BEGIN;\n${converting.deploy}\nCOMMIT;` };

  test.each(kind === 'mysql' ? [converting, wrapped] : [converting])('--resume goes on at the index', async (file) => {
    const { db, exits } = halfDone(kind, 'node', file);
    await exits(1, 'deploy');
    db.sql(NO_TWINS);
    expect((await exits(1, 'deploy')).err).toContain('deploy --resume');
    await exits(0, 'deploy', '--resume');
    expect([db.sql('SELECT n FROM t;'), db.sql(hasIndex(kind))]).toEqual(['500', '']);
    hasNothingOfOurs(db);
  });

  test('a plain deploy starts over if only the statement that failed is harmful twice', async () => {
    const deploy =
      'CREATE TABLE IF NOT EXISTS a (id integer);\nUPDATE t SET n = n * 100 + (SELECT count(*) FROM late);';
    const { db, exits } = halfDone(kind, 'node', { deploy, verify: 'SELECT id FROM a;' });
    await exits(1, 'deploy');
    db.sql('CREATE TABLE late (id integer);');
    await exits(0, 'deploy');
    expect(db.rows('SELECT n FROM t;')).toEqual(['500', '500']);
  });

  test('--resume asks a guard again, unless the statements that are done have changed its answer', async () => {
    const guards = "SELECT '#FAIL: in use' FROM old WHERE fax IS NOT NULL;\nSELECT '#FAIL' FROM t WHERE n > 5;";
    const deploy = `${guards}\n${converting.deploy}\nALTER TABLE old DROP COLUMN fax;`;
    const { db, exits } = halfDone(kind, 'node', { ...converting, deploy });
    db.sql('CREATE TABLE old (id integer, fax integer);');
    await exits(1, 'deploy');
    db.sql(`${NO_TWINS} INSERT INTO old VALUES (1, 7);`);
    expect((await exits(1, 'deploy', '--resume')).err).toContain('in use');
    db.sql('UPDATE old SET fax = NULL;');
    await exits(0, 'deploy', '--resume');
    expect([db.sql('SELECT * FROM old;'), db.sql('SELECT n FROM t;')]).toEqual(['1', '500']);
  });

  test('plain SQL that stops half way leaves the note too', async () => {
    const { db, ok, states } = halfDone(kind, 'node', widening);
    expect(db.trySql(await ok('deploy', '--sql')).status).not.toBe(0);
    expect(await states()).toEqual({ m: 'drifted' });
  });
});

describe.each(SETUPS.filter(([kind]) => SERVERS.includes(kind)))('%s with %s', (kind, runner) => {
  test('an account that may not make the note is refused before any SQL, and the GRANT of the hint is enough', async () => {
    const files = {
      a: migration({ deploy: 'DELETE FROM t WHERE id = 2;', verify: "SELECT '#FAIL' FROM t WHERE id = 2;" }),
    };
    const deploy = 'ALTER TABLE t ADD COLUMN v integer;\nALTER TABLE t ADD COLUMN w integer;';
    const { db, runAs } = project(
      kind,
      { ...files, m: migration({ header: outside(kind), ...widening, deploy }) },
      runner,
    );
    const user = `${db.name}_u`;
    const rights = kind === 'mysql' ? `GRANT SELECT, DELETE, ALTER, CREATE ON ${db.name}.*` : 'ALTER TABLE t OWNER';
    db.sql(`${TWINS} ${db.createUser(user, 'pw')} ${rights} TO ${user};`);
    if (runner === 'node') expect((await runAs(user, 'deploy', '--preflight')).out).toContain('for the note');
    const { code, err } = await runAs(user, 'deploy');
    expect([code, db.sql('SELECT count(*) FROM t;')]).toEqual([1, '2']);
    hasNothingOfOurs(db);
    db.sql(/GRANT .*;/.exec(err)[0]);
    expect(await runAs(user, 'deploy')).toMatchObject({ code: 0, out: 'deployed a\ndeployed m\n' });
  });
});

test.each(SERVERS)('%s shows it as running, and after kill -9 as drifted', async (kind) => {
  const { db, cwd, states, write } = halfDone(kind, 'node', widening);
  write({
    m: migration({ header: outside(kind), ...widening, deploy: widening.deploy.replace('\n', `\n${db.sleep(2)}\n`) }),
  });
  const run = launch(['-u', db.url, 'deploy'], { cwd });
  await until(() => db.sql(db.listBusy), 'the Deploy');
  expect(await states()).toEqual({ m: 'running' });
  run.child.kill('SIGKILL');
  await until(async () => (await states()).m === 'drifted', 'the lock to go');
});

test('on PostgreSQL an invalid index is not taken for the work, and a note is found after its schema has moved', async () => {
  const verify = "SELECT '#FAIL' WHERE to_regclass('t_n') IS NULL;";
  const { db, exits, write, states } = halfDone('postgres', 'node', {
    deploy: INDEX.replace('INDEX', 'INDEX CONCURRENTLY'),
    verify,
  });
  await exits(1, 'deploy');
  await exits(1, 'deploy');
  db.sql(`DROP INDEX t_n; ${NO_TWINS}`);
  await exits(0, 'deploy');
  const deploy = `CREATE SCHEMA app;\nALTER DATABASE ${db.name} SET search_path = app, public;\nDROP TABLE nowhere;`;
  write({
    n: migration({ header: outside('postgres'), deploy, verify: hasRow("pg_namespace WHERE nspname = 'app'") }),
  });
  await exits(1, 'deploy');
  expect(await states()).toEqual({ m: 'deployed', n: 'drifted' });
});

test.each(SETUPS.filter(([kind]) => kind === 'postgres'))(
  'on %s with %s, IF NOT EXISTS passes over no invalid index',
  async (kind, runner) => {
    const deploy = INDEX.replace('INDEX', 'INDEX CONCURRENTLY IF NOT EXISTS');
    const { db, exits } = halfDone(kind, runner, { deploy, verify: "SELECT 't_n'::regclass;" });
    await exits(1, 'deploy');
    db.sql(NO_TWINS);
    expect((await exits(1, 'deploy', '--repair', 'm')).err).toContain('left from a build that failed');
    db.sql('DROP INDEX t_n;');
    await exits(0, 'deploy');
  },
);

describe.each(SETUPS.filter(([kind]) => kind === 'mysql'))('%s with %s', (kind, runner) => {
  const TABLES = `CREATE TABLE old (n integer) ENGINE=MyISAM; INSERT INTO old VALUES (5);
CREATE TABLE t (n integer); CREATE TABLE other (n integer);
CREATE VIEW inner_view AS SELECT n FROM old; CREATE VIEW outer_view AS SELECT n FROM inner_view;
CREATE TRIGGER copy AFTER INSERT ON t FOR EACH ROW UPDATE old SET n = n * 100;`;
  const failing = (first, header) =>
    migration({ header, deploy: `${first}\nINSERT INTO late VALUES (1);`, verify: hasRow('late') });

  test.each([
    ['UPDATE old SET n = n * 100;'],
    ['UPDATE outer_view SET n = n * 100;'],
    ['UPDATE outer_view SET n = n * 100;', '-- #Once:'],
    ['INSERT INTO t VALUES (1);'],
  ])('a table without transactions keeps its half: %s %s', async (first, header) => {
    const { db, exits } = project(kind, { m: failing(first, header) }, runner);
    db.sql(TABLES);
    expect((await exits(1, 'deploy')).err).toContain('may be partly applied');
    db.sql('CREATE TABLE late (n integer);');
    await exits(1, 'deploy');
    expect(db.sql('SELECT n FROM old;')).toBe('500');
  });

  test('a Deploy that does not reach such a table is rolled back', async () => {
    const { db, exits, states } = project(kind, { m: failing('INSERT INTO other VALUES (1);'), z: table('z') }, runner);
    db.sql(TABLES);
    expect((await exits(1, 'deploy')).err).toContain('was rolled back');
    expect((await states()).m).toBe('pending');
  });

  test.each([
    'DELIMITER //\nCREATE TABLE a (id integer);\nUPDATE t SET n = n * 100;\nCREATE TABLE b LIKE late;\n//',
    'DELIMITER //\nCREATE TABLE a (id integer)//\nUPDATE t SET n = n * 100;\nCREATE TABLE b LIKE late;',
  ])('statements that share one delimiter are not taken for one: %j', async (deploy) => {
    const { db, exits } = halfDone(kind, runner, { deploy, verify: 'SELECT id FROM a;' });
    expect((await exits(1, 'deploy')).err).toContain('may be partly applied');
    db.sql('CREATE TABLE late (n integer);');
    await exits(1, 'deploy', ...(runner === 'node' ? ['--resume'] : []));
    expect(db.rows('SELECT n FROM t;')).toEqual(['500', '500']);
  });

  test('a Revert of rows whose Verify still passes does not run again', async () => {
    const file = { ...widening, deploy: 'ALTER TABLE t ADD COLUMN w integer;', revert: 'UPDATE t SET n = n * 100;' };
    const { db, exits } = halfDone(kind, runner, file);
    await exits(0, 'deploy');
    for (const _ of [1, 2]) await exits(1, 'revert', 'm');
    expect(db.rows('SELECT n FROM t;')).toEqual(['500', '500']);
  });

  test.runIf(runner === 'node')('plain SQL has a note for rows in a table that it makes itself', async () => {
    const { db, ok, states } = project(kind, {
      a: table('a', { deploy: 'CREATE TABLE a (id integer PRIMARY KEY) ENGINE=MyISAM;' }),
      b: migration({ needs: 'a', deploy: 'INSERT INTO a VALUES (1), (1), (2);', verify: hasRow('a') }),
    });
    expect(db.trySql(await ok('deploy', '--sql')).status).not.toBe(0);
    expect(await states()).toEqual({ a: 'deployed', b: 'drifted' });
  });

  test('an account that may only change the schema is enough', async () => {
    const { db, runAs } = halfDone(kind, runner, widening);
    const user = `${db.name}_u`;
    db.sql(
      `${NO_TWINS} ${db.createUser(user, 'pw')} GRANT SELECT, CREATE, DROP, ALTER, INDEX ON ${db.name}.* TO ${user};`,
    );
    expect(await runAs(user, 'deploy')).toMatchObject({ code: 0, out: 'deployed m\n' });
    hasNothingOfOurs(db);
  });
});
