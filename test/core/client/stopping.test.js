// Nothing runs after an error, however the statements are laid out.
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const TABLES =
  'CREATE TABLE u (a integer UNIQUE); CREATE TABLE old (a integer); INSERT INTO u VALUES (1); INSERT INTO old VALUES (1);';
const clash = (kind) => `INSERT ${kind === 'sqlite' ? 'OR ROLLBACK ' : ''}INTO u SELECT a FROM old;`;

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test.each([
    ['on its line', '', `${clash(kind)} DELETE FROM old;`],
    ['after a comment that ends its line', '', `${clash(kind)} /* a\nb */ DELETE FROM old;`],
    ['outside a transaction', '-- #Transaction: off', 'INSERT INTO u VALUES (1);DROP TABLE old;'],
    ['in a long section', '', `${'DELETE FROM u WHERE a = 2; '.repeat(200)}${clash(kind)} DELETE FROM old;`],
  ])('no statement runs %s', async (_, header, deploy) => {
    const { db, exits } = project(kind, { m: migration({ header, deploy, verify: hasRow('u WHERE a = 2') }) }, runner);
    db.sql(TABLES);
    await exits(1, 'deploy');
    expect(db.rows('SELECT a FROM old;')).toEqual(['1']);
  });

  test('a Verify that hits a constraint fails, and commits nothing that follows', async () => {
    const verifys = {
      a: `${clash(kind)} DELETE FROM old;`,
      b: 'INSERT INTO checked VALUES (-1);',
      c: 'INSERT INTO checked VALUES (NULL);',
    };
    const files = Object.entries(verifys).map(([name, verify]) => [name, table(name, { verify })]);
    const { db, states } = project(kind, Object.fromEntries(files), runner);
    db.sql(`${TABLES} CREATE TABLE checked (a integer NOT NULL CHECK (a > 0));`);
    expect(await states()).toEqual({ a: 'pending', b: 'pending', c: 'pending' });
    expect(db.rows('SELECT a FROM old;')).toEqual(['1']);
  });

  if (kind !== 'sqlite') return;

  test('what a trigger raises fails a Verify, whatever it says', async () => {
    const { db, states } = project(kind, { a: table('a', { verify: 'DELETE FROM old;' }) }, runner);
    db.sql(`${TABLES} CREATE TRIGGER g BEFORE DELETE ON old BEGIN SELECT RAISE(ABORT, 'database is locked'); END;`);
    expect(await states()).toEqual({ a: 'pending' });
  });

  test('a table is not dropped after PRAGMA foreign_keys and a failed copy', async () => {
    const deploy = 'PRAGMA foreign_keys=OFF;\nINSERT INTO u SELECT a FROM old; DROP TABLE old;';
    const { db, exits } = project(kind, { m: table('m', { deploy }) }, runner);
    db.sql(TABLES);
    await exits(1, 'deploy');
    expect(db.tables()).toEqual(['old', 'u']);
  });
});

describe.each(KINDS)('%s', (kind) => {
  test("an error keeps the file's line when statements share lines", async () => {
    const rows = 'DELETE FROM u WHERE a = 2; '.repeat(200);
    const deploy = `${rows}\nDELETE FROM u WHERE a = 3; INSERT INTO u VALUES (1);\n${rows}`;
    const { db, exits } = project(kind, { m: table('m', { deploy }) });
    db.sql(TABLES);
    expect((await exits(1, 'deploy')).err).toContain('migrations/m.sql:4\n');
  });

  test('nor does the bare client go on in what deploy --sql prints', async () => {
    const { db, ok } = project(kind, { m: table('m', { deploy: `${clash(kind)} DELETE FROM old;` }) });
    db.sql(TABLES);
    expect(db.trySql(await ok('deploy', '--sql')).status).not.toBe(0);
    expect(db.rows('SELECT a FROM old;')).toEqual(['1']);
  });

  test('in bulk, each Verify gets its own verdict', async () => {
    const good = 'SELECT a FROM u -- a remark\n;';
    const verifys = [
      good,
      `${good}\nSELECT a FROM no;\n${good}`,
      good,
      'SELECT FROM WHERE;',
      `${good}\nSELECT '#FAIL';`,
      good,
    ];
    const files = verifys.map((verify, at) => [`m${at}`, table(`t${at}`, { verify })]);
    const { db, states } = project(kind, Object.fromEntries(files));
    db.sql(TABLES);
    expect(Object.values(await states()).join(' ')).toBe('deployed pending deployed unknown pending deployed');
  });
});
