// What happens to a database over the years must never skip or repeat a Deploy.
import { describe, expect, test } from 'vitest';
import { KINDS, SHARED } from '../../support/databases.js';
import { dumpForRestoreInPlace } from '../../support/dump.js';
import { gomisql, migration, table } from '../../support/gomisql.js';
import { SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';
import { DOUBLE, double, items, once, shop } from '../../support/shop.js';

const seed = (word, id = 2) => once({ needs: 'items', deploy: `INSERT INTO items VALUES (${id}, 1);` }, word);
const hasColumn = (name) => `SELECT items.${name} FROM items WHERE 1=0;`;

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test('a receipt that outlives a restore in place is stale, also once the counter has moved on', async () => {
    const { ok, exits, db, write, price, states } = await shop(kind, { seed: seed() }, runner);
    await ok('deploy');
    const backup = dumpForRestoreInPlace(db);
    write({ double: double() });
    await ok('deploy');
    db.sql(backup);
    write({ other: seed('', 3) });
    await ok('deploy', 'other');
    for (const more of [[], ['--repair']])
      expect((await exits(1, 'deploy', ...more)).err).toMatch(
        /stale.*was a backup restored.* mark double.*unmark double.*--repair double/s,
      );
    expect([price(), await states()]).toMatchObject([10, { seed: 'deployed', double: 'drifted', other: 'deployed' }]);
    await ok('deploy', '--repair', 'double');
    expect([await ok('deploy'), price()]).toEqual(['', 20]);
  });

  test('a receipt under another counter is stale, though its number is one that the backup has given out', async () => {
    const { ok, exits, db, write, price } = await shop(kind, { seed: seed(), other: seed('', 3) }, runner);
    await ok('deploy');
    // The backup's counter has given out three numbers, and its receipts have the last two.
    await ok('unmark', 'other');
    await ok('mark', 'other');
    const backup = dumpForRestoreInPlace(db);
    await ok('unmark', 'seed', 'other');
    write({ double: double() });
    await ok('deploy', 'double');
    db.sql(backup);
    expect((await exits(1, 'deploy')).err).toContain('the receipt of double is stale');
    await ok('deploy', '--repair', 'double');
    await ok('list', '--check');
    expect(price()).toBe(20);
  });

  test('the deploy that makes the counter warns of older backups, and no later one does', async () => {
    const { exits, write } = await shop(kind, { seed: seed() }, runner);
    expect((await exits(0, 'deploy')).err).toMatch(/gomisql__counter.*take a new one/s);
    write({ double: double() });
    expect((await exits(0, 'deploy')).err).not.toContain('gomisql__counter');
  });

  test('after all tables are dropped, the advice brings them back with their seed', async () => {
    const { ok, run, db } = await shop(kind, { seed: seed() }, runner);
    await ok('deploy');
    db.sql(
      db
        .tables()
        .map((name) => `DROP TABLE ${name};`)
        .join('\n'),
    );
    const { code, err } = await run('deploy');
    // On MySQL a receipt is a table, and has gone too.
    expect(code).toBe(kind === 'mysql' ? 0 : 1);
    if (code !== 0) await ok('deploy', '--repair', ...err.match(/--repair (.*?) -[ua] /)[1].split(' '));
    await ok('deploy');
    expect(db.rows('SELECT id FROM items;')).toEqual(['2']);
  });

  test('after all tables are dropped, a squash that was never marked is repaired as one file', async () => {
    const seed = once({ needs: 'items', deploy: 'INSERT INTO items VALUES (2, 7);' });
    const { ok, exits, raw, db, write } = await shop(kind, { seed }, runner);
    await ok('deploy');
    expect(await raw(['-u', db.url, 'squash', 'seed'])).toMatchObject({ code: 0 });
    db.sql('DROP TABLE items; DROP TABLE gomisql__counter;');
    write({});
    expect((await exits(1, 'deploy')).err).toContain('deploy --repair seed');
    await ok('deploy', '--repair', 'seed');
    await ok('list', '--check');
    expect(db.sql('SELECT id, price FROM items;')).toBe('2|7');
  });

  test('a table that a repair makes anew does not pass for seeded', async () => {
    const { ok, exits, db } = await shop(kind, { seed: seed() }, runner);
    await ok('deploy');
    db.sql('DROP TABLE items;');
    await exits(1, 'deploy', '--repair');
    await ok('deploy', '--repair', 'items', 'seed');
    expect(db.rows('SELECT id FROM items;')).toEqual(['2']);
  });

  test('a hotfix that did part of a file does not mark it', async () => {
    const [add, fill] = ['ALTER TABLE items ADD COLUMN cents integer;', 'UPDATE items SET cents = price * 100;'];
    const cents = once({ needs: 'items', deploy: `${add}\n${fill}`, verify: hasColumn('cents') }, 'cents 0123abcd');
    const { ok, exits, db, receipts } = await shop(kind, { cents }, runner);
    db.sql(add);
    expect((await exits(1, 'deploy')).err).toMatch(/hotfix.*mark cents.*--repair cents/s);
    expect(receipts()).toEqual([]);
    db.sql(fill);
    await ok('mark', 'cents');
    expect(await ok('deploy')).toBe('');
  });

  test.each(['', 'theirs 0123abcd'])('a #Supersedes from a merge does not mark the file %j', async (word) => {
    const mine = { needs: 'items', deploy: 'ALTER TABLE items ADD COLUMN a integer;', verify: hasColumn('a') };
    const { ok, exits, write, price } = await shop(kind, { mine: once(mine) }, runner);
    await ok('deploy');
    write({ mine: once({ ...mine, supersedes: 'theirs' }), theirs: double({}, word) });
    expect((await exits(1, 'deploy')).err).toMatch(/merge.*--repair theirs/s);
    await ok('deploy', '--repair', 'theirs');
    expect([await ok('deploy'), price()]).toEqual([expect.not.stringContaining('deployed'), 20]);
  });

  test("another project's receipt of the same word is not taken for this one's", async () => {
    const { ok, exits, write, db } = await shop(kind, { seed: seed('seed') }, runner);
    await ok('deploy');
    write({ seed: seed('seed', 3) });
    expect((await exits(1, 'deploy')).err).toContain('another word');
    write({ seed: seed('seed 0123abcd', 3) });
    await exits(1, 'deploy');
    await ok('deploy', '--repair', 'seed');
    expect([await ok('deploy'), db.rows('SELECT id FROM items ORDER BY 1;')]).toEqual(['', ['1', '2', '3']]);
  });

  test('whatever words an absence is asked in, it does not hide a conversion', async () => {
    const count = {
      duckdb: "(SELECT count(*) FROM duckdb_columns WHERE table_name = 'backup')",
      sqlite: "(SELECT count(*) FROM pragma_table_info('backup'))",
      postgres: "num_nonnulls(to_regclass('backup'))",
      mysql:
        "(SELECT count(*) FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = 'backup')",
    }[kind];
    const deploy = `CREATE TABLE backup AS SELECT * FROM items;\n${DOUBLE}`;
    const convert = migration({ needs: 'items', deploy, verify: 'SELECT 1 FROM backup WHERE 1=0;' });
    const tidy = migration({
      supersedes: 'convert',
      deploy: 'DROP TABLE backup;',
      verify: `SELECT '#FAIL' WHERE ${count} > 0;`,
    });
    const { ok, exits, price } = await shop(kind, { convert, tidy }, runner);
    expect((await exits(1, 'deploy')).err).toContain('--repair convert tidy');
    expect(price()).toBe(10);
    await exits(1, 'list', '--check');
    await ok('deploy', '--repair', 'convert', 'tidy');
    expect(price()).toBe(20);
  });

  test('an edit of a deployed Deploy stops runs until it is marked, unless it is of comments and space', async () => {
    const { ok, exits, write, price } = await shop(kind, { double: double() }, runner);
    await ok('deploy');
    write({ double: double({ deploy: '-- In cents.\nUPDATE items\n  SET price=price*2 /* twice */;' }) });
    expect(await ok('deploy')).toBe('');
    write({ double: double({ deploy: `${DOUBLE}\nUPDATE items SET price = price + 1;` }) });
    expect((await exits(1, 'deploy')).err).toMatch(/edited.*mark double/s);
    await exits(1, 'list', '--check');
    expect([await ok('mark', 'double'), await ok('deploy'), price()]).toEqual(['marked double\n', '', 20]);
  });

  test('list mentions a receipt without a file, and unmark takes it away and runs nothing', async () => {
    const files = { double: double(), seed: seed('seed 0123abcd') };
    const { ok, exits, remove, price, receipts, hasCounter, states } = await shop(kind, files, runner);
    await ok('deploy');
    remove('seed');
    expect((await exits(0, 'list', '--check')).err).toMatch(/receipt.*seed/);
    await exits(2, 'unmark', 'sed');
    expect(await ok('unmark', 'seed')).toBe('unmarked seed\n');
    expect((await exits(0, 'list')).err).not.toContain('seed');
    await ok('unmark', 'double');
    expect([price(), receipts(), hasCounter(), (await states()).double]).toEqual([20, [], true, 'pending']);
  });
});

describe.each(KINDS)('%s', (kind) => {
  test('a dry run names each file that the run would mark, and writes nothing', async () => {
    const { ok, write, receipts } = await shop(kind, { a: table('a') });
    await ok('deploy');
    write({ a: table('a', { header: '-- #Once:' }) });
    expect([await ok('deploy', '--dry-run'), receipts()]).toEqual([expect.stringMatching(/^-- mark a:/), []]);
    expect(JSON.parse(await ok('deploy', '--dry-run', '--json')).marked).toEqual(['a']);
    expect([await ok('deploy'), receipts()]).toEqual(['marked a\n', ['gomisql_a']]);
  });

  test.runIf(SHARED.includes(kind))('a begun receipt is running for as long as its run holds the lock', async () => {
    const { db, cwd, write, states, price } = await shop(kind, {});
    write({ double: double({ deploy: `${DOUBLE}\n${db.sleep(4)}`, header: '-- #Transaction: off' }) });
    const run = gomisql(['-u', db.url, 'deploy'], { cwd });
    await until(() => price() === 20, 'the Deploy to begin');
    expect((await states()).double).toBe('running');
    expect([(await run).code, (await states()).double]).toEqual([0, 'deployed']);
  });

  test('a name with a space gets a #Supersedes that can be read', async () => {
    const drop = migration({ needs: '"add logs"', deploy: 'DROP TABLE logs;' });
    const { ok, states } = await shop(kind, { 'add logs': table('logs'), drop });
    await ok('suggest', 'drop', '--write');
    await ok('deploy');
    expect(await states()).toMatchObject({ 'add logs': 'superseded', drop: 'deployed' });
  });

  test('after a squash, a new file may have the name of an old one', async () => {
    const { ok, write, price } = await shop(kind, { backfill: double(), last: table('last', { needs: 'backfill' }) });
    await ok('deploy');
    await ok('squash', 'last');
    await ok('deploy');
    write({ backfill: migration({ needs: 'last', deploy: DOUBLE }) });
    await ok('suggest', 'backfill', '--write');
    expect([await ok('deploy'), price()]).toEqual(['deployed backfill\n', 40]);
  });

  test("a database with my branch and without main's conversion is not marked as past main's squash", async () => {
    const mine = { needs: 'items', deploy: 'ALTER TABLE items ADD COLUMN a integer;', verify: hasColumn('a') };
    const { ok, exits, write, remove, price } = await shop(kind, { mine: once(mine) });
    await ok('deploy');
    remove('mine');
    write({ items, convert: double() });
    await ok('squash', 'convert');
    write({ mine: once({ ...mine, needs: 'convert', supersedes: 'convert' }) });
    const [, folder] = (await exits(1, 'deploy')).err.match(/-p (\S+) deploy/);
    expect(price()).toBe(10);
    await ok('-p', folder, 'deploy');
    await ok('deploy');
    expect(price()).toBe(20);
  });

  test('a squash of 1,200 files with long names leaves a receipt that an old release reads', async () => {
    const nameOf = (at) => `${String(at).padStart(4, '0')}-${'a-name-that-goes-on-'.repeat(5)}`;
    const step = (at) =>
      once({ needs: at > 0 ? nameOf(at - 1) : 'items', deploy: `DELETE FROM items WHERE id = -${at};` });
    const files = Object.fromEntries(Array.from({ length: 1200 }, (_, at) => [nameOf(at), step(at)]));
    const { ok, raw, db } = await shop(kind, files);
    await ok('squash', nameOf(1199));
    db.sql('DROP TABLE items;');
    await ok('deploy');
    const { out } = await raw(['-u', db.url, '-p', `migrations/squashed-${nameOf(1199)}`, 'list']);
    expect(out.match(/^superseded /gm)).toHaveLength(1201);
  });
});
