import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, ROOT, table } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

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
    expect(await ok('revert', '--all', '--step', '2')).toBe(lines('reverted', 'dc'));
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
    expect(err).toMatch(transactional ? /was rolled back/ : /may be partly applied.*deploy --resume/s);
    expect(db.ownTables()).toEqual(transactional ? ['a', 'b'] : ['a', 'b', 'c']);
  });

  test('a failure in the middle of a run of plain DDL keeps what came before', async () => {
    const { db, exits } = project(kind, { ...diamond, c: table('c', { deploy: 'CREATE TABLE a (id integer);' }) });
    const { deployed, error } = JSON.parse((await exits(1, 'deploy', '--json')).out);
    expect([deployed, error.migration, error.problems[0].line]).toEqual([['a', 'b'], 'c', 3]);
    expect(db.tables()).toEqual(['a', 'b']);
  });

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

  test('no Verify sees the session of an earlier one', async () => {
    const [taint, probe] = {
      duckdb: ['SET VARIABLE x = 1;', "SELECT '#FAIL' WHERE getvariable('x') = 1;"],
      sqlite: [
        'PRAGMA recursive_triggers = 1;',
        "SELECT '#FAIL' FROM pragma_recursive_triggers WHERE recursive_triggers;",
      ],
      postgres: [
        'SELECT pg_advisory_lock(1);',
        "SELECT '#FAIL' FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid();",
      ],
      mysql: ['SET @x = 1;', "SELECT '#FAIL' FROM DUAL WHERE @x;"],
    }[kind];
    const verify = `${probe}\n${taint}`;
    expect(await project(kind, { a: table('a', { verify }), b: table('b', { verify }) }).states()).toEqual({
      a: 'deployed',
      b: 'deployed',
    });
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
      .replace(/(?<=-- A table:\n).*?(?=-- A column)/s, (recipe) => recipe.replaceAll('-- ', ''));
    write({ users: filled });
    await exits(2, 'create', 'Users');
    expect(await ok('deploy')).toBe('deployed users\n');
  });
});
