// Deploys that look as if no transaction could hold them.
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const setupsOf = (wanted) => SETUPS.filter(([kind]) => kind === wanted);

describe.each(setupsOf('sqlite'))('%s with %s', (kind, runner) => {
  const base = table('a', {
    deploy: `CREATE TABLE a (id integer PRIMARY KEY);\nCREATE TABLE b (a integer REFERENCES a ON DELETE CASCADE);
INSERT INTO a VALUES (1);\nINSERT INTO b VALUES (1);`,
  });
  const steps = `CREATE TABLE next (id integer PRIMARY KEY, more text);\nINSERT INTO next (id) SELECT id FROM a;
DROP TABLE a;\nALTER TABLE next RENAME TO a;`;
  const rebuild = (body) =>
    migration({
      needs: 'a',
      deploy: `PRAGMA foreign_keys = OFF;\n${body}\nPRAGMA foreign_keys = ON;`,
      verify: 'SELECT a.more FROM a WHERE 1=0;',
    });

  test('a rebuild between PRAGMA lines is rolled back', async () => {
    const { exits, db, write } = project(kind, { a: base }, runner);
    for (const body of [`${steps}\nSELECT * FROM nowhere;`, `BEGIN;\n${steps.replace('more', 'wrong')}\nCOMMIT;`]) {
      write({ rebuild: rebuild(body) });
      expect((await exits(1, 'deploy')).err).toContain('rolled back');
      expect(db.rows("SELECT name FROM pragma_table_info('a');")).toEqual(['id']);
    }
  });

  if (runner === 'node')
    test('and it deletes no row where foreign keys are on', async () => {
      const { ok, exits, db } = project(kind, { a: base, rebuild: rebuild(steps) });
      const init = ['--init', 'PRAGMA foreign_keys = ON'];
      await ok('deploy', 'a');
      expect((await exits(1, 'deploy', '--atomic', ...init)).err).toContain('foreign_keys cannot be switched off');
      await ok('deploy', ...init);
      expect(db.sql('SELECT count(*) FROM b;')).toBe('1');
    });
});

describe.each(setupsOf('postgres'))('%s with %s', (kind, runner) => {
  const a = table('a', { deploy: "CREATE TYPE mood AS ENUM ('sad');\nCREATE TABLE a (id mood);" });
  const add = (label, more, verify = hasRow(`pg_enum WHERE enumlabel = '${label}'`)) =>
    migration({ needs: 'a', deploy: `ALTER TYPE mood ADD VALUE '${label}';\n${more}`, verify });

  test('ADD VALUE is rolled back, unless something uses the value', async () => {
    const { exits, ok, db, write } = project(kind, { a, b: add('fine', 'SELECT 1 / 0;') }, runner);
    await exits(1, 'deploy');
    expect(db.sql('SELECT enum_range(NULL::mood);')).toBe('{sad}');
    write({ b: add('fine', "INSERT INTO a VALUES ('fine');"), c: add('glad', '', "SELECT 'glad'::mood;") });
    await ok('deploy');
    write({
      d: table('d', { verify: 'SELECT enum_range(NULL::mood) FROM (SELECT 1) one LEFT JOIN d ON true;' }),
      e: add('calm', ''),
    });
    await ok('deploy');
  });

  if (runner === 'node')
    test('--sql --atomic keeps a search path from the next migration', async () => {
      const first = table('other.a', {
        deploy: 'CREATE SCHEMA other;\nSET search_path = other;\nCREATE TABLE a (id integer);',
      });
      const { ok, db } = project(kind, { a: first, b: table('b') });
      db.sql(await ok('deploy', '--sql', '--atomic'));
      expect(db.tables()).toEqual(['b']);
    });
});

test.each(KINDS.filter((kind) => kind !== 'mysql'))(
  '%s: --atomic undoes all when an #Always file breaks a Verify',
  async (kind) => {
    const last = migration({ header: '-- #Always: last', deploy: 'DROP TABLE a;' });
    const { exits, db } = project(kind, { a: table('a'), b: table('b'), last });
    await exits(1, 'deploy', '--atomic');
    expect(db.tables()).toEqual([]);
  },
);
