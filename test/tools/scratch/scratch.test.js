// A scratch database is like its target, and changes nothing else.
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect, createDatabase } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { newDatabase, project } from '../../support/project.js';
import { startMysql } from '../../support/servers.js';

/** Its Verify passes only where the condition held when it was deployed. */
const holds = (condition) =>
  migration({
    deploy: `CREATE TABLE a AS SELECT 1 AS id WHERE ${condition};`,
    verify: hasRow('a'),
    revert: 'DROP TABLE a;',
  });

describe.each([[false], [true]])('with --scratch: %s', (elsewhere) => {
  const flags = (kind) => (elsewhere ? ['--scratch', newDatabase(kind).url] : []);

  test("PostgreSQL's has the target's locale and settings", async () => {
    const { db, raw } = project('postgres', {
      a: holds(`'a' < 'B' AND current_setting('app.tenant') = 'it''s one' AND '01/02/2020'::date = '2020-02-01'
        AND current_setting('TimeZone') = 'Asia/Tokyo'`),
    });
    const target = connect('postgres', db.server, `${db.name}_icu`);
    onTestFinished(target.drop);
    db.sql(`CREATE DATABASE ${target.name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en';
      ALTER DATABASE ${target.name} SET app.tenant = 'it''s one'; ALTER DATABASE ${target.name} SET datestyle = 'ISO, DMY';
      ALTER ROLE admin IN DATABASE ${target.name} SET timezone = 'Asia/Tokyo';`);
    expect(await raw(['-u', target.url, 'check', ...flags('postgres')])).toMatchObject({ code: 0, out: '' });
  });

  test("MySQL's has the target's collation and modes", async () => {
    const { db, raw } = project('mysql', {
      a: holds("@@collation_database = 'utf8mb4_bin' AND 'a' || 'b' = 'ab' AND @@time_zone = '+03:00'"),
    });
    db.sql('ALTER DATABASE COLLATE utf8mb4_bin;');
    const url = `${db.url}&sql_mode=PIPES_AS_CONCAT&time_zone=%2B03:00`;
    expect(await raw(['-u', url, 'check', ...flags('mysql')])).toMatchObject({ code: 0, out: '' });
  });
});

test("SQLite's has the target's encoding and pragmas", async () => {
  const { db, ok } = project('sqlite', { a: holds("hex('a') = '6100' AND (SELECT * FROM pragma_foreign_keys)") });
  db.sql("PRAGMA encoding = 'UTF-16le'; CREATE TABLE t (id);");
  await ok('check', '-a', "-cmd 'PRAGMA foreign_keys = ON'");
});

test('a target that is out of reach is a warning with --scratch', async () => {
  const { db, raw } = project('postgres', { a: table('a') });
  expect(await raw(['-u', db.url.replace(db.name, 'missing'), 'check', '--scratch', db.url])).toMatchObject({
    code: 0,
    err: expect.stringMatching(/^warning: the scratch database has its own server's settings/),
  });
});

test.each([
  ['mysql', 'SET PERSIST max_connections = 7;'],
  ['mysql', 'SET @a = 1, PERSIST_ONLY max_connections = 7;'],
  ['mysql', 'SET @@persist.max_connections = 7;'],
  ['mysql', 'RESET PERSIST;'],
  ['mysql', 'ALTER INSTANCE DISABLE INNODB REDO_LOG;'],
  ['mysql', "CREATE TABLESPACE space ADD DATAFILE 'space.ibd';"],
  ['postgres', "COMMENT ON ROLE admin IS 'x';"],
  ['postgres', 'GRANT SET ON PARAMETER work_mem TO PUBLIC;'],
])('%s: %s needs a server that may be changed', async (kind, deploy) => {
  const { exits } = project(kind, { a: table('a', { deploy }) });
  expect((await exits(1, 'check')).out).toMatch(/it would change the whole server/);
});

test('under ANSI_QUOTES, schema has no definer, suggest has a Revert, and a quoted database is seen', async () => {
  const server = await startMysql({ options: ['--sql-mode=ANSI'] });
  onTestFinished(server.remove);
  const [db, copy] = [createDatabase('mysql', server), newDatabase('mysql')];
  const { raw, read, write } = project('mysql', {
    a: migration({
      deploy: `CREATE TABLE "a" ("id" integer, "x" integer, KEY "by_x" ("x"));\nCREATE VIEW "v" AS SELECT "id" FROM "a";
CREATE FUNCTION "f"() RETURNS integer RETURN (SELECT count("id") FROM "a" WHERE "id" = 1);
CREATE TRIGGER "g" BEFORE INSERT ON "a" FOR EACH ROW SET NEW."x" = 1;`,
    }),
  });
  const run = (...args) => raw(['-u', db.url, ...args]);
  await run('suggest', 'a', '--write');
  write({ b: migration({ needs: 'a', deploy: 'ALTER TABLE "a" MODIFY "id" bigint, DROP KEY "by_x";' }) });
  await run('suggest', 'b', '--write');
  expect(read('migrations/b.sql')).toMatch(/#Revert:\n.*MODIFY COLUMN.*ADD KEY/s);
  expect(await run('check')).toMatchObject({ code: 0 });
  const { out: sql } = await run('schema');
  expect(sql).not.toContain('DEFINER=');
  expect(copy.sql(`${sql}INSERT INTO a (id) VALUES (1); SELECT f(), x FROM a;`)).toBe('1|1');
  write({ b: table('b', { deploy: `DROP TABLE "${db.name}"."a";` }) });
  expect((await run('check')).err).toMatch(/names a database/);
});
