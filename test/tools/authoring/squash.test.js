import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, TWO_KINDS } from '../../support/databases.js';
import { migration } from '../../support/gomisql.js';
import { newDatabase, project, SETUPS } from '../../support/project.js';
import { RICH } from '../../support/rich.js';
import { comparable } from '../../support/schema-dump.js';
import { LIST_RECEIPTS } from '../../support/shop.js';

const STEPS = [
  'CREATE TABLE old_users (id integer PRIMARY KEY, fax varchar(9), price integer);',
  "INSERT INTO old_users VALUES (1, 'it''s', 5);",
  'ALTER TABLE old_users RENAME TO users;',
  'ALTER TABLE users ADD COLUMN note varchar(9);',
  'UPDATE users SET price = price * 100;',
  'ALTER TABLE users DROP COLUMN note;',
];

/** A chain that suggest has completed, and a copy of it under `release`. */
async function history(kind, steps, runner) {
  const files = steps.map((deploy, at) => [`s${at + 1}`, migration({ needs: at > 0 ? `s${at}` : undefined, deploy })]);
  const given = project(kind, Object.fromEntries(files), runner);
  const on = (db, ...args) => given.raw(['-u', db.url, ...args]);
  const must = async (db, ...args) => {
    const result = await on(db, ...args);
    expect(result.code, result.err + result.out).toBe(0);
    return result.out;
  };
  await must(given.db, 'suggest', '--write');
  cpSync(given.path, join(given.cwd, 'release'), { recursive: true });
  return { ...given, on, must };
}

/** Without their ids, which are random. */
const receipts = (db) =>
  db
    .rows(LIST_RECEIPTS[db.kind])
    .map((name) => name.replace(/_[0-9a-f]{8}$/, ''))
    .sort();

test.each(SETUPS)('%s, %s: no stopping point is taken for empty or for complete', async (kind, runner) => {
  const { db, must, run, exits, ok, states, path, read } = await history(kind, STEPS, runner);
  await must(db, 'squash', 's5');
  expect(readdirSync(path)).toEqual(['s5.sql', 's6.sql', 'squashed-s5']);
  expect(read('migrations/s6.sql')).toContain('#Supersedes: s5 (users.note)');
  expect(await states()).toEqual({ s5: 'pending', s6: 'pending' });
  for (const name of ['s1', 's2', 's3', 's4']) {
    await must(db, '-p', 'release', 'deploy', name);
    expect((await states()).s5).toBe('drifted');
    expect((await exits(1, 'deploy')).err).toContain('gomisql -p migrations/squashed-s5 deploy');
  }
  expect((await run('mark', 's5')).code).toBe(1);
  await must(db, '-p', 'migrations/squashed-s5', 'deploy');
  expect(await states()).toEqual({ s5: 'deployed', s6: 'pending' });
  expect(await ok('deploy')).toBe('marked s5\ndeployed s6\n');
  expect(receipts(db)).toEqual(['gomisql__counter', 'gomisql_s6', 'gomisql_squashed_s5']);
  await ok('list', '--check');
  await must(db, '-p', 'release', 'deploy');
  expect(db.sql('SELECT * FROM users;')).toBe("1|it's|500");
});

test.each(['node', 'dash'])('%s: two squashes need no deploy between them, and a lag still shows', async (runner) => {
  const { db, must, exits, ok } = await history('sqlite', STEPS, runner);
  await must(db, '-p', 'release', 'deploy', 's4');
  await must(db, 'squash', 's5');
  await must(db, 'squash', 's6');
  await exits(1, 'deploy');
  await must(db, '-p', 'release', 'deploy');
  expect([await ok('deploy'), db.sql('SELECT price FROM users;')]).toEqual(['marked s6\n', '500']);
});

describe.each(TWO_KINDS)('%s', (kind) => {
  test('a database that is past it has nothing to do, a new one is the same, and the old release runs nothing', async () => {
    const { db, must, ok, path } = await history(kind, STEPS);
    await ok('deploy');
    expect(await ok('squash', 's5', '--dry-run')).toMatch(/CREATE TABLE "?users/);
    expect(readdirSync(path)).toHaveLength(6);
    await ok('squash', 's5');
    await ok('list', '--check');
    expect(JSON.parse(await ok('deploy', '--json')).deployed).toEqual([]);
    await ok('diff');
    await ok('check');

    const fresh = newDatabase(kind);
    await must(fresh, 'deploy');
    expect(await must(fresh, '-p', 'release', 'deploy')).not.toContain('deployed');
    expect([comparable(fresh), fresh.sql('SELECT * FROM users;')]).toEqual([comparable(db), "1|it's|500"]);

    await ok('squash', 's6');
    expect(readdirSync(path)).toEqual(['s6.sql', 'squashed-s6']);
    expect(await ok('deploy')).toBe('marked s6\n');
    expect(receipts(db)).toEqual(['gomisql__counter', 'gomisql_squashed_s6']);
  });

  test('a rich history gives the same schema and rows', async () => {
    const steps = Object.values(RICH[kind]);
    const { db, must, ok } = await history(kind, steps);
    await ok('deploy');
    await ok('squash', `s${steps.length}`);
    const fresh = newDatabase(kind);
    await must(fresh, 'deploy');
    const rows = (each) => each.sql('SELECT * FROM people ORDER BY id;');
    expect([comparable(fresh), rows(fresh)]).toEqual([comparable(db), rows(db)]);
    await ok('list', '--check');
  });

  test('what one file would lose is refused', async () => {
    const { write, exits, path } = await history(kind, STEPS.slice(0, 1));
    write({
      s2: migration({ header: '-- #Once:', needs: 's1', deploy: "INSERT INTO old_users VALUES (1, :'fax', 5);" }),
    });
    expect((await exits(1, 'squash', 's2', '--set', 'fax=secret')).err).toMatch(/s2\.sql\s+it uses a variable/);
    expect((await exits(2, 'squash', 's1', '--set', 'fax=secret')).err).toContain('nothing to squash');
    expect(readdirSync(path)).toEqual(['s1.sql', 's2.sql']);
  });
});

const COUNTED = {
  duckdb: "id integer DEFAULT nextval('s')",
  sqlite: 'id integer PRIMARY KEY AUTOINCREMENT',
  postgres: 'id integer GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY',
  mysql: 'id integer AUTO_INCREMENT PRIMARY KEY',
};
const RESTART = {
  duckdb: 'INSERT INTO t (v) VALUES (1), (2);\nDELETE FROM t;',
  sqlite: "INSERT INTO sqlite_sequence VALUES ('t', 999);",
  postgres: 'ALTER TABLE t ALTER id RESTART WITH 1000;',
  mysql: 'ALTER TABLE t AUTO_INCREMENT = 1000;',
};
const CIRCLE = `CREATE TABLE a (id integer PRIMARY KEY, b integer);
CREATE TABLE b (id integer PRIMARY KEY, a integer, FOREIGN KEY (a) REFERENCES a (id));
ALTER TABLE a ADD CONSTRAINT to_b FOREIGN KEY (b) REFERENCES b (id);`;
const PARENT = 'CREATE TABLE p (a integer);\nCREATE TABLE c (own integer) INHERITS (p);';

test.each(
  [
    ...KINDS.map((kind) => [
      kind,
      'a counter that was set',
      [
        `${kind === 'duckdb' ? 'CREATE SEQUENCE s;\n' : ''}CREATE TABLE t (${COUNTED[kind]}, v integer);`,
        RESTART[kind],
      ],
      'INSERT INTO t (v) VALUES (1); SELECT id FROM t;',
    ]),
    ['postgres', 'a restarted sequence', ['CREATE SEQUENCE s;', 'ALTER SEQUENCE s RESTART 7;'], "SELECT nextval('s');"],
    ['mysql', 'a float', ['CREATE TABLE t (v float);', 'INSERT INTO t VALUES (1234567);'], 'SELECT v + 0e0 FROM t;'],
    ...['postgres', 'mysql'].map((kind) => [
      kind,
      'rows that refer to each other',
      [CIRCLE, 'INSERT INTO a VALUES (1, NULL);\nINSERT INTO b VALUES (2, 1);\nUPDATE a SET b = 2;'],
      'SELECT * FROM a, b;',
    ]),
  ].filter(([kind]) => KINDS.includes(kind)),
)('%s: it keeps %s', async (kind, _, steps, query) => {
  const { db, must, ok } = await history(kind, steps);
  await ok('deploy');
  await ok('squash', 's2');
  const fresh = newDatabase(kind);
  await must(fresh, 'deploy');
  expect(fresh.sql(query)).toBe(db.sql(query));
});

test.runIf(KINDS.includes('postgres'))('postgres: it reorders no columns of an inheriting table', async () => {
  const { exits } = await history('postgres', [PARENT, 'ALTER TABLE p ADD late integer;']);
  expect((await exits(1, 'squash', 's2')).err).toMatch(/order of.*columns/);
});
