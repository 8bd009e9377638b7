import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const view = (name, source, more) =>
  migration({
    deploy: `DROP VIEW IF EXISTS ${name};\nCREATE VIEW ${name} AS SELECT id FROM ${source};`,
    verify: `SELECT 'asked ${name}' FROM ${name} WHERE 1=0;`,
    ...more,
  });

describe.each(KINDS)('%s', (kind) => {
  test('a drop does not have the Verifys of other things asked again', async () => {
    const timesAsked = async (count) => {
      const views = Array.from({ length: count }, (_, at) => [`v${at}`, view(`v${at}`, 'a', { needs: 'a' })]);
      const { exits, ok } = project(kind, { a: table('a'), ...Object.fromEntries(views) });
      await ok('deploy', 'a');
      return (await exits(0, 'deploy', '-d')).err.split("'asked v0'").length;
    };
    expect(await timesAsked(12)).toBe(await timesAsked(3));
  });
});

test.runIf(KINDS.includes('postgres')).each([
  ['SELECT ON a', false],
  ['SELECT ON ALL TABLES IN SCHEMA public', true],
])('REVOKE %s is found out before its commit', async (what, asksAll) => {
  const { db, exits, ok } = project('postgres', {
    a: migration({
      deploy: 'CREATE TABLE a (id integer);\nGRANT SELECT ON a TO PUBLIC;',
      verify:
        "SELECT '#FAIL' FROM pg_class WHERE oid = 'a'::regclass AND NOT has_table_privilege('public', oid, 'SELECT');",
    }),
    b: view('b', '(SELECT 1 AS id) one'),
    c: migration({ needs: 'a b', header: '-- #Once:', deploy: `REVOKE ${what} FROM PUBLIC;` }),
  });
  await ok('deploy', 'a', 'b');
  const { err } = await exits(1, 'deploy', '-d');
  expect(err).toContain('broke the Verify of a');
  expect(err.slice(err.indexOf('>>> REVOKE')).includes("'asked b'")).toBe(asksAll);
  expect(db.sql("SELECT has_table_privilege('public', 'a', 'SELECT');")).toBe('t');
});

test.each(SETUPS)(
  '%s, %s: a Verify that names only a view on what is dropped is asked at once',
  async (kind, runner) => {
    const { db, exits, ok } = project(
      kind,
      {
        a: migration({
          deploy: 'CREATE TABLE a (id integer);\nCREATE TABLE b (id integer);',
          verify: 'SELECT id FROM b;',
        }),
        inner: view('first_view', 'a', { needs: 'a' }),
        outer: view('second_view', 'first_view', { needs: 'inner' }),
        y: migration({
          needs: 'outer',
          header: '-- #Once:',
          deploy: `DROP TABLE a${kind === 'postgres' ? ' CASCADE' : ''};`,
        }),
        z: table('z', { needs: 'y' }),
      },
      runner,
    );
    await ok('deploy', 'outer');
    // MySQL words a broken view as it does a missing privilege, which gives no verdict.
    expect((await exits(kind === 'mysql' ? 3 : 1, 'deploy')).err).toMatch(
      /broke the Verify of inner|no verdict.*first_view/s,
    );
    expect(db.tables()).not.toContain('z');
  },
);
