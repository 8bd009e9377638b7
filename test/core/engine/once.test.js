import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project, SETUPS } from '../../support/project.js';
import { DOUBLE, double, items, once, STORED, shop } from '../../support/shop.js';

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test('a backfill runs once, under any file name, and its Revert takes the receipt along', async () => {
    const { ok, price, receipts, hasCounter, write, remove, states } = await shop(
      kind,
      { double: double({}, "Dé'x") },
      runner,
    );
    expect(receipts()).toEqual([]);
    expect(await ok('deploy')).toBe('deployed double\n');
    expect(receipts()).toEqual(['gomisql_due9_x']);
    remove('double');
    write({ moved: double({}, "Dé'x") });
    expect(await ok('deploy')).toBe('');
    expect(price()).toBe(20);
    await ok('revert', 'moved');
    expect([price(), receipts(), hasCounter(), (await states()).moved]).toEqual([10, [], true, 'pending']);
  });

  test('a Deploy that surely changed nothing leaves no receipt', async () => {
    const failing = 'INSERT INTO items VALUES (1, 1);';
    const { exits, receipts, write, price } = await shop(kind, {}, runner);
    for (const fields of [
      { deploy: `${DOUBLE}\n${failing}` },
      { deploy: `${failing}\n${DOUBLE}`, header: '-- #Transaction: off' },
    ]) {
      write({ double: double(fields) });
      await exits(1, 'deploy');
      expect([price(), receipts()]).toEqual([10, []]);
    }
  });

  test('one that stopped half way is refused until it is marked or named', async () => {
    const fields = { deploy: `${DOUBLE}\nINSERT INTO items VALUES (1, 1);`, header: '-- #Transaction: off' };
    const { exits, ok, price, states, db } = await shop(kind, { double: double(fields) }, runner);
    await exits(1, 'deploy');
    for (const args of [['deploy'], ['deploy', '--repair'], ['revert', 'double']])
      expect((await exits(1, ...args)).err).toMatch(/partly applied.*mark double.*--repair double/s);
    expect([price(), (await states()).double]).toEqual([20, 'drifted']);
    db.sql('UPDATE items SET price = 10;');
    await exits(1, 'deploy', '--repair', 'double');
    expect(await ok('mark', 'double')).toBe('marked double\n');
    expect([await ok('deploy'), price()]).toEqual(['', 20]);
  });

  test('two statements on one line do not pass for one', async () => {
    const fields = { deploy: `${DOUBLE} INSERT INTO items VALUES (1, 1);`, header: '-- #Transaction: off' };
    const { exits, states } = await shop(kind, { double: double(fields) }, runner);
    await exits(1, 'deploy');
    expect((await states()).double).toBe('drifted');
  });

  test('adding #Once to a deployed file writes its receipt, after which its Verify may fail', async () => {
    const fields = { needs: 'items', deploy: DOUBLE, verify: hasRow('items WHERE price = 20') };
    const { ok, exits, write, db, price, states } = await shop(kind, { double: migration(fields) }, runner);
    await ok('deploy');
    write({ double: once(fields) });
    expect(await ok('deploy')).toBe('marked double\n');
    db.sql('UPDATE items SET price = 7;');
    await exits(1, 'deploy', '--repair');
    expect([price(), (await states()).double]).toEqual([7, 'drifted']);
    write({ double: double() });
    expect([await ok('deploy'), price()]).toEqual(['', 7]);
    // The release from before #Once was added.
    write({ double: migration({ ...fields, revert: DOUBLE }) });
    await exits(1, 'deploy', '--repair');
    await exits(1, 'revert', 'double');
    expect(price()).toBe(7);
  });

  test('mark refuses a file without #Once, a failing Verify and a missing dependency', async () => {
    const files = { a: table('a'), b: double({ needs: 'a' }), c: double({ verify: hasRow('items WHERE id = 5') }) };
    const { exits, receipts } = await shop(kind, files, runner);
    await exits(2, 'mark', 'items');
    await exits(1, 'mark', 'b');
    await exits(1, 'mark', 'c');
    expect(receipts()).toEqual([]);
  });

  test('an old release knows what a newer one superseded, also by a former name', async () => {
    const rename = { supersedes: 'things', deploy: 'ALTER TABLE items RENAME TO goods;' };
    const { ok, exits, db, write, remove, states } = await shop(kind, { things: items, rename: once(rename) }, runner);
    remove('items');
    await ok('deploy');
    remove('things', 'rename');
    write({ items });
    expect([await ok('deploy'), await states()]).toEqual(['', { items: 'superseded' }]);
    expect((await exits(1, 'revert', 'items')).err).toContain('refusing to revert items');
    expect(db.tables()).not.toContain('items');
  });

  test('a retired part is no longer asked, and the others still are, in an old release too', async () => {
    const verify = ['a', 'b', 'c'].map((name) => `SELECT 1 FROM ${name} WHERE 1=0;`).join('\n');
    const create = (name) => `CREATE TABLE ${name} (id integer);`;
    const drop = (name) => once({ supersedes: `base (${name})`, deploy: `DROP TABLE ${name};`, revert: create(name) });
    const base = migration({ deploy: ['a', 'b', 'c'].map(create).join('\n'), verify });
    const { ok, exits, db, states, remove } = await shop(kind, { base, 'no-a': drop('a'), 'no-b': drop('b') }, runner);
    await ok('deploy');
    await ok('revert', 'no-b');
    db.sql('DROP TABLE b;');
    expect((await states()).base).toBe('drifted');
    await ok('mark', 'no-b');
    remove('no-a', 'no-b');
    expect(await states()).toEqual({ base: 'deployed', items: 'deployed' });
    db.sql('DROP TABLE c;');
    await exits(1, 'deploy');
    expect((await states()).base).toBe('drifted');
  });

  test('an absence does not hide a migration that never ran', async () => {
    const add = migration({
      needs: 'items',
      deploy: `CREATE TABLE staging (id integer);\n${DOUBLE}`,
      verify: 'SELECT 1 FROM staging WHERE 1=0;',
    });
    const listing = kind === 'sqlite' ? 'sqlite_master WHERE name' : 'information_schema.tables WHERE table_name';
    const verify = `SELECT 1 FROM items WHERE 1=0;\nSELECT '#FAIL' WHERE EXISTS (SELECT 1 FROM ${listing} = 'staging' ${kind === 'mysql' ? 'AND table_schema = DATABASE()' : ''});`;
    const drop = once({ supersedes: 'add', deploy: 'DROP TABLE staging;', verify });
    const { ok, exits, states, price } = await shop(kind, { add, drop }, runner);
    expect(await states()).toEqual({ items: 'deployed', add: 'drifted', drop: 'drifted' });
    await exits(1, 'deploy');
    await ok('deploy', '--repair', 'add', 'drop');
    expect([price(), await states()]).toEqual([20, { items: 'deployed', add: 'superseded', drop: 'deployed' }]);
  });

  test('the stored form is read, and what cannot be read is unknown', async () => {
    const files = { a: double({ supersedes: 'e' }), b: double(), c: double(), d: double(), e: table('e'), f: double() };
    const { db, states, exits, price } = await shop(kind, files, runner);
    db.sql(STORED[kind]('gomisql_a', 'gomisql 1 done a e@000000000000'));
    db.sql(STORED[kind]('gomisql_b', 'gomisql 1 begun b'));
    db.sql(STORED[kind]('gomisql_c', 'something else'));
    db.sql(STORED[kind]('gomisql_d', 'gomisql 1 done another'));
    expect(await states()).toMatchObject({
      a: 'deployed',
      b: 'drifted',
      c: 'unknown',
      d: 'unknown',
      e: 'superseded',
      f: 'pending',
    });
    db.sql(STORED[kind]('gomisql_z', 'gomisql 3 done z'));
    await exits(3, 'deploy', 'f');
    expect(price()).toBe(10);
  });

  if (kind !== 'mysql') return;

  test('an open receipt counts by its row, and not at all beside a table without transactions', async () => {
    const { db, states, ok, receipts, price } = await shop(kind, { a: double(), b: double() }, runner);
    db.sql(STORED.mysql('gomisql_a', 'gomisql 1 open a') + STORED.mysql('gomisql_b', 'gomisql 1 open b'));
    db.sql('INSERT INTO gomisql_a VALUES (1); ALTER TABLE items ENGINE=MyISAM;');
    expect(await states()).toMatchObject({ a: 'drifted', b: 'drifted' });
    db.sql('ALTER TABLE items ENGINE=InnoDB;');
    expect(await ok('deploy')).toBe('upgraded a\ndeployed b\n');
    expect([price(), receipts(), db.sql('SELECT count(*) FROM gomisql_a;')]).toEqual([
      20,
      ['gomisql_a', 'gomisql_b'],
      '0',
    ]);
  });

  test('a receipt that this account may not see does not pass for none', async () => {
    const { db, ok, runAs, price } = await shop(kind, { double: double() }, runner);
    await ok('deploy');
    db.sql(`${db.createUser(db.name, 'pw')} GRANT ALL ON items TO ${db.name};`);
    expect([(await runAs(db.name, 'deploy')).code, price()]).toEqual([3, 20]);
  });
});

describe.each(KINDS)('%s', (kind) => {
  test('--sql writes receipts, and the script cannot be run twice', async () => {
    const loose = once({ needs: 'double', deploy: DOUBLE, header: '-- #Transaction: off' });
    const { ok, db, price } = await shop(kind, { double: double(), loose });
    const sql = await ok('deploy', '--sql');
    db.sql(sql);
    expect(db.trySql(sql).status).not.toBe(0);
    expect([await ok('deploy'), price()]).toEqual(['', 40]);
  });

  test('schema has the receipts; diff and types have not', async () => {
    const { ok, raw } = await shop(kind, { double: double() });
    await ok('deploy');
    expect(await ok('diff')).toBe('');
    expect(await ok('types')).not.toMatch(/gomisql_?double/i);
    const other = project(kind).db;
    other.sql(await ok('schema'));
    expect((await raw(['-u', other.url, 'list', '--check'])).code).toBe(0);
  });

  test('a receipt holds hundreds of names', async () => {
    const names = Array.from({ length: 150 }, (_, at) => `an-old-migration-${at}`);
    const old = Object.fromEntries(names.map((name, at) => [name, table(`t${at}`)]));
    const { ok, remove, states } = await shop(kind, { ...old, all: double({ supersedes: names.join(' ') }) });
    await ok('mark', 'all');
    remove('all');
    expect(Object.values(await states()).filter((state) => state === 'superseded')).toHaveLength(150);
  });
});

test.each([
  [{ a: double({}, 'Same-name'), b: double({}, 'same_name') }, /a\.sql:3.*share the receipt gomisql_same_name/s],
  [{ a: double({}, `${'x'.repeat(55)}1`), b: double({}, `${'x'.repeat(55)}2`) }, /share the receipt/],
  [{ a: once({ deploy: DOUBLE, header: '-- #Always: last' }) }, /cannot go with #Always/],
  [{ a: double({}, 'two words') }, /#Once takes one word/],
  [{ a: double({ supersedes: 'items ()' }) }, /a part of items has no name/],
  [{ a: table('a', { verify: 'DELETE FROM a;' }), b: double({ supersedes: 'a (a)' }) }, /no parts to retire/],
])('a file that cannot have its receipt or its parts is an error: %#', async (files, message) => {
  const { exits } = project('sqlite', { items, ...files });
  expect((await exits(2, 'deploy')).err).toMatch(message);
});

test('#Once needs a known dialect', async () => {
  const { raw } = project('sqlite', { items, a: double() });
  expect(await raw(['-b', 'cat', 'deploy'])).toMatchObject({ code: 2, err: expect.stringContaining('#Once needs') });
});
