// Files that suggest has completed, and what may happen to them and to their database later.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SERVERS, TWO_KINDS } from '../../support/databases.js';
import { migration } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

/** Each Deploy depends on the one before, and is named 01, 02 and so on. */
async function history(kind, ...deploys) {
  const given = project(kind);
  const author = async (name, needs, deploy, ...flags) => {
    given.write({ [name]: migration({ needs, deploy }) });
    await given.ok('suggest', name, '--write', ...flags);
    return given.read(`migrations/${name}.sql`);
  };
  const texts = [];
  for (const [at, deploy] of deploys.entries()) texts.push(await author(`0${at + 1}`, at ? `0${at}` : '', deploy));
  return { ...given, author, texts, remove: (name) => rmSync(join(given.path, `${name}.sql`)) };
}

const ITEMS = 'CREATE TABLE items (id integer, price integer);';

describe.each(TWO_KINDS)('%s', (kind) => {
  const retype = (type, using) =>
    kind === 'postgres'
      ? `ALTER TABLE items ALTER price TYPE ${type}${using ? ` USING ${using}` : ''};`
      : `ALTER TABLE items MODIFY price ${type};${using ? `\nUPDATE items SET price = ${using};` : ''}`;

  test('a column that was dropped and added again keeps its data under the old release', async () => {
    const { ok, db, remove, texts } = await history(
      kind,
      ITEMS,
      'ALTER TABLE items DROP COLUMN price;',
      'ALTER TABLE items ADD COLUMN price integer;',
    );
    expect(texts[0]).not.toContain('#Once');
    expect(texts[2]).toMatch(/^-- #Supersedes: 02.*\n-- #Once: 03 \w{8}\n/);
    await ok('deploy');
    db.sql('INSERT INTO items VALUES (1, 5);');
    remove('03');
    expect([await ok('deploy'), db.sql('SELECT price FROM items;')]).toEqual(['', '5']);
  });

  test('a Verify that a merge has superseded is named again, for a release from before the merge', async () => {
    const { ok, author, write, remove, db } = await history(kind, ITEMS, 'ALTER TABLE items DROP COLUMN price;');
    const mine = await author('mine', '01', 'CREATE TABLE logs (id integer);');
    write({ mine: `-- #Supersedes: 02\n${mine}` });
    expect(await author('new', 'mine', 'ALTER TABLE items ADD COLUMN price integer;')).toMatch(/^-- #Supersedes: 02/);
    await ok('deploy');
    db.sql('INSERT INTO items VALUES (1, 5);');
    write({ mine });
    remove('new');
    expect([await ok('deploy'), db.sql('SELECT price FROM items;')]).toEqual(['', '5']);
  });

  test('a renamed table does not come back under the old release', async () => {
    const { ok, db, remove } = await history(kind, ITEMS, 'ALTER TABLE items RENAME TO goods;');
    await ok('deploy');
    remove('02');
    expect(await ok('deploy')).toBe('');
    expect(db.tables()).not.toContain('items');
  });

  test('a column that is replaced in two steps is converted in a database that has had neither', async () => {
    const { ok, db } = await history(
      kind,
      ITEMS,
      'ALTER TABLE items ADD COLUMN cents integer;\nUPDATE items SET cents = price * 100;',
      'ALTER TABLE items DROP COLUMN price;\nALTER TABLE items RENAME COLUMN cents TO price;',
    );
    await ok('deploy', '01');
    db.sql('INSERT INTO items VALUES (1, 5);');
    expect([await ok('deploy'), db.sql('SELECT price FROM items;')]).toEqual(['deployed 02\ndeployed 03\n', '500']);
    await ok('check');
  });

  test('the application may edit what was seeded, and no variable reaches a file', async () => {
    const users = "CREATE TABLE users (name varchar(20), pw varchar(20));\nINSERT INTO users VALUES ('guest', '');";
    const { ok, db, author } = await history(kind, users);
    const set = ['--set', 'pw=hunter2'];
    const text = await author('02', '01', "INSERT INTO users VALUES ('admin', :'pw');", ...set);
    expect(text).not.toMatch(/hunter2|#Verify/);
    await ok('deploy', ...set);
    db.sql("UPDATE users SET pw = 'other', name = 'renamed';");
    const more = await author('03', '02', "ALTER TABLE users ADD COLUMN hint varchar(20) DEFAULT :'pw';", ...set);
    expect(more).not.toContain('hunter2');
    expect([await ok('deploy', ...set), db.sql('SELECT count(*) FROM users;')]).toEqual(['deployed 03\n', '2']);
  });

  test("the Revert of a seed deletes none of the application's rows", async () => {
    const tables =
      'CREATE TABLE tags (name varchar(9));\nCREATE TABLE roles (id integer PRIMARY KEY, name varchar(9));';
    const seeds = ["INSERT INTO tags VALUES ('new');", "INSERT INTO roles (id, name) VALUES (1, 'new');"];
    const { ok, db, texts } = await history(kind, tables, ...seeds);
    expect(texts[1]).not.toContain('#Revert');
    await ok('deploy');
    db.sql("INSERT INTO roles VALUES (2, 'new');");
    await ok('revert', '03');
    expect(db.sql('SELECT id FROM roles;')).toBe('2');
  });

  test('dropping one of sixty things takes a short file, and branches that drop others merge as they are', async () => {
    const create = (_, at) => `CREATE TABLE t${at} (id integer);\nCREATE INDEX i${at} ON t${at} (id);`;
    const { ok, exits, db, author, remove, write } = await history(kind, Array.from({ length: 30 }, create).join('\n'));
    const left = await author('left', '01', `DROP INDEX i1${kind === 'mysql' ? ' ON t1' : ''};`);
    expect(left).toContain('-- #Supersedes: 01 (i1)\n');
    expect(left.split('\n').length).toBeLessThanOrEqual(20);
    remove('left');
    await author('right', '01', 'DROP TABLE t2;');
    write({ left });
    await ok('deploy');
    await ok('list', '--check');
    db.sql(`DROP INDEX i3${kind === 'mysql' ? ' ON t3' : ''};`);
    await exits(1, 'list', '--check');
  });

  test('a changed view gets a receipt, and no test of how a server prints it', async () => {
    const view = (where) => `VIEW cheap AS SELECT id FROM items WHERE price < ${where};`;
    const again = kind === 'sqlite' ? `DROP VIEW cheap;\nCREATE ${view(9)}` : `CREATE OR REPLACE ${view(9)}`;
    const { texts } = await history(kind, `${ITEMS}\nCREATE ${view(5)}`, again);
    expect(texts[1]).toContain('#Once: 02');
    expect(texts[1]).not.toContain('#Verify');
  });

  test('check finds a Verify that passes in any earlier state, and each file that can run twice', async () => {
    const { run, write } = await history(kind, ITEMS, 'ALTER TABLE items ADD COLUMN fax integer;');
    const columns = {
      duckdb: 'duckdb_columns WHERE column_name',
      sqlite: "pragma_table_xinfo('items') WHERE name",
      postgres: "pg_attribute WHERE attrelid = to_regclass('items') AND attname",
      mysql: 'information_schema.columns WHERE table_schema = DATABASE() AND column_name',
    }[kind];
    const verify = `SELECT 1 FROM items WHERE 1=0;\nSELECT '#FAIL' WHERE EXISTS (SELECT 1 FROM ${columns} = 'fax');`;
    write({ '03': migration({ supersedes: '02', deploy: 'ALTER TABLE items DROP COLUMN fax;', verify }) });
    const { findings } = JSON.parse((await run('check', '--json')).out);
    expect(findings).toContainEqual(
      expect.objectContaining({
        rule: 'verify-passes-early',
        migration: '03',
        message: expect.stringContaining('after 01'),
      }),
    );
    expect(findings.filter(({ rule }) => rule === 'can-run-twice').map((each) => each.migration)).toEqual(['03']);
  });

  if (!SERVERS.includes(kind)) return;

  test('a counter that is set beside an index is not set again when the index is dropped by hand', async () => {
    const [type, restart, drop] =
      kind === 'postgres'
        ? ['serial', 'ALTER SEQUENCE orders_id_seq RESTART WITH 1000;', 'DROP INDEX by_day;']
        : ['int AUTO_INCREMENT', 'ALTER TABLE orders AUTO_INCREMENT = 1000;', 'DROP INDEX by_day ON orders;'];
    const orders = `CREATE TABLE orders (id ${type} PRIMARY KEY, day integer);`;
    const { ok, exits, db } = await history(kind, orders, `${restart}\nCREATE INDEX by_day ON orders (day);`);
    await ok('deploy');
    db.sql(`INSERT INTO orders (day) VALUES (1); DELETE FROM orders; ${drop}`);
    await exits(1, 'deploy');
    db.sql('INSERT INTO orders (day) VALUES (2);');
    expect(db.sql('SELECT id FROM orders;')).toBe('1001');
  });

  test('a conversion is not repeated after a hotfix, nor by an old release', async () => {
    const { ok, exits, db, author, remove, states, texts } = await history(
      kind,
      ITEMS,
      retype('decimal(10,2)', 'price / 100.0'),
    );
    expect(texts[1]).not.toContain('#Revert');
    await ok('deploy', '01');
    db.sql('INSERT INTO items VALUES (1, 1999);');
    await ok('deploy');
    db.sql(retype('decimal(12,2)'));
    await exits(1, 'deploy');
    expect((await states())['02']).toBe('drifted');
    await author('03', '02', retype('decimal(14,2)'));
    expect(await ok('deploy')).toBe('deployed 03\n');
    remove('03');
    expect([await ok('deploy'), db.sql('SELECT price FROM items;')]).toEqual(['', '19.99']);
  });

  test('a Deploy that the server commits half of is not run again, nor taken as done', async () => {
    const unique = `CREATE UNIQUE INDEX ${kind === 'postgres' ? 'CONCURRENTLY ' : ''}one ON items (price);`;
    const { ok, exits, db } = await history(kind, ITEMS, `UPDATE items SET price = price * 100;\n${unique}`);
    await ok('deploy', '01');
    db.sql('INSERT INTO items VALUES (1, 5), (2, 5);');
    await exits(1, 'deploy');
    db.sql('DELETE FROM items WHERE id = 2;');
    expect((await exits(1, 'deploy')).err).toContain('partly applied');
    expect(db.sql('SELECT price FROM items;')).toBe('500');
  });

  if (kind !== 'postgres') return;

  test('two branches each add a label', async () => {
    const { ok, author, remove, write } = await history(kind, `${ITEMS}\nCREATE TYPE mood AS ENUM ('sad');`);
    const left = await author('left', '01', "ALTER TYPE mood ADD VALUE 'fine';");
    remove('left');
    await author('right', '01', "ALTER TYPE mood ADD VALUE 'happy';");
    write({ left });
    expect(await ok('deploy')).toBe('deployed 01\ndeployed left\ndeployed right\n');
  });

  test("a tenant does not take another schema's table or receipt for its own", async () => {
    const { ok, db } = await history(
      kind,
      ITEMS,
      'INSERT INTO items VALUES (1, 5);',
      'CREATE TABLE public.shared (id integer);',
    );
    await ok('deploy');
    db.sql('CREATE SCHEMA tenant;');
    const tenant = ['--init', 'SET search_path = tenant, public'];
    expect(await ok('deploy', '--repair', '02', ...tenant)).toBe('deployed 01\ndeployed 02\n');
    await ok('list', '--check', ...tenant);
    expect(db.sql('SELECT count(*) FROM public.items UNION ALL SELECT count(*) FROM tenant.items;')).toBe('1\n1');
  });

  test('no Verify looks for a partition, and no Revert leaves a grant', async () => {
    const events = `CREATE TABLE events (day integer) PARTITION BY RANGE (day);
CREATE TABLE events_1 PARTITION OF events FOR VALUES FROM (1) TO (2);`;
    const { ok, db, texts } = await history(
      kind,
      events,
      'ALTER TABLE events ADD note text;\nGRANT SELECT ON events TO PUBLIC;',
    );
    expect(texts[1]).toContain('REVOKE SELECT ON events FROM PUBLIC;');
    await ok('deploy');
    db.sql('DROP TABLE events_1;');
    await ok('list', '--check');
  });
});
