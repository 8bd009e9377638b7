// The counter vouches for the receipts as a set, whatever is restored or replicated.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { dump, dumpForRestoreInPlace } from '../../support/dump.js';
import { migration, table } from '../../support/gomisql.js';
import { newDatabase, project, SETUPS, SETUPS_OF_TWO } from '../../support/project.js';
import { until } from '../../support/servers.js';
import { DOUBLE, double, items, once, shop } from '../../support/shop.js';
import { subscribeTo } from '../../support/subscriber.js';

const plus = (n) => once({ needs: 'items', deploy: `UPDATE items SET price = price + ${n};` });
const inRanges = (more = '') =>
  once({
    needs: 'items',
    header: '-- #Batch: items.id 1',
    deploy: `${DOUBLE.slice(0, -1)} WHERE id BETWEEN :'batch_first' AND :'batch_last';${more}`,
  });
const dropReceipt = (kind, name) => `DROP ${{ postgres: 'DOMAIN', mysql: 'TABLE' }[kind] ?? 'VIEW'} gomisql_${name};`;

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test.each([[{}], [{ a: plus(0), z: plus('0 * 0') }]])(
    'a receipt that only an earlier restore brought back is stale: %#',
    async (others) => {
      const { ok, exits, db, price, states } = await shop(kind, { ...others, double: double() }, runner);
      await ok('deploy');
      const converted = dumpForRestoreInPlace(db);
      await ok('revert', 'double');
      const reverted = dumpForRestoreInPlace(db);
      db.sql(converted);
      db.sql(reverted);
      expect(Object.entries(await states()).filter(([, state]) => state !== 'deployed')).toEqual([
        ['double', 'drifted'],
      ]);
      await exits(1, 'revert', 'double');
      expect((await exits(1, 'deploy')).err).toMatch(/stale.*hint: was a backup restored/s);
      await ok('unmark', 'double');
      expect([await ok('deploy'), price()]).toEqual(['deployed double\n', 20]);
      await ok('list', '--check');
    },
  );

  test('a receipt too few puts the files without one in doubt, until a person has answered for it', async () => {
    const { ok, exits, db, price, write, states } = await shop(kind, { a: plus(1), double: double() }, runner);
    await ok('deploy');
    db.sql(dropReceipt(kind, 'double'));
    write({ later: plus(100), plain: table('plain') });
    expect((await exits(1, 'deploy')).err).toMatch(/missing.*was this database a subscriber/s);
    await ok('deploy', 'plain');
    await ok('deploy', '--repair', 'later');
    write({ last: plus(1000) });
    expect(await states()).toMatchObject({ a: 'deployed', double: 'drifted', later: 'deployed', last: 'drifted' });
    await ok('mark', 'double');
    expect([await ok('deploy'), price()]).toEqual(['deployed last\n', 1122]);
  });

  test('the counter goes with the last table', async () => {
    const { ok, db } = await shop(kind, { double: double() }, runner);
    await ok('deploy');
    await ok('revert', 'double');
    await ok('revert', 'items');
    expect(db.tables()).toEqual([]);
  });
});

describe.each(KINDS)('%s', (kind) => {
  test('a file without #Once does not go on after a restore has taken its first half back', async () => {
    const { ok, exits, db, write, price } = await shop(kind, { a: plus(0) });
    await ok('deploy');
    const backup = dumpForRestoreInPlace(db);
    const deploy = `${DOUBLE}\nDELETE FROM later;\nCREATE TABLE z (id integer);`;
    write({ z: table('z', { header: '-- #Transaction: off', deploy }) });
    await exits(1, 'deploy');
    db.sql(backup);
    expect((await exits(1, 'deploy', '--resume')).err).toContain('was a backup restored');
    await exits(1, 'deploy', '--repair', 'z');
    db.sql('CREATE TABLE later (id integer);');
    expect([await ok('deploy', '--resume'), price()]).toEqual(['deployed z\n', 20]);
    await ok('list', '--check');
  });

  test('plain SQL from one database fits its twin, and a restore there is still noticed', async () => {
    const staging = await shop(kind, { a: plus(1) });
    const twin = await shop(kind, { a: plus(1) });
    for (const each of [staging, twin]) await each.ok('deploy');
    await twin.ok('unmark', 'a');
    await twin.ok('mark', 'a');
    const backup = dumpForRestoreInPlace(twin.db);
    for (const each of [staging, twin]) each.write({ double: double(), z: plus(3) });
    const script = await staging.ok('deploy', '--sql');
    for (const { db, ok, price } of [staging, twin]) {
      db.sql(script);
      await ok('list', '--check');
      expect([await ok('deploy'), price()]).toEqual(['', 25]);
    }
    twin.db.sql(backup);
    expect(await twin.states()).toMatchObject({ double: 'drifted', z: 'drifted' });

    // Neither a database in doubt, nor one that has had the script, is a twin.
    staging.write({ zz: plus(4) });
    const next = await staging.ok('deploy', '--sql');
    expect([twin.db.trySql(next).stderr, staging.db.trySql(script).stderr]).toEqual(
      Array(2).fill(expect.stringContaining('has other receipts')),
    );
    expect([twin.price(), (await twin.states()).double, await staging.ok('deploy')]).toEqual([
      11,
      'drifted',
      'deployed zz\n',
    ]);
  });
});

describe.each(SETUPS.filter(([kind]) => kind === 'mysql'))('%s with %s', (kind, runner) => {
  test('a dump with the rows from before a program, and its receipt from after, is stale', async () => {
    const file =
      "-- #Dependencies: items\n-- #Once:\n-- #Program: sh -c ': >started; until [ -e go ]; do sleep 0.1; done'\n";
    const { launch, db, path, states } = await shop(kind, { work: file }, runner);
    const deploying = launch('deploy');
    await until(() => existsSync(join(path, 'started')), 'the program to start');
    // A snapshot holds rows, and no definitions.
    const rows = dump(db, '--add-drop-table', '--ignore-table', `${db.name}.gomisql_work`);
    writeFileSync(join(path, 'go'), '');
    expect((await deploying).code).toBe(0);
    db.sql(rows);
    expect((await states()).work).toBe('drifted');
  });
});

describe.each(SETUPS.filter(([kind]) => kind === 'postgres'))('%s with %s', (kind, runner) => {
  async function published(files) {
    const made = await shop(kind, files, runner);
    made.db.sql('INSERT INTO items VALUES (2, 10), (3, 10);');
    await made.ok('deploy');
    const subscriber = subscribeTo(made.db);
    onTestFinished(() => {
      subscriber.promote();
      subscriber.db.drop();
    });
    const prices = () => subscriber.db.rows('SELECT price FROM items ORDER BY id;').join();
    return { ...made, subscriber, prices, onSubscriber: (...args) => made.raw(['-u', subscriber.db.url, ...args]) };
  }

  test.each([
    ['an update', double(), '20,20,20'],
    ['a batch', inRanges(), '20,20,20'],
    ['half a batch', inRanges("\nSELECT '#FAIL' FROM items WHERE id = 3 AND price = 20;"), '20,20,10'],
    [
      'statements',
      double({ header: '-- #Transaction: off', deploy: `${DOUBLE}\nUPDATE items SET id = id;` }),
      '20,20,20',
    ],
  ])('a subscriber follows %s, and does not run that again once it is promoted', async (_, file, expected) => {
    const { run, write, subscriber, prices, onSubscriber } = await published({ a: plus(0) });
    write({ work: file });
    await run('deploy');
    await subscriber.catchUp();
    subscriber.promote();
    expect(await onSubscriber('deploy')).toMatchObject({ code: 1, err: expect.stringContaining('subscriber') });
    expect(prices()).toBe(expected);
  });

  test('the counter is not made where a subscriber would stop at it, and the message has the way', async () => {
    const { exits, ok, db, write, subscriber, prices } = await published({});
    write({ work: inRanges() });
    const [statement] = /CREATE TABLE [^"\n]*/.exec((await exits(1, 'deploy')).err);
    for (const each of [subscriber.db, db]) each.sql(`${statement};`);
    await ok('deploy');
    await subscriber.catchUp();
    expect(prices()).toBe('20,20,20');
  });

  test('a backup from before the counter is noticed, also beside a newer table', async () => {
    const { ok, exits, db, price, write } = await shop(kind, {}, runner);
    const backup = dumpForRestoreInPlace(db);
    write({ archive: table('archive'), double: double({ needs: 'items archive' }) });
    for (let times = 0; times < 2; times++) {
      await ok('deploy', '--repair', 'double');
      expect(price()).toBe(20);
      db.sql(`${times ? 'DROP TABLE archive;' : ''}${backup}`);
      expect((await exits(1, 'revert', 'double')).err).toContain('was a backup restored');
    }
  });

  test('no upkeep, rebuild or whole restore is taken for that', async () => {
    const { ok, db, write, raw } = await shop(kind, { double: double() }, runner);
    await ok('deploy');
    db.sql('VACUUM FULL; ALTER TABLE items ALTER price TYPE bigint; TRUNCATE items; REINDEX TABLE gomisql__counter;');
    await ok('list', '--check');
    const deploy =
      'CREATE TABLE anew AS SELECT *, 1 AS w FROM items;\nDROP TABLE items;\nALTER TABLE anew RENAME TO items;';
    write({ rebuild: migration({ needs: 'double', deploy, verify: 'SELECT w FROM items WHERE 1=0;' }) });
    await ok('deploy');
    await ok('list', '--check');
    const copy = newDatabase(kind);
    copy.sql(dump(db));
    expect((await raw(['-u', copy.url, 'list', '--check'])).code).toBe(0);
    db.sql(dumpForRestoreInPlace(db));
    await ok('list', '--check');
  });

  test('the counter does not keep a Revert from dropping its schema', async () => {
    const schema = migration({
      deploy: 'CREATE SCHEMA app;',
      verify: "SELECT '#FAIL' WHERE to_regnamespace('app') IS NULL;",
      revert: 'DROP SCHEMA app;',
    });
    const { ok, db } = project(kind, { schema, items: `-- #Dependencies: schema\n${items}`, double: double() }, runner);
    db.sql(`ALTER DATABASE ${db.name} SET search_path = app, public;`);
    await ok('deploy');
    await ok('revert', 'double');
    await ok('revert', '--cascade', 'schema');
    expect(db.sql("SELECT count(*) FROM pg_namespace WHERE nspname = 'app';")).toBe('0');
  });
});

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  test('unmark after a run that stopped between a begun receipt and the counter leaves the others sound', async () => {
    const a = migration({ header: '-- #Once:', deploy: 'CREATE TABLE a (id integer);' });
    const { db, ok, exits, states } = project(kind, { a, b: '-- #Once:\n-- #Program: false\n' }, runner);
    await exits(1, 'deploy');
    db.sql('UPDATE gomisql__counter SET number = number - 1;');
    await ok('unmark', 'b');
    expect(await states()).toEqual({ a: 'deployed', b: 'pending' });
  });
});
