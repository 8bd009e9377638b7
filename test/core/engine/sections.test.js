import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project as newProject, SETUPS } from '../../support/project.js';

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  const project = (files) => newProject(kind, files, runner);
  const transactional = kind !== 'mysql';

  test('a Deploy commits only if its Verify passes, and a Revert only if it then fails', async () => {
    const { db, ok, exits, write } = project({
      a: table('a', { deploy: 'BEGIN;\nCREATE TABLE x (id integer);\nCOMMIT;' }),
    });
    expect((await exits(1, 'deploy')).err).toMatch(/its Verify fails after its Deploy/);
    expect(db.tables()).toEqual(transactional ? [] : ['x']);
    write({ a: table('a', { revert: 'CREATE TABLE y (id integer);' }) });
    await ok('deploy');
    expect((await exits(1, 'revert', 'a')).err).toMatch(/still passes after its Revert/);
    // Without savepoints, a Verify that must fail is asked only after the commit.
    expect(db.tables().includes('y')).toBe(!transactional || kind === 'duckdb');
  });

  test('#FAIL in a row fails a Deploy, and row changes roll back everywhere', async () => {
    const seed = migration({
      needs: 'a',
      deploy: "INSERT INTO a VALUES (1);\nSELECT '#FAIL no';",
      verify: hasRow('a'),
    });
    const { db, exits } = project({ a: table('a'), seed });
    expect((await exits(1, 'deploy')).err).toMatch(/rolled back.*#FAIL no/s);
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test.runIf(kind !== 'mysql')('so does #FAIL in a row that a change returns', async () => {
    const seed = migration({
      needs: 'a',
      deploy: "INSERT INTO a VALUES (1) RETURNING '#FAIL no';",
      verify: hasRow('a'),
    });
    const { db, exits } = project({ a: table('a'), seed });
    expect((await exits(1, 'deploy')).err).toMatch(/rolled back.*#FAIL no/s);
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test.each(['INSERT INTO a VALUES (1);', 'BEGIN;\nINSERT INTO a VALUES (1);\nCOMMIT;\nINSERT INTO a VALUES (2);'])(
    'a Verify may write, and leaves nothing: %j',
    async (verify) => {
      const { db, ok } = project({ a: table('a', { verify }) });
      await ok('deploy');
      await ok('list', '--check');
      expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
      await ok('revert', 'a');
    },
  );

  test('a statement that cannot be in a transaction runs as written', async () => {
    const special = {
      duckdb: 'FORCE CHECKPOINT;',
      sqlite: 'PRAGMA foreign_keys = ON;\nVACUUM;',
      postgres: 'CREATE INDEX CONCURRENTLY i ON a (id);',
      mysql: 'DELIMITER //\nCREATE PROCEDURE p() BEGIN /* kept */ SELECT 1; SELECT 2; END//',
    }[kind];
    const { db, ok } = project({
      a: table('a', { deploy: `CREATE TABLE a (id integer);\n-- note\n${special}` }),
      b: table('b', { header: '-- #Transaction: off' }),
    });
    await ok('deploy');
    expect(db.tables()).toEqual(['a', 'b']);
    if (kind === 'mysql') expect(db.sql('SHOW CREATE PROCEDURE p;')).toContain('/* kept */');
  });

  test('leaving a transaction open is an error', async () => {
    const deploy = 'CREATE TEMPORARY TABLE x (id integer);\nBEGIN;\nINSERT INTO a VALUES (1);';
    const { db, exits } = project({ a: table('a'), b: migration({ needs: 'a', deploy, verify: hasRow('a') }) });
    expect((await exits(1, 'deploy')).err).toMatch(/left a transaction open/);
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test('no section sees the session of an earlier one', async () => {
    const [taint, probe] = {
      duckdb: ['.mode json\n.headers on\nSET VARIABLE x = 1;', "SELECT coalesce(getvariable('x'), 0)"],
      sqlite: ['.mode json\n.headers on\nPRAGMA recursive_triggers = 1;', 'SELECT * FROM pragma_recursive_triggers'],
      postgres: ["\\set x 1\nSET search_path = '';", 'SELECT :{?x}::int'],
      mysql: ['SET @x = 1;\nUSE information_schema;', 'SELECT COALESCE(@x, 0)'],
    }[kind];
    const { db, ok } = project({
      a: table('a', { deploy: `CREATE TABLE a (id integer);\nCREATE TEMPORARY TABLE b (id integer);\n${taint}` }),
      b: table('b', { deploy: `CREATE TABLE b (id integer);\nINSERT INTO b ${probe};` }),
    });
    expect(await ok('deploy')).toBe('deployed a\ndeployed b\n');
    expect(db.sql('SELECT id FROM b;')).toBe('0');
  });

  test.runIf(kind === 'mysql')(
    'nor does it where the client is kept, after a section that only sets things',
    async () => {
      const settings = "SET NAMES latin1;\nSET @x = 1, foreign_key_checks = 0, sql_mode = 'NO_BACKSLASH_ESCAPES';";
      const probe = "CONCAT_WS(' ', COALESCE(@x, 0), @@foreign_key_checks + 0, HEX('é\\n'))";
      const { db, exits } = project({
        a: table('a', { deploy: `${settings}\nDELIMITER //\nCREATE TABLE a (id integer)//` }),
        b: table('b', { deploy: `CREATE TABLE b (id text);\nINSERT INTO b SELECT ${probe};` }),
      });
      await exits(0, 'deploy');
      expect(db.sql('SELECT id FROM b;')).toBe('0 1 C3A90A');
    },
  );

  test('a temporary table does not satisfy a Verify', async () => {
    const { exits } = project({ a: table('a', { deploy: 'CREATE TEMPORARY TABLE a (id integer);' }) });
    expect((await exits(1, 'deploy')).out).toBe('');
  });

  test('a Deploy that fails keeps what came before, and one without a verdict never runs', async () => {
    const { db, exits, write } = project({
      a: table('a'),
      b: table('b', { deploy: 'CREATE TABLE b (id integer);\nDROP TABLE missing;' }),
      c: table('c'),
    });
    expect(await exits(1, 'deploy')).toMatchObject({
      out: 'deployed a\n',
      err: expect.stringMatching(/b failed to deploy.*missing/s),
    });
    write({ b: table('x', { verify: 'SELECT FROM WHERE;' }) });
    await exits(0, 'unmark', 'b');
    await exits(3, 'deploy');
    expect((await exits(3, 'list', '--check')).out).toBe('deployed a\nunknown b\npending c\n');
    expect(db.tables()).toEqual(transactional ? ['a'] : ['a', 'b']);
  });

  test('SQL and names stay text', async () => {
    const text = 'café $HOME $(touch x) `touch x` %s\nEOF\nEND\n@END\n\tEOF "';
    const name = "it's$(>x)*";
    const { db, ok, exits, cwd } = project({
      [name]: table('a', { deploy: `CREATE TABLE a (id text);\nINSERT INTO a VALUES ('${text}');` }),
      b: table('b', { needs: name }),
    });
    expect(await ok('deploy', name)).toBe(`deployed ${name}\n`);
    expect(db.sql('SELECT id FROM a;')).toBe(text.replace('\t', '|'));
    await exits(1, 'list', '--check');
    await ok('deploy');
    await exits(1, 'revert', name);
    await exits(2, 'revert', 'nobody');
    expect(existsSync(join(cwd, 'x'))).toBe(false);
  });

  test('#Always files run first and last on every deploy', async () => {
    const always = (when, deploy, needs) => migration({ needs, header: `-- #Always: ${when}`, deploy });
    const { db, ok, states } = project({
      a: always('last', 'CREATE VIEW v AS SELECT id FROM b;', 'b'),
      b: table('b'),
      c: always('first', 'DROP VIEW IF EXISTS v;'),
    });
    expect(await ok('deploy')).toBe('ran c\ndeployed b\nran a\n');
    expect(await ok('deploy')).toBe('ran c\nran a\n');
    expect([await states(), db.sql('SELECT count(*) FROM v;')]).toEqual([
      { a: 'always', b: 'deployed', c: 'always' },
      '0',
    ]);
  });
});

test.runIf(KINDS.includes('sqlite'))('sqlite: --lock-timeout holds beside --init', async () => {
  const { db, ok } = newProject('sqlite', {
    a: table('a', { deploy: 'CREATE TABLE a AS SELECT timeout AS id FROM pragma_busy_timeout;' }),
  });
  await ok('deploy', '--lock-timeout', '3', '--init', 'PRAGMA foreign_keys = ON');
  expect(db.sql('SELECT id FROM a;')).toBe('3000');
});
