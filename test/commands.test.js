import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from './support/databases.js';
import { hasRow, migration, ROOT, table } from './support/gomisql.js';
import { project } from './support/project.js';

const diamond = {
  a: table('a'),
  b: table('b', { needs: 'a' }),
  c: table('c', { needs: 'a' }),
  d: table('d', { needs: 'b c' }),
};
const lines = (verb, names) => [...names].map((name) => `${verb} ${name}\n`).join('');

describe.each(KINDS)('%s', (kind) => {
  const transactional = kind !== 'mysql';

  test('the example deploys, stays deployed and reverts', async () => {
    const { path, db, ok, exits } = project(kind);
    cpSync(join(ROOT, 'migrations'), path, { recursive: true });
    expect((await exits(1, 'list', '--check')).out).toMatch(/^(pending \S+\n){7}$/);
    await ok('deploy', 'release-1.0');
    expect(await ok('status', '--check')).toMatch(/^(deployed \S+\n){7}$/);
    expect(db.sql("SELECT name FROM tags WHERE name LIKE 'c%';")).toBe('café');
    expect(await exits(0, 'deploy')).toMatchObject({ out: '', err: 'nothing to deploy\n' });
    await ok('revert', '--all');
    expect(db.tables()).toEqual([]);
  });

  test('deploy takes names, steps and dry runs', async () => {
    const { db, ok } = project(kind, diamond);
    expect(await ok('deploy', 'b', '-n')).toMatch(/^-- deploy a.*\nCREATE TABLE a .*\n\n-- deploy b.*\nCREATE TABLE b/);
    expect(db.tables()).toEqual([]);
    expect(await ok('deploy', 'c')).toBe(lines('deployed', 'ac'));
    expect(await ok('deploy', '--step', '1')).toBe(lines('deployed', 'b'));
    expect(JSON.parse(await ok('deploy', '--json'))).toMatchObject({ deployed: ['d'], reverted: [] });
    expect(await ok('revert', '--step', '2')).toBe(lines('reverted', 'dc'));
    expect(JSON.parse(await ok('list', '--json')).migrations.slice(1, 3)).toEqual([
      { name: 'b', state: 'deployed', dependencies: ['a'] },
      { name: 'c', state: 'pending', dependencies: ['a'], reason: expect.stringMatching(/c\.sql:6: /) },
    ]);
  });

  test('revert and redo need --cascade for dependents, and a Revert section', async () => {
    const { db, ok, exits, write } = project(kind, diamond);
    await ok('deploy');
    db.sql('INSERT INTO b VALUES (1);');
    expect((await exits(1, 'revert', 'b', '-y')).err).toMatch(/depend on it: d\n.*--cascade/);
    await exits(1, 'redo', 'b');
    expect(await ok('redo', 'b', '--cascade')).toBe(lines('reverted', 'db') + lines('deployed', 'bd'));
    expect(db.sql('SELECT count(*) FROM b;')).toBe('0');
    write({ b: table('b', { needs: 'a', revert: '/* cannot */' }) });
    expect((await exits(1, 'revert', 'a', '--cascade')).err).toMatch(/cannot revert b; nothing was changed/);
    expect(db.tables()).toEqual(['a', 'b', 'c', 'd']);
    expect(await ok('revert', 'c', '--cascade')).toBe(lines('reverted', 'dc'));
    expect(await ok('revert', 'c')).toBe('');
  });

  test.each([[[]], [['--isolate']]])('a failed Deploy names its line, and keeps what came before %j', async (flags) => {
    const deploy =
      'CREATE TABLE c (id integer);\n/* a\ncomment */\n\nINSERT INTO missing VALUES (1);\nCREATE TABLE never (id integer);';
    const { db, exits } = project(kind, { ...diamond, c: table('c', { needs: 'a', deploy }) });
    const { err, out } = await exits(1, 'deploy', ...flags);
    expect(out).toBe(lines('deployed', 'ab'));
    expect(err).toContain('migrations/c.sql:8\n  8 | INSERT INTO missing VALUES (1);');
    expect(err).toContain('deployed before the run stopped: a, b');
    expect(err).toMatch(transactional ? /was rolled back/ : /may be partly applied.*Verify now passes all the same/s);
    expect(db.tables()).toEqual(transactional ? ['a', 'b'] : ['a', 'b', 'c']);
  });

  test('a failure in the middle of a run of plain DDL keeps what came before', async () => {
    const { db, exits } = project(kind, { ...diamond, c: table('c', { deploy: 'CREATE TABLE a (id integer);' }) });
    const { deployed, error } = JSON.parse((await exits(1, 'deploy', '--json')).out);
    expect([deployed, error.migration, error.problems[0].line]).toEqual([['a', 'b'], 'c', 3]);
    expect(db.tables()).toEqual(['a', 'b']);
  });

  test('a Deploy commits only if its Verify passes, and a Revert only if it then fails', async () => {
    const { db, ok, exits, write } = project(kind, {
      a: table('a', { deploy: 'BEGIN;\nCREATE TABLE x (id integer);\nCOMMIT;' }),
    });
    expect((await exits(1, 'deploy')).err).toMatch(/its Verify fails after its Deploy/);
    expect(db.tables()).toEqual(transactional ? [] : ['x']);
    write({ a: table('a', { revert: 'CREATE TABLE y (id integer);' }) });
    await ok('deploy');
    expect((await exits(1, 'revert', 'a')).err).toMatch(/still passes after its Revert/);
    expect(db.tables().includes('y')).toBe(!transactional);
  });

  test('#FAIL in a row fails a Deploy, and row changes roll back everywhere', async () => {
    const seed = migration({
      needs: 'a',
      deploy: "INSERT INTO a VALUES (1);\nSELECT '#FAIL no';",
      verify: hasRow('a'),
    });
    const { db, exits } = project(kind, { a: table('a'), seed });
    expect((await exits(1, 'deploy')).err).toMatch(/rolled back.*it printed #FAIL no/s);
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test.each(['INSERT INTO a VALUES (1);', 'BEGIN;\nINSERT INTO a VALUES (1);\nCOMMIT;\nINSERT INTO a VALUES (2);'])(
    'a Verify may write, and leaves nothing: %j',
    async (verify) => {
      const { db, ok } = project(kind, { a: table('a', { verify }) });
      await ok('deploy');
      await ok('list', '--check');
      expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
      await ok('revert', 'a');
    },
  );

  test('a syntax error in a Verify is unknown, and stops only what it bears on', async () => {
    const { db, states, exits, ok } = project(kind, { a: table('a', { verify: 'SELECT FROM WHERE;' }), b: table('b') });
    expect(await states()).toEqual({ a: 'unknown', b: 'pending' });
    await exits(3, 'list');
    expect((await exits(3, 'deploy')).err).toMatch(/cannot tell whether a is deployed.*a\.sql:5/s);
    expect(db.tables()).toEqual([]);
    expect(await ok('deploy', 'b')).toBe('deployed b\n');
  });

  test('a broken file stops the commands that need it, and warns the others', async () => {
    const { db, exits, states } = project(kind, {
      a: table('a'),
      b: table('b', { deploy: "SELECT 'x;" }),
      c: table('c', { needs: 'aa' }),
    });
    expect((await exits(2, 'deploy')).err).toMatch(/2 problems.*b\.sql:3.*c\.sql:2.*did you mean a\?/s);
    expect(db.tables()).toEqual([]);
    expect((await exits(0, 'deploy', 'a')).err).toMatch(/^warning: this string is never closed/);
    expect(await states()).toEqual({ a: 'deployed', b: 'invalid', c: 'invalid' });
  });

  test('a statement that cannot be in a transaction runs as written', async () => {
    const special = {
      sqlite: 'PRAGMA foreign_keys = ON;\nVACUUM;',
      postgres: 'CREATE INDEX CONCURRENTLY i ON a (id);',
      mysql: 'DELIMITER //\nCREATE PROCEDURE p() BEGIN /* kept */ SELECT 1; SELECT 2; END//',
    }[kind];
    const { db, ok } = project(kind, {
      a: table('a', { deploy: `CREATE TABLE a (id integer);\n-- note\n${special}` }),
      b: table('b', { header: '-- #Transaction: off' }),
    });
    await ok('deploy');
    expect(db.tables()).toEqual(['a', 'b']);
    if (kind === 'mysql') expect(db.sql('SHOW CREATE PROCEDURE p;')).toContain('/* kept */');
  });

  test('leaving a transaction open is an error', async () => {
    const deploy = 'CREATE TEMPORARY TABLE x (id integer);\nBEGIN;\nINSERT INTO a VALUES (1);';
    const { db, exits } = project(kind, { a: table('a'), b: migration({ needs: 'a', deploy, verify: hasRow('a') }) });
    expect((await exits(1, 'deploy')).err).toMatch(/left a transaction open/);
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test('no section sees the session of an earlier one', async () => {
    const [taint, probe] = {
      sqlite: ['.mode json\n.headers on\nPRAGMA recursive_triggers = 1;', 'SELECT * FROM pragma_recursive_triggers'],
      postgres: ["\\set x 1\nSET search_path = '';", 'SELECT :{?x}::int'],
      mysql: ['SET @x = 1;\nUSE information_schema;', 'SELECT COALESCE(@x, 0)'],
    }[kind];
    const { db, ok } = project(kind, {
      a: table('a', { deploy: `CREATE TABLE a (id integer);\nCREATE TEMPORARY TABLE b (id integer);\n${taint}` }),
      b: table('b', { deploy: `CREATE TABLE b (id integer);\nINSERT INTO b ${probe};` }),
    });
    expect(await ok('deploy')).toBe(lines('deployed', 'ab'));
    expect(db.sql('SELECT id FROM b;')).toBe('0');
  });

  test('a temporary table does not satisfy a Verify', async () => {
    const { exits } = project(kind, { a: table('a', { deploy: 'CREATE TEMPORARY TABLE a (id integer);' }) });
    expect((await exits(1, 'deploy')).out).toBe('');
  });

  test('--init runs on every connection', async () => {
    const init = 'CREATE TEMPORARY TABLE given AS SELECT 7 AS id';
    const uses = (name) =>
      table(name, {
        deploy: `CREATE TABLE ${name} AS SELECT id FROM given;`,
        verify: hasRow(`${name} JOIN given USING (id)`),
      });
    const { ok } = project(kind, { a: uses('a'), b: uses('b') });
    expect(await ok('deploy', '--init', init)).toBe(lines('deployed', 'ab'));
    await ok('list', '--check', '--init', init);
  });

  test("verify shows the client's own words", async () => {
    const { exits, ok } = project(kind, { a: table('a', { verify: "SELECT id FROM a;\nSELECT 'hello';" }) });
    expect((await exits(1, 'verify', 'a')).out).toMatch(/^fails a\n.* {2}> .*(no such table|not exist|n't exist)/s);
    expect((await exits(0, 'list', '--why')).out).toMatch(/^pending a {2}\(migrations\/a\.sql:5: /);
    await ok('deploy');
    expect(await ok('verify', 'a')).toBe('passes a\n  > hello\n');
  });

  test('a Verify that prints a million rows is read to its end in little memory', async () => {
    const digits = `(${[...Array(10).keys()].map((n) => `SELECT ${n} AS n`).join(' UNION ALL ')})`;
    const million = [...'abcdef'].map((name) => `${digits} ${name}`).join(', ');
    const row = (end) =>
      `SELECT CASE WHEN a.n + b.n + c.n + d.n + e.n + f.n = 54 THEN '${end}' ELSE '${'x'.repeat(100)}' END FROM ${million};`;
    const { raw, db } = project(kind, {
      a: table('a', { verify: row('fine') }),
      b: table('b', { verify: row('#FAIL') }),
    });
    const { out } = await raw(['-u', db.url, 'list'], { env: { NODE_OPTIONS: '--max-old-space-size=48' } });
    expect(out).toBe('deployed a\npending b\n');
  });

  test('--atomic is all or nothing, or refuses', async () => {
    const { db, exits, write, ok } = project(kind, {
      ...diamond,
      d: table('d', { needs: 'b c', deploy: 'DROP TABLE nothing;' }),
    });
    expect((await exits(1, 'deploy', '--atomic')).err).toMatch(
      transactional ? /rolled back \(with the whole plan/ : /refusing --atomic/,
    );
    expect(db.tables()).toEqual([]);
    if (!transactional) return;
    write({ d: table('d', { header: '-- #Transaction: off' }) });
    expect((await exits(1, 'deploy', '--atomic')).err).toMatch(/refusing --atomic.*d\.sql/s);
    write(diamond);
    expect(await ok('deploy', '--atomic')).toBe(lines('deployed', 'abcd'));
  });

  test('the template is refused until it is filled in, and never overwrites', async () => {
    const { ok, exits, read, write } = project(kind);
    expect(await ok('create', 'users')).toBe('migrations/users.sql\n');
    expect((await exits(2, 'deploy')).err).toMatch(/#Deploy holds no statement/);
    const filled = read('migrations/users.sql')
      .replace('#Deploy:\n', '$&CREATE TABLE users (id integer);')
      .replace('--   SELECT 1 FROM users', 'SELECT 1 FROM users');
    write({ users: filled });
    await exits(2, 'create', 'Users');
    expect(await ok('deploy')).toBe('deployed users\n');
  });
});
