import { readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { BASE } from '../../support/grammar.js';
import { newDatabase, project } from '../../support/project.js';
import { richSchema } from '../../support/rich.js';
import { comparable } from '../../support/schema-dump.js';

async function expectClean({ ok, raw, db }) {
  await ok('list', '--check');
  expect(await ok('diff')).toBe('');
  const copy = newDatabase(db.kind);
  expect(await raw(['-u', copy.url, 'deploy'])).toMatchObject({ code: 0 });
  expect(comparable(copy)).toEqual(comparable(db));
}

describe.each(KINDS)('%s', (kind) => {
  test.each([
    ['every kind of object', BASE[kind]],
    ['a rich schema', richSchema(kind)],
  ])('adopts %s in one command', async (_, sql) => {
    const given = project(kind);
    const { db, ok, exits, read, path } = given;
    db.sql(sql);
    const before = dump(db);
    expect((await exits(0, 'list')).err).toContain('gomisql pull <name>');
    rmSync(path, { recursive: true });
    expect(await ok('pull', 'base', '--dry-run')).toContain('CREATE TABLE');
    await ok('pull', 'base');
    expect(dump(db)).toBe(before);
    expect(read('migrations/base.sql')).not.toContain('#Revert');
    await ok('check', '--strict');
    await expectClean(given);
    await ok('pull', 'again');
    expect(readdirSync(path)).toEqual(['base.sql']);
  });

  test('captures hotfixes, and takes no rename for a drop', async () => {
    const given = project(kind);
    const { db, ok, exits } = given;
    db.sql(`CREATE TABLE users (id integer PRIMARY KEY, email varchar(20), fax varchar(20));
CREATE INDEX users_email ON users (email); INSERT INTO users VALUES (1, 'a', 'b');`);
    await ok('pull', 'base');
    db.sql(`DROP INDEX users_email${kind === 'mysql' ? ' ON users' : ''}; ALTER TABLE users ADD age integer;`);
    const { out, err } = await exits(1, 'diff');
    expect(out).toBe('added column users.age\nremoved index users_email on users\n');
    expect(err).toMatch(/gomisql pull.*as a new migration/s);
    await ok('pull', 'hotfix');
    await expectClean(given);

    db.sql('ALTER TABLE users RENAME COLUMN fax TO phone;');
    expect((await exits(1, 'pull', 'phone')).err).toContain('--rename users.fax=phone');
    await ok('pull', 'phone', '--rename', 'users.fax=phone');
    await expectClean(given);
    await ok('deploy');
    expect(db.sql('SELECT email, phone FROM users;')).toBe('a|b');
  });
});

const HOST = 'CREATE SCHEMA auth; CREATE TABLE auth.users (id uuid PRIMARY KEY);';
const PARTITIONS = `CREATE TABLE p (d integer PRIMARY KEY) PARTITION BY RANGE (d);
CREATE TABLE p_2024 PARTITION OF p FOR VALUES FROM (0) TO (9); CREATE TABLE c (d integer REFERENCES p);`;

test.each(
  [
    ...KINDS.map((kind) => [
      kind,
      "the application's own table called migrations",
      () => 'CREATE TABLE migrations (bird varchar(9), kilometres integer);',
    ]),
    [
      'sqlite',
      'a string in double quotes',
      () => '.dbconfig dqs_ddl on\nCREATE TABLE t (s text CHECK (s IN ("new")));',
    ],
    [
      'postgres',
      'a collation of another schema',
      () => `CREATE SCHEMA s; CREATE COLLATION s."Own" (LOCALE = 'C'); CREATE DOMAIN d AS text COLLATE s."Own";
CREATE TABLE t (v text COLLATE s."Own", w d);`,
    ],
    [
      'postgres',
      "a function that counts on its caller's search_path",
      () => `CREATE SCHEMA s; SET search_path = s; CREATE TABLE t (n integer);
CREATE FUNCTION f() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM t';`,
    ],
    [
      'postgres',
      'an index on a function that names a text search configuration',
      () => `CREATE TEXT SEARCH CONFIGURATION own (COPY = simple); CREATE TABLE t (v text);
CREATE FUNCTION f(v text) RETURNS tsvector IMMUTABLE LANGUAGE sql AS $$SELECT to_tsvector('public.own', v)$$;
CREATE INDEX words ON t USING gin (f(v));`,
    ],
    [
      'postgres',
      'a view with a NULL in a union',
      () => 'CREATE TABLE t (n integer); CREATE VIEW s AS SELECT * FROM (SELECT n FROM t UNION SELECT NULL FROM t) q;',
    ],
    ['mysql', 'a width on an unsigned number', () => 'CREATE TABLE t (n int(11) unsigned);'],
    [
      'mysql',
      'a procedure that names its own database',
      ({ name }) => `CREATE TABLE t (n int); CREATE PROCEDURE p() SELECT n FROM ${name}.t;`,
    ],
    ['mysql', 'an emoji in a default', () => "CREATE TABLE t (v varchar(9) DEFAULT '😀');"],
  ].filter(([kind]) => KINDS.includes(kind)),
)('%s: it adopts %s', async (kind, _, sqlOf) => {
  const { db, ok, raw, read } = project(kind);
  db.sql(sqlOf(db));
  await ok('pull', 'base');
  await ok('list', '--check');
  expect(await ok('diff')).toBe('');
  expect(read('migrations/base.sql')).not.toMatch(new RegExp(`${db.name}|'\\?'`));
  const copy = newDatabase(kind);
  expect(await raw(['-u', copy.url, 'deploy'])).toMatchObject({ code: 0 });
  expect(copy.tables()).toEqual(expect.arrayContaining(db.tables()));
});

describe.runIf(KINDS.includes('postgres'))('postgres', () => {
  test.each([
    ['auth', `${HOST} CREATE TABLE c (id uuid REFERENCES auth.users);`],
    ['p_2*', PARTITIONS],
  ])('a key may refer to what --exclude %s leaves out', async (pattern, sql) => {
    const { db, ok, read } = project('postgres');
    db.sql(sql);
    await ok('pull', 'base', '--exclude', pattern);
    expect(read('migrations/base.sql')).toContain('REFERENCES');
    expect(read('migrations/base.sql')).not.toMatch(/p_2024|CREATE SCHEMA/);
    await ok('list', '--check');
    expect(await ok('diff', '--exclude', pattern)).toBe('');
  });

  test('a pulled REVOKE retires only the part that looked for the grant', async () => {
    const { db, ok, exits } = project('postgres');
    db.sql('CREATE TABLE a (id integer); CREATE TABLE b (id integer); GRANT SELECT ON a TO pg_monitor;');
    await ok('pull', 'base');
    db.sql('REVOKE SELECT ON a FROM pg_monitor;');
    await ok('pull', 'hotfix');
    await ok('list', '--check');
    db.sql('DROP TABLE b;');
    await exits(1, 'list', '--check');
  });
});
