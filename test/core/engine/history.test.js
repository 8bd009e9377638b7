import { describe, expect, test } from 'vitest';
import { forbidRow, requireRow } from '../../../src/core/databases/lookups.ts';
import { resolveTarget } from '../../../src/core/databases/target.ts';
import { recipes } from '../../../src/core/engine/create.ts';
import { SERVERS } from '../../support/databases.js';
import { migration, table } from '../../support/gomisql.js';
import { project as newProject, SETUPS_OF_TWO } from '../../support/project.js';

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  const project = (files) => newProject(kind, files, runner);
  const { driver } = resolveTarget({ backend: kind });
  const { lookups } = driver;
  const rename = (more) =>
    table('b', { deploy: 'ALTER TABLE a RENAME TO b;', revert: 'ALTER TABLE b RENAME TO a;', ...more });
  const chain = {
    a: table('a', {
      deploy: 'CREATE TABLE a (id integer);\nCREATE TABLE stays (id integer);',
      revert: 'DROP TABLE a;\nDROP TABLE stays;',
    }),
    b: rename({ supersedes: 'a' }),
    c: migration({
      supersedes: 'b',
      deploy: 'DROP TABLE b;',
      verify: ['a', 'b'].map((name) => forbidRow(lookups.table({ kind: 'table', name }))).join('\n'),
      revert: 'CREATE TABLE b (id integer);',
    }),
  };

  test.each([
    ['', 'pending pending pending'],
    ['a', 'deployed pending pending'],
    ['b', 'superseded deployed pending'],
    ['c', 'superseded superseded deployed'],
  ])('a history stopped after %j is read right, and finished', async (stop, expected) => {
    const { db, ok, states } = project(chain);
    const before = stop ? await ok('deploy', stop) : '';
    expect(Object.values(await states()).join(' ')).toBe(expected);
    expect(before + (await ok('deploy'))).toBe('deployed a\ndeployed b\ndeployed c\n');
    expect([await ok('deploy'), db.tables()]).toEqual(['', ['stays']]);
  });

  test('once a superseder is reverted, the older Verify counts again', async () => {
    const { db, ok, states } = project(chain);
    await ok('deploy');
    await ok('revert', 'c');
    expect(await states()).toEqual({ a: 'superseded', b: 'deployed', c: 'pending' });
    expect(await ok('revert', 'a', '--cascade')).toBe('reverted b\nreverted a\n');
    expect(db.tables()).toEqual([]);
  });

  test.each([['a'], ['']])(
    'breaking an earlier Verify is reported, and never runs it again (needs %j)',
    async (needs) => {
      const { db, exits, write, ok } = project({ a: table('a'), b: rename({ needs }) });
      await ok('deploy', 'a');
      expect((await exits(1, 'deploy')).err).toMatch(/broke the Verify of a.*-- #Supersedes: a\n/s);
      expect((await exits(1, 'deploy')).out).toBe('');
      expect(db.tables()).toEqual([kind === 'mysql' ? 'b' : 'a']);
      write({ b: rename({ supersedes: 'a' }) });
      await ok('deploy');
      expect(db.tables()).toEqual(['b']);
    },
  );

  test.each([['a'], ['']])('on a new database, only a break by a dependent is kept (needs %j)', async (needs) => {
    const { db, exits, write, ok } = project({ a: table('a'), b: rename({ needs }) });
    expect((await exits(1, 'deploy')).err).toMatch(/broke the Verify of a.*#Supersedes/s);
    expect((await exits(1, 'deploy')).out).toBe('');
    write({ b: rename({ supersedes: 'a' }) });
    expect([await ok('deploy'), db.tables()]).toEqual([needs || kind === 'mysql' ? '' : 'deployed b\n', ['b']]);
  });

  test('drift is refused, with the ways out, until --repair', async () => {
    const { db, ok, exits, states } = project({ a: table('a'), b: table('b', { needs: 'a' }), c: table('c') });
    await ok('deploy', 'b');
    db.sql('DROP TABLE a;');
    expect(await states()).toEqual({ a: 'drifted', b: 'deployed', c: 'pending' });
    expect((await exits(1, 'deploy')).err).toMatch(/#Supersedes: a.*stricter Verify.*--repair a/s);
    expect(await ok('deploy', '--repair', 'a')).toBe('deployed a\n');
  });

  test('each recipe fails before its change, and passes after it', async () => {
    const changes = {
      'A table': 'CREATE TABLE users (id integer, fax integer);',
      'A column': 'ALTER TABLE users ADD COLUMN email varchar(99);',
      'An index': 'CREATE INDEX users_email ON users (email);',
      'A constraint':
        kind === 'sqlite'
          ? "ALTER TABLE users ADD COLUMN x integer CONSTRAINT users_email_set CHECK (email <> '');"
          : "ALTER TABLE users ADD CONSTRAINT users_email_set CHECK (email <> '');",
      'A view': 'CREATE VIEW active_users AS SELECT id FROM users;',
      'A function': `CREATE FUNCTION user_count() ${kind === 'duckdb' ? 'AS' : 'RETURNS integer RETURN'} 1;`,
      'A trigger': {
        sqlite: 'CREATE TRIGGER users_touch AFTER UPDATE ON users BEGIN SELECT 1; END;',
        postgres:
          'CREATE TRIGGER users_touch BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();',
        mysql: 'CREATE TRIGGER users_touch BEFORE UPDATE ON users FOR EACH ROW SET NEW.id = 1;',
      }[kind],
    };
    const all = recipes(driver);
    expect(all).toHaveLength({ sqlite: 6, duckdb: 5 }[kind] ?? 7);
    const files = all.map(([title, verify], at) => [`m${at}`, migration({ deploy: changes[title], verify })]);
    const { ok, states } = project(Object.fromEntries(files));
    expect(new Set(Object.values(await states()))).toEqual(new Set(['pending']));
    // One whose Verify passed just before its turn would be skipped.
    expect(await ok('deploy')).toBe(files.map(([name]) => `deployed ${name}\n`).join(''));
  });

  test('eight deploys started together apply each migration once', async () => {
    const ids = [1, 2, 3, 4];
    const insert = (id) =>
      migration({
        needs: 'a',
        header: id % 2 ? '-- #Transaction: off' : '',
        deploy: `INSERT INTO a VALUES (${id});`,
        verify: requireRow(`a WHERE id = ${id}`),
      });
    const index = kind === 'postgres' ? 'CREATE INDEX CONCURRENTLY i ON a (id);' : '';
    const { db, run } = project({
      a: table('a'),
      ...Object.fromEntries(ids.map((id) => [`m${id}`, insert(id)])),
      z: table('z', { deploy: `CREATE TABLE z (id integer);\n${index}` }),
    });
    const results = await Promise.all(Array.from({ length: 8 }, () => run('deploy')));
    expect(results.map(({ code, err }) => code && err)).toEqual(Array(8).fill(0));
    expect(db.rows('SELECT id FROM a ORDER BY id;').map(Number)).toEqual(ids);
  });

  if (!SERVERS.includes(kind)) return;

  test('missing privileges are not taken for absence', async () => {
    const view = kind === 'mysql' ? 'table_schema = DATABASE()' : "table_schema = 'public'";
    const { db, ok, runAs } = project({
      a: table('a'),
      b: table('b', { verify: requireRow(`information_schema.tables WHERE ${view} AND table_name = 'b'`) }),
    });
    await ok('deploy');
    db.sql(`${db.createUser(db.name, 'pw')} CREATE TABLE open (id integer); GRANT SELECT ON open TO ${db.name};`);
    expect(await runAs(db.name, 'list')).toMatchObject({
      code: 3,
      out: 'unknown a\nunknown b\n',
    });
  });

  if (kind !== 'postgres') return;

  test('a schema without USAGE is not taken for an empty one', async () => {
    const { db, ok, runAs } = project({ a: table('a') });
    await ok('deploy');
    db.sql(`${db.createUser(db.name, 'pw')} REVOKE USAGE ON SCHEMA public FROM PUBLIC;`);
    expect(await runAs(db.name, 'deploy')).toMatchObject({
      code: 3,
      err: expect.stringMatching(/schema public/),
    });
  });

  test('an index that a failed concurrent build left does not pass', async () => {
    const { db, exits, states } = project({
      i: migration({
        deploy: 'CREATE UNIQUE INDEX CONCURRENTLY i ON t (id);',
        verify: requireRow(lookups.index({ name: 'i' })),
      }),
    });
    db.sql('CREATE TABLE t AS VALUES (1), (1); ALTER TABLE t RENAME column1 TO id;');
    expect((await exits(1, 'deploy')).err).toMatch(/may be partly applied/);
    expect([db.sql("SELECT to_regclass('i');"), await states()]).toEqual(['i', { i: 'pending' }]);
  });
});
