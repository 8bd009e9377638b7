import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { migration, table } from '../../support/gomisql.js';
import { newDatabase, project } from '../../support/project.js';
import { RICH } from '../../support/rich.js';

describe.each(KINDS)('%s', (kind) => {
  test('suggest completes a history that check accepts, and schema rebuilds it', async () => {
    const { ok, exits, write, raw, read } = project(kind);
    let needs = '';
    for (const [name, deploy] of Object.entries(RICH[kind])) {
      write({ [name]: migration({ needs, deploy }) });
      expect((await exits(0, 'suggest', name, '--write')).err, name).toMatch(/^added to/m);
      needs = name;
    }
    expect(read('migrations/rename.sql')).toMatch(
      /^-- #Supersedes: pets.*\n-- #Once: rename \w{8}\n.*#Verify:\n.*animals.*pets.*#Revert:\nALTER TABLE animals RENAME TO pets;\n$/s,
    );
    const { findings } = JSON.parse(await ok('check', '--json'));
    expect(findings.filter(({ rule }) => rule !== 'blocking' && rule !== 'breaks-code')).toEqual([]);

    const sql = await ok('schema', '--data');
    expect(await ok('schema', '--data')).toBe(sql);
    const copy = newDatabase(kind);
    copy.sql(sql);
    expect(await raw(['-u', copy.url, 'list', '--check'])).toMatchObject({ code: 0 });
    expect(await raw(['-u', copy.url, 'diff'])).toMatchObject({ code: 0, out: '' });
    expect(copy.sql('SELECT name FROM people ORDER BY id;')).toBe('Zoë; "O\'Hara"\ntwo\nlines');
    await ok('deploy');
    await ok('schema', '-o', 'schema.sql');
    expect(read('schema.sql')).not.toContain('Zoë');
    expect(await ok('schema', '--live')).toBe(read('schema.sql'));
    const bare = newDatabase(kind);
    bare.sql(read('schema.sql'));
    expect(bare.tables()).toEqual(copy.tables());
  });

  test('suggest says what it cannot prove', async () => {
    const { exits, write } = project(kind, { a: table('a', { deploy: 'CREATE TABLE a (id integer, x integer);' }) });
    write({ b: migration({ needs: 'a', deploy: 'UPDATE a SET id = 2;' }) });
    expect(await exits(0, 'suggest', 'b', '--write')).toMatchObject({
      out: expect.stringMatching(/^-- #Once: b [0-9a-f]{8}\n$/),
      err: expect.stringMatching(/it changes rows.*no lasting trace.*existing rows/s),
    });
    write({ b: migration({ needs: 'a', deploy: 'ALTER TABLE a DROP COLUMN x;' }) });
    expect(await exits(0, 'suggest', 'b')).toMatchObject({
      out: expect.stringMatching(/^-- #Once: b \w{8}\n\n-- #Verify:\nSELECT .*;\nSELECT '#FAIL' WHERE EXISTS/s),
      err: expect.stringMatching(/data of column a\.x cannot come back/),
    });
    write({ b: migration({ deploy: 'ALTER TABLE a DROP COLUMN x;' }) });
    write({ z: migration({ deploy: 'ALTER TABLE a ADD COLUMN z integer;' }) });
    expect((await exits(0, 'suggest', 'z')).out).toMatch(/^-- #Dependencies: a\n/);
    write({ z: migration({ deploy: 'CREATE TABLE z AS SELECT id FROM a;' }) });
    expect((await exits(0, 'suggest', 'z')).out).toMatch(/^-- #Dependencies: a\n/);
  });

  test('diff shows what was done by hand', async () => {
    const { db, ok, exits } = project(kind, {
      a: table('a', {
        deploy: 'CREATE TABLE a (id integer, x integer);\nCREATE VIEW v AS SELECT id FROM a WHERE id > 1;',
      }),
      b: table('b'),
    });
    await ok('deploy', 'a');
    expect(await ok('diff')).toBe('');
    db.sql(`ALTER TABLE a DROP COLUMN x; CREATE INDEX hotfix ON a (id); DROP VIEW v; CREATE VIEW v AS SELECT id FROM a WHERE id > 2;
      CREATE TABLE tmp_1 (id integer PRIMARY KEY); CREATE TABLE schema_migrations (version varchar(9) PRIMARY KEY);`);
    expect((await exits(1, 'diff')).out).toMatch(
      /^added table tmp_1\nadded index hotfix on a\nchanged view v: definition .*\nremoved column a\.x\n$/,
    );
    const { differences, pending } = JSON.parse(
      (await exits(1, 'diff', '--json', '--exclude', 'tmp_*', '--exclude', 'a')).out,
    );
    expect([differences, pending]).toMatchObject([[{ change: 'changed', kind: 'view', name: 'v' }], ['b']]);
  });
});

test.each(KINDS)("%s: --write fills a template's empty sections, in the file's own encoding", async (kind) => {
  const { ok, write, read, path } = project(kind);
  const name = kind === 'mysql' ? '`é`' : '"é"';
  await ok('create', 'a');
  const text = `\ufeff${read('migrations/a.sql').replace('#Deploy:\n', '$&CREATE TABLE é (id integer)').replaceAll('\n', '\r\n')}`;
  write({ a: Buffer.from(text, 'utf16le') });
  await ok('suggest', 'a', '--write');
  const inCurrentSchema = `SELECT '#FAIL' WHERE NOT EXISTS (\r
  SELECT 1 FROM pg_class c WHERE oid = to_regclass(quote_ident(current_schema) || '.${name}') AND relkind IN ('r', 'p', 'f'));`;
  const verify = kind === 'postgres' ? inCurrentSchema : `SELECT 1 FROM ${name} WHERE 1=0;`;
  const expected = text
    .replace(/(#Verify:\r\n)(?:--.*\r\n)+/, `$1${verify}\r\n`)
    .replace('#Revert:\r\n', `$&DROP TABLE ${name};\r\n`);
  expect(readFileSync(join(path, 'a.sql'), 'utf16le')).toBe(expected);
  expect(await ok('suggest', 'a', '--write')).toBe('');
});

test.each(KINDS)('%s: with no name it completes every file, each after those that it needs', async (kind) => {
  const { ok, read } = project(kind, {
    by_note: migration({ deploy: 'CREATE INDEX by_note ON users (note);' }),
    note: migration({ deploy: 'ALTER TABLE users ADD COLUMN note integer;' }),
    other: table('other'),
    users: migration({ deploy: 'CREATE TABLE users (id integer);' }),
  });
  const { suggestions } = JSON.parse(await ok('suggest', '--write', '--json'));
  expect(suggestions.map(({ name, dependencies }) => [name, dependencies])).toEqual([
    ['users', []],
    ['note', ['users']],
    ['by_note', ['note']],
  ]);
  expect(read('migrations/other.sql')).toBe(table('other'));
  await ok('check', '--strict', 'note');
  expect(await ok('deploy', 'by_note')).toBe('deployed users\ndeployed note\ndeployed by_note\n');
});
