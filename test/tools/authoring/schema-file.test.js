// The schema.sql that pull writes and keeps true. The judge is the dump of a database that the bare client loaded from it.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { generating } from '../../support/generating.js';
import { writeFiles } from '../../support/gomisql.js';
import { newDatabase } from '../../support/project.js';
import { comparable } from '../../support/schema-dump.js';

const ID = { sqlite: 'integer PRIMARY KEY', postgres: 'serial PRIMARY KEY', mysql: 'int AUTO_INCREMENT PRIMARY KEY' };

function expectLoads({ db }, sql) {
  const judge = newDatabase(db.kind);
  judge.sql(sql);
  expect(comparable(judge), sql).toEqual(comparable(db));
}

const twentyTables = (kind) =>
  Array.from({ length: 20 }, (_, at) => {
    const parent = `t${Math.max(at - 1, 0)}`;
    const link = kind === 'mysql' ? `, FOREIGN KEY (parent) REFERENCES ${parent} (id)` : ` REFERENCES ${parent} (id)`;
    return `CREATE TABLE t${at} (id ${ID[kind] ?? 'integer PRIMARY KEY'}, code varchar(20) NOT NULL UNIQUE, n integer DEFAULT 0, parent integer${at ? link : ''});
CREATE INDEX ${{ postgres: `t${at}_n_idx`, mysql: 'n' }[kind] ?? `by_n${at}`} ON t${at} (n);`;
  }).join('\n');

describe.each(KINDS)('%s', (kind) => {
  test('twenty tables read as a person would write them, with one short line of Verify for each object', async () => {
    const given = generating(kind);
    const { db, ok, read } = given;
    db.sql(twentyTables(kind));
    await ok('pull', 'base');
    const text = read('schema.sql');
    expectLoads(given, text);
    expect(text.trimEnd().split('\n').length).toBeLessThanOrEqual(180);
    expect(text).not.toMatch(/SET |ALTER|OWNER|CONSTRAINT|gomisql|nextval|_idx|_ibfk|ENGINE/);
    expect(text).toMatch(/CREATE TABLE t7 \(\n {2}id (?:serial|int\w*(?: AUTO_INCREMENT)?) PRIMARY KEY,\n/i);
    expect(text).toMatch(
      kind === 'mysql' ? /t7 \([^;]*KEY \(n\)/ : /t7 \([^;]*;\nCREATE INDEX (?:by_n7 )?ON t7 ?\(n\);/,
    );
    const verify = read('migrations/base.sql').split('#Verify:\n')[1].trim().split('\n');
    expect(verify.length).toBe(kind === 'mysql' ? 20 : 40);
    expect(verify.filter((line) => line.length > (kind === 'duckdb' ? 180 : 120))).toEqual([]);
  });

  test("a hotfix reaches the user's file, whose comments, order and unfinished edits stay", async () => {
    const given = generating(kind);
    const { db, ok, exits, want, read, reach } = given;
    const own = `-- The shop.

-- People come first.
create table users (
    id    integer primary key,  -- never reused
    -- As they typed it.
    email varchar(99) not null,
    fax   varchar(20)           -- who has one?
);

/* Then their carts. */
create table carts (id integer primary key, note varchar(9));
create index by_note on carts (note); -- for search
`;
    await reach('base', own);
    db.sql(`ALTER TABLE users DROP COLUMN fax; ALTER TABLE users ADD COLUMN age integer; CREATE INDEX by_age ON users (age);
      DROP INDEX by_note${kind === 'mysql' ? ' ON carts' : ''}; CREATE TABLE logs (id integer);`);
    await ok('pull', 'hotfix', '--allow-drop');
    const text = read('schema.sql');
    expectLoads(given, text);
    const comments = (sql) => sql.match(/--.*|\/\*.*/g);
    expect(comments(text)).toEqual(comments(own));
    expect(text.startsWith(own.slice(0, own.indexOf('fax')))).toBe(true);
    expect(text).toMatch(
      /by_age.*create table carts \(id integer primary key, note varchar\(9\)\);.*CREATE TABLE logs/s,
    );

    want(text.replace('note varchar(9)', 'note varchar(9), soon integer'));
    db.sql('ALTER TABLE carts ADD COLUMN total integer;');
    expect((await exits(0, 'pull', 'more')).err).toMatch(/differs from the migrations in column carts\.soon/);
    expect((await exits(1, 'generate', '--check')).out).toBe('added column carts.soon\n');
  });
});

test('a generated baseline is short too, and is noticed when it is generated anew', async () => {
  const { want, ok, exits, read, db } = generating('sqlite');
  want(twentyTables('sqlite'));
  db.sql(twentyTables('sqlite'));
  await ok('generate', 'base');
  expect(read('migrations/base.sql').match(/^SELECT.*;$/gm).length).toBe(40);
  expect(await ok('deploy')).toBe('marked base\n');
  want(twentyTables('sqlite').replace('n integer', 'n text'));
  await ok('generate', '--amend', '--allow-drop');
  await exits(1, 'list', '--check');
});

test('it may be a folder, and a file keeps its line ends', async () => {
  const given = generating('sqlite');
  const { cwd, db, ok, read } = given;
  writeFiles(cwd, { 'gomisql.toml': 'from = "schema"' });
  db.sql(
    'CREATE TABLE b (id integer PRIMARY KEY); CREATE TABLE a (b integer REFERENCES b (id)); CREATE INDEX i ON a (b);',
  );
  await ok('pull', 'base');
  expect(readdirSync(join(cwd, 'schema'))).toEqual(['a.sql', 'b.sql']);
  writeFiles(cwd, { 'schema/b.sql': '\ufeffCREATE TABLE b (\r\n  id integer PRIMARY KEY -- key\r\n)' });
  db.sql('ALTER TABLE b ADD COLUMN c text; CREATE VIEW v AS SELECT c FROM b;');
  await ok('pull', 'more');
  expect(read('schema/b.sql')).toBe('\ufeffCREATE TABLE b (\r\n  id integer PRIMARY KEY, -- key\r\n  c text\r\n)');
  expectLoads(given, ['a', 'b', 'v'].map((name) => `${read(`schema/${name}.sql`).replace('\ufeff', '')};\n`).join(''));
});
