// A database that one process holds at a time, that has no savepoints, and that can alter little: DuckDB.
import { describe, expect, test } from 'vitest';
import { resolveTarget } from '../../../src/core/databases/target.ts';
import { loadGraph } from '../../../src/core/engine/sources.ts';
import { projectWith } from '../../../src/core/engine/workspace.ts';
import { deploy, list, revert } from '../../../src/index.ts';
import { withToolParts } from '../../../src/tools/databases/driver.ts';
import { KINDS } from '../../support/databases.js';
import { generating } from '../../support/generating.js';
import { migration, table, writeFiles } from '../../support/gomisql.js';
import { printing } from '../../support/production.js';
import { project } from '../../support/project.js';
import { double, once, shop } from '../../support/shop.js';

test('a driver of the core parts alone lists, deploys and reverts, and refuses the rest', async () => {
  const { db, options } = project('sqlite', {
    a: table('a'),
    b: once({ needs: 'a', deploy: 'INSERT INTO a VALUES (1);', revert: 'DELETE FROM a;' }),
  });
  const target = resolveTarget(options);
  const driver = { ...target.driver, verifier: {} };
  driver.sessions = {
    ...driver.sessions,
    readServerInfo: (output) => ({ ...target.driver.sessions.readServerInfo(output), bulk: false }),
  };
  const small = projectWith(loadGraph(options, target.syntax), { ...target, driver });
  expect(() => withToolParts(driver, {}).forecaster).toThrow(/no support for --preflight/);
  expect([(await deploy(options, small)).deployed, (await deploy(options, small)).deployed]).toEqual([['a', 'b'], []]);
  expect([(await list(options, small)).migrations.map(({ state }) => state), db.sql('SELECT id FROM a;')]).toEqual([
    ['deployed', 'deployed'],
    '1',
  ]);
  await revert({ ...options, names: ['a'], cascade: true }, small);
  expect(db.tables()).toEqual([]);
});

if (KINDS.includes('duckdb'))
  describe('duckdb', () => {
    test.each(['node', 'dash'])('%s waits for the process that has the file', async (runner) => {
      const { db, run, exits, price } = await shop('duckdb', { double: double() }, runner);
      const release = await db.hold('');
      if (runner === 'node')
        expect((await exits(3, 'list', '--lock-timeout', '0.1')).err).toMatch(/\(PID \d+\) has it open/);
      await exits(3, 'deploy', '--lock-wait', '0');
      const waiting = run('deploy');
      await printing(waiting, /waiting for/);
      await release();
      expect([(await waiting).code, price()]).toEqual([0, 20]);
    });

    test('a hook can open the file, while the run keeps the lock', async () => {
      const { cwd, db, ok, read } = project('duckdb', { a: table('a'), b: table('b', { needs: 'a' }) });
      const hook = `duckdb ${db.file} 'INSERT INTO a VALUES (1)' && ! duckdb ${db.file}-gomisql-lock 'SELECT 1' 2>said`;
      writeFiles(cwd, { 'gomisql.toml': `[hooks]\nafter-each-deploy = "${hook}"` });
      await ok('deploy');
      expect([db.sql('SELECT count(*) FROM a;'), read('said')]).toEqual([
        '2',
        expect.stringMatching(/Conflicting lock/),
      ]);
    });

    test.each(['node', 'dash'])(
      '%s: a Verify that writes leaves nothing, and one that raises ends no Deploy unseen',
      async (runner) => {
        const raising = "SELECT error('no') FROM (SELECT count(*) AS n FROM a) WHERE n = 0;";
        const { db, ok, exits, write } = project(
          'duckdb',
          {
            a: table('a', { verify: 'INSERT INTO a VALUES (7);' }),
            b: migration({
              needs: 'a',
              deploy: 'INSERT INTO a VALUES (1);',
              verify: raising,
              revert: 'DELETE FROM a;',
            }),
          },
          runner,
        );
        await ok('deploy');
        expect(db.sql('SELECT id FROM a;')).toBe('1');
        await ok('revert', 'b');
        write({ b: migration({ needs: 'a', deploy: 'CREATE TABLE b (id integer);', verify: raising }) });
        await exits(1, 'deploy');
        expect([db.tables(), db.sql('SELECT count(*) FROM a;')]).toEqual([['a'], '0']);
      },
    );

    test.each([
      'ALTER TABLE p ADD COLUMN n integer; UPDATE p SET n = 1; CREATE INDEX by_n ON p (n);',
      'UPDATE free SET b = 2; ALTER TABLE free ADD COLUMN n integer;',
      'DROP INDEX by_b; ALTER TABLE free DROP COLUMN a;',
      'DELETE FROM c; DELETE FROM p;',
    ])('what it cannot do in one transaction runs as written: %s', async (deploy) => {
      const { db, ok } = project('duckdb', { change: once({ deploy }) });
      db.sql(`CREATE TABLE p (id integer PRIMARY KEY); CREATE TABLE c (p integer REFERENCES p (id));
CREATE TABLE free AS SELECT 1 AS a, 1 AS b; CREATE INDEX by_b ON free (b); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1);`);
      expect(await ok('deploy', '-n')).toContain('not in a transaction');
      expect(await ok('deploy')).toBe('deployed change\n');
    });

    test('a rebuild keeps the rows of a table and of those that refer to it, and stops at a hotfix', async () => {
      const { db, reach, want, ok, exits } = generating('duckdb');
      const schema = (more) => `CREATE TYPE mood AS ENUM ('sad'${more && ", 'glad'"}); CREATE SEQUENCE ids;
CREATE TABLE p (id integer PRIMARY KEY DEFAULT nextval('ids'), m mood, n decimal(6, 2) ${more});
CREATE TABLE c (p integer REFERENCES p (id), cents decimal(6, 2)); CREATE INDEX by_p ON c (p); CREATE VIEW v AS SELECT * FROM p;`;
      await reach('base', schema(''));
      db.sql("INSERT INTO p (m, n) VALUES ('sad', 1.25); INSERT INTO c VALUES (1, 2);");
      want(schema('CHECK (n > 0)'));
      await ok('generate', 'rule');
      db.sql('ALTER TABLE c ADD COLUMN fix integer;');
      expect((await exits(1, 'deploy')).err).toMatch(/the rebuild of c would lose fix/);
      db.sql('DROP INDEX by_p; ALTER TABLE c DROP COLUMN fix; CREATE INDEX by_p ON c (p);');
      await ok('deploy');
      expect(db.rows("INSERT INTO p (m) VALUES ('glad'); FROM v; FROM c;")).toEqual([
        '1|sad|1.25',
        '2|glad|',
        '1|2.00',
      ]);
    });

    test.each([
      [
        'CREATE MACRO f(x) AS x + 1; CREATE TABLE t (id integer PRIMARY KEY, up integer REFERENCES t (id), n %);',
        'integer',
        'bigint',
        /rows that refer to each other/,
      ],
      ['CREATE SEQUENCE ids INCREMENT BY %;', '1', '2', /sequence ids/],
    ])('what has no safe way is refused: %s', async (schema, was, is, reason) => {
      const { ok, want, exits, files } = generating('duckdb');
      want(schema.replace('%', was));
      await ok('generate', 'base');
      want(schema.replace('%', is));
      expect([(await exits(1, 'generate', 'change')).err, files()]).toEqual([
        expect.stringMatching(reason),
        ['base.sql'],
      ]);
    });
  });
