import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { run } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { migration, ROOT, writeFiles } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

const NASTY = "it's \"a\"\t<b> & \\n,\r\nNULL; RETURNING 1; DROP TABLE log; #FAIL :'id' café 😀 ";

function shop(kind, routines) {
  const q = (name) => (kind === 'mysql' ? `\`${name}\`` : `"${name}"`);
  const [first, id, mood, bytes] = {
    sqlite: ['', 'integer PRIMARY KEY', "text CHECK (mood IN ('ok', 'it''s bad'))", 'blob'],
    duckdb: ['CREATE SEQUENCE ids;', "integer PRIMARY KEY DEFAULT nextval('ids')", "enum('ok', 'it''s bad')", 'blob'],
    postgres: ["CREATE TYPE mood AS ENUM ('ok', 'it''s bad');", 'serial PRIMARY KEY', 'mood', 'bytea'],
    mysql: ['', 'integer AUTO_INCREMENT PRIMARY KEY', "enum('ok', 'it''s bad')", 'blob'],
  }[kind];
  const deploy = `${first}
CREATE TABLE users (id ${id}, email varchar(99) NOT NULL UNIQUE, nick text, mood ${mood} NOT NULL DEFAULT 'ok',
  big bigint, price decimal(30, 2), photo ${bytes}, version integer NOT NULL, next integer GENERATED ALWAYS AS (version + 1) ${kind === 'duckdb' ? 'VIRTUAL' : 'STORED'});
CREATE TABLE ${q('2 order-lines')} (${q('order')} integer NOT NULL, ${q("line's no")} integer NOT NULL, note text, PRIMARY KEY (${q("line's no")}, ${q('order')}));
CREATE TABLE log (line text);
CREATE VIEW emails AS SELECT email FROM users;`;
  const made = project(kind, { shop: migration({ deploy, verify: 'SELECT 1 FROM emails WHERE 1=0;' }) });
  if (routines) writeFiles(made.cwd, { 'routines/a.sql': routines });
  const call = (name, values) => run(name, values, { ...made.options, routines: join(made.cwd, 'routines') });
  return { ...made, call, json: async (...args) => JSON.parse(await made.ok('run', '--json', ...args)) };
}

describe.each(KINDS)('%s', (kind) => {
  test('types compile, tell right from wrong, and go stale', async () => {
    const { cwd, db, ok, exits, read } = shop(kind);
    expect((await exits(2, 'types')).err).toMatch(/no tables.*--from-migrations/s);
    await ok('types', '--from-migrations', '-o', 'src/db.ts');
    expect(read('src/db.ts')).toContain(
      "UsersRow = {\n  id: number;\n  email: string;\n  nick: string | null;\n  mood: 'ok' | 'it\\'s bad';\n  big: string | null;\n  price: string | null;",
    );
    writeFiles(cwd, {
      'src/use.ts': `import type { _2OrderLinesInsert, EmailsRow, UsersInsert } from './db';
export const least: UsersInsert = { email: 'a', version: 1 };
export const line: _2OrderLinesInsert = { order: 1, "line's no": 2 };
export const view: EmailsRow = { email: 'a' };
// @ts-expect-error
export const lacking: UsersInsert = { version: 1 };
// @ts-expect-error
export const generated: UsersInsert = { ...least, next: 2 };
// @ts-expect-error
export const moody: UsersInsert = { ...least, mood: 'great' };\n`,
    });
    const tsc = spawnSync(join(ROOT, 'node_modules/.bin/tsc'), ['--strict', '--noEmit', '--lib', 'es5', 'src/use.ts'], {
      cwd,
      encoding: 'utf8',
    });
    expect([tsc.status, tsc.stdout]).toEqual([0, '']);
    await ok('deploy');
    await ok('types', '--check', '-o', 'src/db.ts');
    db.sql('ALTER TABLE log ADD COLUMN more integer;');
    expect((await exits(1, 'types', '--check', '-o', 'src/db.ts')).err).toMatch(/stale/);
    expect((await ok('types', '--table', 'log')).match(/type \w+/g)).toEqual(['type LogRow', 'type LogInsert']);
    expect((await exits(2, 'types', '--table', 'usres')).err).toMatch(/did you mean users/);
  });

  test('generated routines keep values intact, and refuse a stale row', async () => {
    const { db, ok, exits, json, call } = shop(kind);
    await ok('deploy');
    expect((await exits(0, 'routines', '--version-column', 'version', '-o', 'routines/a.sql')).err).toMatch(
      /log has no primary key/,
    );
    await exits(2, 'routines', '-o', 'routines/a.sql');
    expect(await ok('run')).toContain('users-delete id= version=\n');

    expect(
      await json('users-insert', '--set', `email=${NASTY}`, '--set', 'big=9007199254740993', '--set', 'price=-12.5'),
    ).toEqual([{ id: 1 }]);
    const row = {
      id: 1,
      email: NASTY,
      nick: null,
      mood: 'ok',
      big: '9007199254740993',
      price: -12.5,
      photo: null,
      version: 1,
      next: 2,
    };
    expect(await json('users-select', '--set', 'id=1')).toEqual([row]);
    const photo = Buffer.from([0, 255, 10]);
    expect(await call('users-update', { id: 1, version: 1, nick: 'NULL', big: -5n, price: null, photo })).toEqual([]);
    const changed = { ...row, nick: 'NULL', big: '-5', price: null, photo, version: 2, next: 3 };
    expect(await call('users-select', { id: 1 })).toEqual([changed]);

    for (const name of ['users-update', 'users-delete'])
      expect((await exits(1, 'run', name, '--set', 'id=1', '--set', 'version=1')).err).toMatch(
        /a\.sql:\d+.*\n {2}the row is stale/s,
      );
    await ok('run', 'users-update', '--set', 'id=1', '--set', 'version=2', '--null', 'nick');
    expect(await json('users-select', '--set', 'id=1')).toMatchObject([
      { nick: null, big: -5, photo: '00ff0a', version: 3 },
    ]);
    await ok('run', 'users-delete', '--set', 'id=1', '--set', 'version=3');
    expect([await json('users-select', '--set', 'id=1'), db.sql('SELECT count(*) FROM users;')]).toEqual([[], '0']);

    const key = (number) => ({ order: 7, line_s_no: number });
    for (const number of [1, 2])
      expect(await call('2_order_lines-insert', key(number))).toEqual([{ order: 7, "line's no": number }]);
    await call('2_order_lines-update', { ...key(2), note: '' });
    await call('2_order_lines-delete', key(1));
    await call('log-insert', { line: 'RETURNING 1; DROP TABLE log; --' });
    expect(db.sql('SELECT line FROM log;')).toBe('RETURNING 1; DROP TABLE log; --');
    expect([await call('2_order_lines-select', key(1)), await call('2_order_lines-select', key(2))]).toEqual([
      [],
      [{ order: 7, "line's no": 2, note: '' }],
    ]);
  });

  test('rows come as a table or as CSV, from the variant of the dialect', async () => {
    const { ok, json } = shop(
      kind,
      `-- name: show\nSELECT 'plain' AS a;\n-- name: show [${kind}]\n-- Shows it.\nSELECT :'text' AS a, -3 AS n, NULL AS z, '' AS e, '\n-- name: no' AS s
-- name: count\nSELECT count(*) AS n FROM users;\n-- name: none\nSELECT 1 AS a;\nSELECT id FROM users;`,
    );
    await ok('deploy');
    expect(await ok('run')).toBe('count\nnone\nshow text=  -- Shows it.\n');
    expect(await ok('run', 'show', '--set', 'text=a\tb')).toMatch(
      /^a +n +z +e +s\n[- ]+\na\\tb +-3 +NULL +\\n-- name: no\n$/,
    );
    expect(await ok('run', 'show', '--csv', '--set', 'text==1+"2"')).toBe(
      'a,n,z,e,s\n"\'=1+""2""",-3,,"","\'\n-- name: no"\n',
    );
    expect([await json('count'), await ok('run', 'none', '--csv')]).toEqual([[{ n: 0 }], 'id\n']);
  });

  test('a routine that fails leaves nothing', async () => {
    const write = "INSERT INTO log VALUES (:'line');";
    const { db, ok, exits } = shop(
      kind,
      `-- name: error\n${write}\nSELECT 1\n  FROM missing;\n-- name: guard\n${write}\nSELECT '#FAIL no' FROM log;\n-- name: twins\n${write}\nSELECT 1 AS a, 2 AS a;`,
    );
    await ok('deploy');
    for (const [name, line] of [
      ['error', 3],
      ['guard', 7],
      ['twins', 10],
    ])
      expect((await exits(1, 'run', name, '--set', 'line=x')).err).toContain(
        `not committed\n  routines/a.sql:${line}\n`,
      );
    expect((await exits(2, 'run', 'guard')).err).toMatch(/a\.sql:6\n.*line is not set/);
    expect((await exits(2, 'run', 'guard', '--set', 'lime=x')).err).toMatch(/did you mean line/);
    expect(db.sql('SELECT count(*) FROM log;')).toBe('0');
  });
});

test("PostgreSQL's schemas, domains, arrays and JSON", async () => {
  const { db, ok, call } = shop('postgres', '-- name: all\nSELECT * FROM other.t;');
  db.sql(`CREATE SCHEMA other; CREATE TYPE other.e AS ENUM ('a', 'b'); CREATE DOMAIN d AS numeric NOT NULL DEFAULT 1; CREATE TABLE t (a int);
CREATE TABLE other.t (e other.e[], d d, j jsonb, b boolean NOT NULL, s text[]);
INSERT INTO other.t VALUES ('{a,b}', 0.10000000000000000001, '{"k": [1]}', true, ARRAY['x,"y"', NULL, 'NULL']);`);
  expect(await ok('types', '--schema', 'other')).toMatch(
    /^\/\/.*\n\nexport type OtherTRow = \{\n {2}e: \('a' \| 'b'\)\[\] \| null;\n {2}d: string;\n {2}j: unknown;\n {2}b: boolean;[^}]*\};\n\n.*\n.*\n {2}d\?: string;[^}]*\};\n$/,
  );
  expect(await ok('types', '--schema', 'public')).not.toContain('Other');
  expect(await call('all')).toEqual([
    { e: ['a', 'b'], d: '0.10000000000000000001', j: { k: [1] }, b: true, s: ['x,"y"', null, 'NULL'] },
  ]);
});

test.each([
  ['SELECT 1;', /a\.sql:1\n.*in no routine/],
  ['-- name: a\nSELECT 1;\n-- name b\nDELETE FROM t;', /a\.sql:3\n.*does not name a routine/],
  ['-- name: a\nSELECT 1;\n-- name: a\nSELECT 2;', /a\.sql:3\n.*also at routines\/a\.sql:1/],
  ['-- name: a [oracle]\nSELECT 1;', /not a dialect/],
  ['-- name: a\nBEGIN;', /a\.sql:2\n.*one transaction already/],
  ['-- name: a\n.shell ls', /a\.sql:2\n.*for the client/],
  ["-- name: a\nSELECT 'x;", /a\.sql:2\n.*never closed/],
  ['-- name: a [mysql]\nSELECT 1;', /only for mysql/],
])('a bad routine is named: %j', async (text, expected) => {
  expect((await shop('sqlite', text).exits(2, 'run', 'a')).err).toMatch(expected);
});

test('run creates no SQLite file', async () => {
  const { db, exits } = shop('sqlite', '-- name: a\nCREATE TABLE t (id integer);');
  await exits(3, 'run', 'a');
  expect(existsSync(db.file)).toBe(false);
});
