import { readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../support/databases.js';
import { dump } from '../support/dump.js';
import { BASE } from '../support/grammar.js';
import { newDatabase, project } from '../support/project.js';
import { richSchema } from '../support/rich.js';
import { comparable } from '../support/schema-dump.js';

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
    expect(err).toMatch(/gomisql pull.*gomisql redo/s);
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
