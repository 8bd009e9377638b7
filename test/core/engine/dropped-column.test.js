// What someone meets who writes files by hand, and drops a column for the first time.
import { describe, expect, test } from 'vitest';
import { ONE_KIND } from '../../support/databases.js';
import { migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';

const CREATE = 'CREATE TABLE customers (id integer, name integer, fax integer);';
const DROP = 'ALTER TABLE customers DROP COLUMN fax;';
const customers = (columns, more = '') =>
  migration({
    deploy: CREATE + more,
    verify: `SELECT ${columns} FROM customers WHERE 1=0;`,
    revert: 'DROP TABLE customers;',
  });

function dropFax(kind, more) {
  const schema = kind === 'mysql' ? 'table_schema = DATABASE() AND ' : '';
  const column =
    kind === 'sqlite'
      ? "pragma_table_info('customers') WHERE name = 'fax'"
      : `information_schema.columns WHERE ${schema}table_name = 'customers' AND column_name = 'fax'`;
  return migration({ needs: 'customers', deploy: DROP, verify: `SELECT '#FAIL' FROM ${column};`, ...more });
}

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  const guarded = `SELECT '#FAIL' FROM customers WHERE fax IS NOT NULL;\n${DROP}`;

  test.each([
    ['id', {}],
    ['id', { deploy: guarded }],
    ['id', { header: '-- #Once:' }],
    ['id, fax', { supersedes: 'customers' }],
  ])('a table that never existed is pending beside an unrelated one: %s %j', async (columns, more) => {
    const files = {
      customers: customers(columns, '\nINSERT INTO customers VALUES (1, 2, NULL);'),
      'drop-fax': dropFax(kind, more),
    };
    const { db, ok, states } = project(kind, { ...files, other: table('other') }, runner);
    await ok('deploy', 'other');
    expect(await states()).toEqual({ customers: 'pending', 'drop-fax': 'pending', other: 'deployed' });
    expect(await ok('deploy')).toBe('deployed customers\ndeployed drop-fax\n');
    expect(db.sql('SELECT * FROM customers;')).toBe('1|2');
  });

  test('where its Deploy could do harm it is drifted, and the command of the hint works', async () => {
    const files = { customers: customers('id', '\nUPDATE other SET id = id * 100;'), 'drop-fax': dropFax(kind) };
    const { db, exits, ok } = project(kind, files, runner);
    db.sql('CREATE TABLE other (id integer);');
    const [, words] = /(deploy --repair .*?) -[ua] /.exec((await exits(1, 'deploy')).err);
    expect(await ok(...words.split(' '))).toBe('deployed customers\ndeployed drop-fax\n');
    await ok('list', '--check');
  });

  test("on the shell script's database, the hint names the file that dropped it, after the simplest way", async () => {
    const files = {
      customers: customers('id, fax'),
      'drop-fax': dropFax(kind),
      a: table('a', { needs: 'customers' }),
      z: table('z', { needs: 'customers' }),
    };
    const { db, exits, write } = project(kind, files, runner);
    db.sql(`${CREATE} ${DROP} CREATE TABLE a (id integer); CREATE TABLE z (id integer);`);
    const hints = (await exits(1, 'deploy')).err.match(/hint: .*/g);
    expect(hints.slice(0, 2)).toEqual([
      expect.stringContaining('out of its Verify'),
      expect.stringContaining('add to drop-fax:'),
    ]);
    write({ customers: customers('id') });
    await exits(0, 'list', '--check');
  });

  test('the run that drops it offers that first too', async () => {
    const { exits } = project(kind, { customers: customers('id, fax'), 'drop-fax': dropFax(kind) }, runner);
    await exits(0, 'deploy', 'customers');
    expect(/hint: .*/.exec((await exits(1, 'deploy')).err)[0]).toContain('take it out of the Verify');
  });
});

test.each(ONE_KIND)('on %s, suggest lets a drop be reverted beside a later rename', async (kind) => {
  const only = (deploy, revert) => migration({ deploy, revert });
  const { ok, write, read } = project(kind, {
    customers: customers('id, name, fax'),
    drop: only(DROP, 'ALTER TABLE customers ADD COLUMN fax integer;'),
  });
  await ok('suggest', 'drop', '--write');
  write({ rename: only('ALTER TABLE customers RENAME COLUMN name TO title;') });
  await ok('suggest', 'rename', '--write');
  expect(read('migrations/rename.sql')).toContain('#Supersedes: customers');
  await ok('deploy');
  await ok('revert', 'drop');
  expect(await ok('deploy')).toBe('deployed drop\n');
});
