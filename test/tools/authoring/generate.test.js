// The judge is the database's own dump: after the generated files, it must equal that of the wanted schema.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generate } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { generating } from '../../support/generating.js';
import { writeFiles } from '../../support/gomisql.js';
import { BASE, CHANGES } from '../../support/grammar.js';
import { newDatabase } from '../../support/project.js';
import { richSchema } from '../../support/rich.js';
import { comparable, schemaDump } from '../../support/schema-dump.js';

const users = (columns, name = 'users') => `CREATE TABLE ${name} (id integer PRIMARY KEY, ${columns});\n`;
const postsOf = (kind) => `CREATE TABLE posts (id integer PRIMARY KEY, author integer,
  FOREIGN KEY (author) REFERENCES users (id)${kind === 'duckdb' ? '' : ' ON DELETE CASCADE'});\n`;

describe.each(KINDS)('%s', (kind) => {
  test.each([
    ['every kind of object', BASE[kind]],
    ['a rich schema', richSchema(kind)],
  ])('from nothing to %s, and back', async (_, sql) => {
    const { reach, ok, db, findings, files } = generating(kind);
    await reach('start', sql);
    expect(await ok('generate', 'again')).toBe('');
    expect(files()).toEqual(['start.sql']);
    expect((await findings()).filter(({ severity }) => severity === 'error')).toEqual([]);
    await ok('revert', 'start');
    expect(comparable(db)).toEqual(comparable(newDatabase(kind)));
  });

  test('each clause of the grammar, a few at a time', async () => {
    const { reach, ok } = generating(kind);
    const model = newDatabase(kind);
    model.sql(BASE[kind]);
    await reach('00', schemaDump(model));
    const changes = CHANGES[kind].split('\n');
    const stride = kind === 'postgres' ? 7 : 2;
    for (let at = 0; at < changes.length; at += stride) {
      model.sql(`${changes.slice(at, at + stride).join(';\n')};`);
      await reach(`step${at}`, schemaDump(model), '--allow-drop');
    }
    await ok('list', '--check');
    await ok('diff');
  });

  test('a changed column keeps the rows, and the views, indexes and triggers on it', async () => {
    const { reach, db, ok, findings } = generating(kind);
    const trigger = {
      postgres:
        'CREATE TRIGGER same BEFORE UPDATE OF email ON users FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();\nGRANT SELECT ON mails TO pg_monitor;',
      mysql: 'CREATE TRIGGER same BEFORE UPDATE ON users FOR EACH ROW SET NEW.email = lower(NEW.email);',
      duckdb: '',
      sqlite: 'CREATE TRIGGER same AFTER UPDATE ON posts BEGIN UPDATE users SET email = lower(email); END;',
    };
    const schema = (columns) =>
      `${users(columns)}${postsOf(kind)}CREATE INDEX users_email ON users (email);
CREATE VIEW mails AS SELECT id, email FROM users;\nCREATE VIEW all_mails AS SELECT email FROM mails;\n${trigger[kind]}`;
    await reach('start', schema('email varchar(20)'));
    db.sql("INSERT INTO users VALUES (1, 'a@example.com'); INSERT INTO posts VALUES (5, 1);");
    const before = comparable(db);
    const { files } = await reach('wider', schema('email varchar(80) NOT NULL, age integer DEFAULT 3 CHECK (age > 0)'));
    expect(db.sql('SELECT email, age, posts.id FROM users JOIN posts ON author = users.id;')).toBe('a@example.com|3|5');
    expect(
      (await findings()).filter(
        ({ severity, rule }) => severity === 'error' || (rule === 'blocking' && kind === 'postgres'),
      ),
    ).toEqual([]);
    await ok('revert', ...files.map(({ name }) => name));
    expect(comparable(db)).toEqual(before);
    expect(db.sql('SELECT email FROM mails JOIN posts ON author = mails.id;')).toBe('a@example.com');
  });

  test('it guesses at no rename, and loses nothing unasked', async () => {
    const { reach, want, exits, db, files } = generating(kind);
    await reach('start', users('email varchar(20), fax varchar(20)'));
    db.sql("INSERT INTO users VALUES (1, 'a@example.com', '555');");
    want(users('mail varchar(20), fax varchar(20)'));
    expect((await exits(1, 'generate', 'next', '-y')).err).toMatch(/--rename users.email=mail.*--allow-drop/s);
    expect((await exits(2, 'generate', 'next', '--rename', 'users.email=male')).err).toContain('no new column male');
    expect((await exits(2, 'generate', 'next', '--rename', 'users.mail=email')).err).toContain('does not fit');
    want(users('email integer, fax varchar(20)'));
    expect((await exits(1, 'generate', 'next')).err).toContain('converts column users.email');
    expect(files()).toEqual(['start.sql']);

    await reach(
      'next',
      users('mail varchar(30), fax varchar(20)', 'people'),
      '--rename',
      'users=people',
      '--rename',
      'users.email=mail',
    );
    const {
      files: [last],
      cautions,
    } = await reach('last', users('mail varchar(30)', 'people'), '--allow-drop');
    expect([last.noRevert, ...cautions]).toEqual([
      'the data of column people.fax cannot come back',
      'it drops column people.fax',
    ]);
    expect(db.sql('SELECT * FROM people;')).toBe('1|a@example.com');
  });

  test('--check and --dry-run write nothing, and a schema that does not load has its file and line', async () => {
    const { want, exits, ok, files, cwd, options, db } = generating(kind);
    expect((await exits(2, 'generate', 'next')).err).toContain('cannot read schema.sql');
    want(`${users('email text')}\nCREATE INDEX lost ON nowhere (id);`);
    expect((await exits(2, 'generate', 'next')).err).toContain('schema.sql:3');
    want(users('email text'));
    expect((await exits(1, 'generate', '--check')).out).toBe('added table users\n');
    expect(await ok('generate', 'next', '--dry-run')).toMatch(
      /#Deploy:\nCREATE TABLE users \(.*#Verify:.*#Revert:\nDROP TABLE users;/s,
    );
    expect([files(), db.tables()]).toEqual([[], []]);

    writeFiles(cwd, { 'tables/posts.sql': postsOf(kind), 'tables/users.sql': users('email text') });
    expect(await generate({ ...options, name: 'next', from: join(cwd, 'tables') })).toMatchObject({ written: true });
    await ok('generate', '--check', '--from', 'tables');
  });

  test('odd names stay names, and tables may refer to each other', async () => {
    const { reach, ok } = generating(kind);
    const q = (name) => (kind === 'mysql' ? `\`${name}\`` : `"${name}"`);
    const [order, odd] = [q('order'), q("It's; a (name)")];
    const key = (from, to) => `FOREIGN KEY (${q('group')}) REFERENCES ${to} (id)${from}`;
    // In DuckDB a table can refer only to one that is there already.
    const oneWay = (more) =>
      users(`${more}${q('group')} integer`, order) + users(`${q('group')} integer, ${key('', order)}`, odd);
    const schema = (more) =>
      kind === 'duckdb'
        ? oneWay(more)
        : kind === 'sqlite'
          ? users(`${q('group')} integer, ${more}${key('', odd)}`, order) +
            users(`${q('group')} integer, ${key('', order)}`, odd)
          : `${users(`${more}${q('group')} integer`, order)}${users(`${q('group')} integer, ${key('', order)}`, odd)}ALTER TABLE ${order} ADD ${key(';', odd)}`;
    await reach('start', schema(''));
    await reach('next', schema(`${q('Select me')} varchar(9) DEFAULT 'it''s' UNIQUE, `));
    await ok('revert', '--all');
  });
});

describe.runIf(KINDS.includes('postgres'))('postgres', () => {
  test('the forms that do not block, each in its file', async () => {
    const { reach, findings, db } = generating('postgres');
    await reach(
      'start',
      `${users('email text, code text')}CREATE TABLE posts (id integer, code text); CREATE UNIQUE INDEX one ON posts (id);`,
    );
    db.sql("INSERT INTO users VALUES (1, 'a', 'x'); INSERT INTO posts VALUES (1, 'x');");
    const { files } = await reach(
      'next',
      `${users("email text NOT NULL CHECK (email <> ''), code text UNIQUE")}
CREATE TABLE posts (id integer, code text REFERENCES users (code)); CREATE UNIQUE INDEX one ON posts (id, code);`,
    );
    expect(files.map(({ text }) => text).join('')).toMatch(
      /CONCURRENTLY one_new.*NOT VALID.*CONCURRENTLY users_code_key.*VALIDATE.*SET NOT NULL.*USING INDEX.*VALIDATE/s,
    );
    expect((await findings()).filter(({ severity, rule }) => severity === 'error' || rule === 'blocking')).toEqual([]);
  });

  test.each([
    [
      'a label that is used at once',
      "CREATE TYPE m AS ENUM ('a'); CREATE TABLE t (v m);",
      "CREATE TYPE m AS ENUM ('z', 'a', 'b'); CREATE TABLE t (v m DEFAULT 'b');",
    ],
    [
      'a label that goes',
      "CREATE TYPE m AS ENUM ('a', 'b'); CREATE TABLE t (v m DEFAULT 'a', w m[]); CREATE VIEW s AS SELECT v FROM t;",
      "CREATE TYPE m AS ENUM ('a'); CREATE TABLE t (v m DEFAULT 'a', w m[]); CREATE VIEW s AS SELECT v FROM t;",
    ],
    [
      'a domain',
      'CREATE DOMAIN d AS integer CHECK (VALUE > 0); CREATE TABLE t (v d);',
      'CREATE DOMAIN d AS integer CHECK (VALUE > -1); CREATE TABLE t (v d);',
    ],
    [
      'a function of another type',
      'CREATE FUNCTION f() RETURNS integer RETURN 1; CREATE VIEW s AS SELECT f(); REVOKE ALL ON FUNCTION f FROM PUBLIC;',
      'CREATE FUNCTION f() RETURNS bigint RETURN 1; CREATE VIEW s AS SELECT f(); REVOKE ALL ON FUNCTION f FROM PUBLIC;',
    ],
    [
      'a default that reads its table',
      'SELECT 1;',
      "SET check_function_bodies = off; CREATE FUNCTION f() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM t'; CREATE TABLE t (n bigint DEFAULT f());",
    ],
    [
      'partitions',
      'CREATE TABLE p (d integer PRIMARY KEY) PARTITION BY RANGE (d); CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (9);',
      'CREATE TABLE p (d integer PRIMARY KEY, n text) PARTITION BY RANGE (d); CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (9); CREATE TABLE p2 PARTITION OF p DEFAULT; CREATE INDEX by_n ON p (n);',
    ],
    [
      'another schema',
      'CREATE SCHEMA "A b"; CREATE TABLE "A b".t (id serial);',
      'CREATE SCHEMA "A b"; CREATE TABLE "A b".t (id bigserial PRIMARY KEY, n integer GENERATED ALWAYS AS (2) STORED); CREATE INDEX i ON "A b".t (n);',
    ],
    [
      'tables that go with what they stand on',
      `CREATE TABLE a (id integer); CREATE TYPE m AS ENUM ('x'); CREATE TABLE b (v m); CREATE VIEW s AS SELECT id FROM a;
CREATE FUNCTION f() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW EXECUTE FUNCTION f();
CREATE TRIGGER t INSTEAD OF INSERT ON s FOR EACH ROW EXECUTE FUNCTION f();`,
      'CREATE TABLE c (id integer);',
    ],
    [
      'a table that a replaced view lets go',
      "CREATE TYPE m AS ENUM ('x'); CREATE TABLE a (id integer, v m); CREATE VIEW s AS SELECT id FROM a;",
      'CREATE VIEW s AS SELECT 1 AS id;',
    ],
    [
      'a key that moves',
      'CREATE TABLE t (a integer PRIMARY KEY);',
      'CREATE TABLE t (a integer NOT NULL, b serial PRIMARY KEY);',
    ],
    [
      'a sequence that outlives its table',
      'CREATE TABLE t (id serial);',
      'CREATE TABLE t (id serial); ALTER TABLE t RENAME TO u;',
    ],
  ])('%s', async (_, first, second) => {
    const { reach, findings } = generating('postgres');
    await reach('start', first);
    await reach('next', second, '--allow-drop');
    expect((await findings()).filter(({ severity }) => severity === 'error')).toEqual([]);
  });

  test('a counter goes on where it was', async () => {
    const { reach, db } = generating('postgres');
    await reach('start', 'CREATE TABLE t (id serial PRIMARY KEY);');
    db.sql('INSERT INTO t DEFAULT VALUES; INSERT INTO t DEFAULT VALUES;');
    await reach('renamed', 'CREATE TABLE u (id serial PRIMARY KEY);', '--rename', 't=u');
    await reach('identity', 'CREATE TABLE u (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY);');
    expect(db.sql('INSERT INTO u DEFAULT VALUES RETURNING id;')).toBe('3');
  });

  test('what it cannot do is named, and nothing is written', async () => {
    const { reach, want, exits, files } = generating('postgres');
    await reach('start', 'CREATE TABLE t (id integer);');
    want('CREATE TABLE t (id integer, n integer) PARTITION BY RANGE (id);');
    expect((await exits(1, 'generate', 'next')).err).toContain('cannot change table t: partitioning');
    expect(files()).toEqual(['start.sql']);
  });
});

test.runIf(KINDS.includes('sqlite'))(
  'a rebuild on SQLite keeps the counter, and lets no conflict drop a row',
  async () => {
    const { reach, want, ok, exits, db } = generating('sqlite');
    const table = (more) => `CREATE TABLE t (id integer PRIMARY KEY AUTOINCREMENT, v text ${more});`;
    await reach('start', table(''));
    db.sql("INSERT INTO t (v) VALUES ('a'), ('a'), ('b'); DELETE FROM t WHERE id = 3;");
    await reach('required', table('NOT NULL'));
    expect(db.sql("INSERT INTO t (v) VALUES ('c') RETURNING id;")).toBe('4');
    want(table('NOT NULL UNIQUE ON CONFLICT IGNORE'));
    await ok('generate', 'unique');
    await exits(1, 'deploy');
    expect(db.sql('SELECT count(*) FROM t;')).toBe('3');
  },
);
