import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { deploy } from '../../../src/index.ts';
import { KINDS, SHARED } from '../../support/databases.js';
import { hasRow, migration, writeFiles } from '../../support/gomisql.js';
import { once, printing, valuesOf } from '../../support/production.js';
import { namesLines, project, SETUPS } from '../../support/project.js';
import { until } from '../../support/servers.js';

const ADD_ONE = "UPDATE orders SET v = v + 1 WHERE id BETWEEN :'batch_first' AND :'batch_last';";
const batch = (size, sql = ADD_ONE, more) => once(sql, { header: `-- #Batch: orders.id ${size}`, ...more });

function orders(kind, runner, { type = 'bigint', keys = valuesOf(50, (n) => n * n - 30), file = batch(7) } = {}) {
  const made = project(kind, { fill: file }, runner);
  made.db.sql(
    `CREATE TABLE orders (id ${type} PRIMARY KEY, v integer NOT NULL DEFAULT 0); INSERT INTO orders (id) VALUES ${keys};`,
  );
  return { ...made, tally: () => made.db.rows('SELECT v, count(*) FROM orders GROUP BY v ORDER BY v;') };
}

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  const texts = [
    "''",
    "'a''b'",
    '\'$(x) `y` "z"\'',
    "'Zebra'",
    "'apple'",
    "'é😀'",
    "'line\nbreak'",
    "'10'",
    "'9'",
    "':''batch_last'''",
    "'#FAIL'",
  ];
  const uuid = (n) => `'${(n * 2654435761).toString(16).slice(-8)}-0000-4000-8000-000000000000'`;
  const bytes = (n) => (kind === 'postgres' ? `'\\x00${n}ff'` : `X'00${n}FF'`);
  const KEYS = {
    'numbers with gaps': ['bigint', `${valuesOf(9, (n) => n * n - 30)}, (9223372036854775807), (9223372036854775806)`],
    text: [kind === 'mysql' ? 'varchar(40) CHARACTER SET utf8mb4' : 'text', valuesOf(11, (n) => texts[n - 1])],
    UUIDs: [/postgres|duckdb/.test(kind) ? 'uuid' : 'char(36)', valuesOf(11, uuid)],
    bytes: [{ sqlite: 'blob', postgres: 'bytea', mysql: 'varbinary(9)' }[kind], valuesOf(11, (n) => bytes(n + 10))],
  };

  if (kind === 'duckdb') delete KEYS.bytes;

  test.each(Object.keys(KEYS))('each row is changed once: %s', async (name) => {
    const [type, keys] = KEYS[name];
    const { ok, tally, db } = orders(kind, runner, { type, keys, file: batch(name === 'text' ? 1 : 4) });
    expect(await ok('deploy')).toBe('deployed fill\n');
    await ok('deploy');
    expect(tally()).toEqual(['1|11']);
    expect(db.tables().filter((table) => table.startsWith('gomisql__at'))).toEqual([]);
  });

  test('after an error in a range, a plain deploy goes on with it', async () => {
    const { exits, ok, tally, db, states } = orders(kind, runner, {
      file: batch(7, `${ADD_ONE}\nINSERT INTO seen VALUES (:'batch_first');`),
    });
    db.sql('CREATE TABLE seen (id bigint PRIMARY KEY); INSERT INTO seen VALUES (195);');
    const { err } = await exits(1, 'deploy');
    expect(err).toMatch(/fill\.sql[\s\S]*to go on with the next range/);
    if (namesLines(kind, runner)) expect(err).toMatch(/fill\.sql:6\n.*6 \| INSERT INTO seen/);
    expect(tally()).toEqual(['0|36', '1|14']);
    expect(await states()).toEqual({ fill: 'drifted' });
    await exits(1, 'deploy', '--repair', 'fill');
    expect(tally()).toEqual(['0|36', '1|14']);
    db.sql('DELETE FROM seen;');
    await ok('deploy');
    expect(tally()).toEqual(['1|50']);
  });

  test('after a kill, the other runner goes on', async () => {
    const made = orders(kind, runner);
    const run = made.launch('deploy', '--pause', '1');
    if (SHARED.includes(kind)) {
      await until(() => made.tally().length === 2, 'the first range');
      expect((await made.raw(['-u', made.db.url, 'list'])).out).toBe('running fill\n');
    } else await sleep(3000);
    run.child.kill('SIGKILL');
    await run;
    expect(await made.raw(['-u', made.db.url, 'deploy'])).toMatchObject({ code: 0, out: 'deployed fill\n' });
    expect(made.tally()).toEqual(['1|50']);
  });

  test('it does not go on with another value of a variable', async () => {
    const file = batch(
      7,
      `${ADD_ONE.replace('v + 1', "v + CAST(:'n' AS decimal)")}\nSELECT '#FAIL' FROM orders WHERE v > 0 AND id IN (SELECT id FROM gate);`,
    );
    const { db, raw, exits, cwd, write, tally } = orders(kind, runner, { file });
    const withValue = (n, code) => {
      writeFiles(cwd, { 'gomisql.toml': `[set]\nn = "${n}"\n` });
      write({});
      return exits(code, 'deploy');
    };
    db.sql('CREATE TABLE gate (id bigint); INSERT INTO gate VALUES (195);');
    await withValue(1, 1);
    db.sql('DELETE FROM gate;');
    expect((await withValue(2, 1)).err).toMatch(/some of its ranges are done, with (?:an)?other value/);
    expect((await raw(['-u', db.url, 'deploy', '--resume'])).err).toContain('of the variable n');
    await withValue(1, 0);
    expect(tally()).toEqual(['1|50']);
  });

  test.runIf(SHARED.includes(kind))('rows that keep arriving do not keep it from ending', async () => {
    const { ok, db, tally } = orders(kind, runner, { keys: valuesOf(6, (n) => n), file: batch(2) });
    const run = ok('deploy', '--pause', '0.3');
    let isDone = false;
    run
      .finally(() => {
        isDone = true;
      })
      .catch(() => {});
    await until(() => tally().length === 2, 'the first range');
    for (let id = 100; !isDone; id += 10) {
      db.sql(`INSERT INTO orders (id) VALUES ${valuesOf(10, (n) => id + n)};`);
      await sleep(20);
    }
    await run;
    expect(db.sql('SELECT count(*), max(id) FROM orders WHERE v = 1;')).toBe('6|6');
  });

  test.runIf(kind === 'postgres')('a key survives any style of dates and numbers, or is refused', async () => {
    const keys = valuesOf(12, (n) => `timestamptz '2024-03-01 00:00:00.5Z' + interval '${n} hours'`);
    const { ok, db, tally } = orders(kind, runner, { type: 'timestamptz', keys, file: batch(2) });
    db.sql(
      `ALTER DATABASE ${db.name} SET DateStyle = 'SQL, DMY'; ALTER DATABASE ${db.name} SET TimeZone = 'Asia/Kolkata';`,
    );
    await ok('deploy');
    expect(tally()).toEqual(['1|12']);
    const floats = orders(kind, runner, { type: 'float8', keys: valuesOf(3, (n) => n / 7) });
    expect((await floats.exits(1, 'deploy')).err).toContain('double precision');
  });

  test('a statement without a range changes nothing, and stops no deploy once its file has run', async () => {
    const { exits, ok, tally } = orders(kind, runner, { file: batch(7, `${ADD_ONE}\nUPDATE orders SET v = v + 1;`) });
    expect((await exits(2, 'deploy')).err).toMatch(/fill\.sql:6.*several ranges/s);
    await ok('mark', 'fill');
    expect([await ok('deploy'), tally()]).toEqual(['', ['0|50']]);
  });

  test('a key that is not unique, or is NULL somewhere, changes nothing', async () => {
    const { exits, db, states } = project(kind, { fill: batch(2) }, runner);
    db.sql('CREATE TABLE orders (id integer, v integer); INSERT INTO orders VALUES (1, 0), (NULL, 0);');
    expect((await exits(1, 'deploy')).err).toMatch(/changed nothing\n.*fill\.sql:3\n.*orders\.id is not a unique key/);
    db.sql('CREATE UNIQUE INDEX by_id ON orders (id);');
    expect((await exits(1, 'deploy')).err).toContain('orders.id is NULL in some rows');
    expect(db.sql('SELECT sum(v) FROM orders;')).toBe('0');
    expect(await states()).toEqual({ fill: 'pending' });
  });
});

describe.each(KINDS)('%s', (kind) => {
  test.runIf(SHARED.includes(kind))(
    'the library tells of each range, and the batch ends at the key that was last when it began',
    async () => {
      const { options, db, tally } = orders(kind, 'node', { keys: valuesOf(6, (n) => n * 10), file: batch(2) });
      const rows = [];
      const onEvent = (event) => {
        if (event.type === 'range' && rows.push(event.rows) === 1)
          db.sql('INSERT INTO orders (id) VALUES (15), (35), (70);');
      };
      await deploy({ ...options, onEvent });
      expect(rows).toEqual([2, 4, 6]);
      expect(tally()).toEqual(['0|2', '1|7']);
    },
  );

  test('a mended file needs --resume, and another key is refused', async () => {
    const guard = (id) => `${ADD_ONE}\nSELECT '#FAIL' FROM orders WHERE id = ${id} AND v = 1;`;
    const { exits, write, tally } = orders(kind, 'node', { file: batch(7, guard(195)) });
    await exits(1, 'deploy');
    write({ fill: batch(9, guard(0)).replace('orders.id', 'orders.other').replace('id BETWEEN', 'other BETWEEN') });
    expect((await exits(1, 'deploy', '--resume')).err).toContain('begun with another #Batch');
    write({ fill: batch(9, guard(0)) });
    expect((await exits(1, 'deploy')).err).toContain('--resume');
    await exits(0, 'deploy', '--resume');
    expect(tally()).toEqual(['1|50']);
  });

  test.runIf(SHARED.includes(kind))('a range that meets a lock is tried again', async () => {
    const { run, db, tally } = orders(kind, 'node');
    const deploying = run('deploy', '--pause', '0.5', '--lock-timeout', '1', '--retries', '9');
    await until(() => tally().length === 2, 'the first range');
    const release = await db.hold(
      kind === 'sqlite' ? 'BEGIN IMMEDIATE;' : 'BEGIN; UPDATE orders SET v = v WHERE id = 1906;',
    );
    await printing(deploying, /trying again/);
    await release();
    expect((await deploying).code).toBe(0);
    expect(tally()).toEqual(['1|50']);
  });

  test('the scratch commands run the ranges, and --atomic and --sql refuse', async () => {
    const table = migration({
      header: '-- #Once:',
      deploy:
        'CREATE TABLE orders (id integer PRIMARY KEY, v integer);\nINSERT INTO orders VALUES (1, 40), (2, 41), (3, 42);',
      verify: 'SELECT id FROM orders WHERE 1=0;',
      revert: 'DROP TABLE orders;',
    });
    const more = { needs: 'orders', verify: hasRow('orders WHERE v = 43'), revert: 'UPDATE orders SET v = v - 1;' };
    const { ok, exits } = project(kind, { orders: table, fill: batch(2, ADD_ONE, more) });
    expect(await ok('schema', '--data')).toMatch(/41[\s\S]*42[\s\S]*43/);
    await ok('check');
    expect(await ok('deploy', '-n')).toContain(`-- deploy fill (for each 2 rows of orders.id)\n${ADD_ONE}`);
    await exits(1, 'deploy', '--atomic');
    expect((await exits(1, 'deploy', '--sql')).err).toContain('cannot run the ranges of fill');
    await ok('deploy');
    await ok('diff');
  });
});

test.each([
  [once(ADD_ONE, { header: '-- #Batch: orders 5' }), 'takes a key and a number of rows'],
  [batch(0), 'takes a key and a number of rows'],
  [once(ADD_ONE, { header: '-- #Batch: orders.id; DROP TABLE x 5' }), 'takes a key and a number of rows'],
  [migration({ header: '\n-- #Batch: orders.id 5', deploy: ADD_ONE, verify: 'SELECT 1;' }), '#Batch needs #Once'],
  [batch(5, 'UPDATE orders SET v = 1;'), 'the same rows for every range'],
  [batch(5, `${ADD_ONE}\nCREATE TABLE x (a integer);`), 'only changes rows'],
])('a file that could not change each row once is invalid: %#', async (file, message) => {
  const { err } = await project('sqlite', { fill: file }).exits(2, 'deploy');
  expect(err).toContain('fill.sql:3\n');
  expect(err).toContain(message);
});

const RANGE = "id BETWEEN :'batch_first' AND :'batch_last'";

test.each([
  ['postgres', 'UPDATE totals SET n = n + 1;', 'several ranges'],
  ['postgres', "UPDATE totals SET n = n + 1 WHERE id >= :'batch_first';", 'several ranges'],
  ['postgres', `UPDATE totals SET n = n + 1 WHERE n = 0 OR ${RANGE};`, 'several ranges'],
  ['mysql', `UPDATE totals SET n = n + 1 WHERE ${RANGE} || n < 5;`, 'several ranges'],
  [
    'postgres',
    `WITH x AS (UPDATE totals SET n = n + 1 RETURNING 1) UPDATE orders SET v = 1 WHERE ${RANGE};`,
    'several ranges',
  ],
  ['postgres', `UPDATE orders SET v = v + (SELECT count(*) FROM orders WHERE ${RANGE});`, 'several ranges'],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE CASE WHEN ${RANGE} THEN true ELSE true END;`, 'several ranges'],
  ['mysql', `UPDATE orders LEFT JOIN t ON t.${RANGE} SET v = v + 1;`, 'several ranges'],
  ['postgres', `DELETE FROM totals WHERE id NOT IN (SELECT id FROM orders WHERE ${RANGE});`, 'several ranges'],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE ${RANGE.replace('BETWEEN', 'NOT BETWEEN')};`, 'several ranges'],
  ['postgres', "UPDATE orders SET v = v + 1 WHERE id >= :'batch_first' AND id < :'batch_last';", 'several ranges'],
  ['postgres', "UPDATE orders SET v = v + 1 WHERE id >= :'batch_first' AND v <= :'batch_last';", 'several ranges'],
  [
    'mysql',
    `UPDATE orders o LEFT JOIN (SELECT id FROM orders WHERE ${RANGE}) x ON x.id = o.id SET v = v + 1;`,
    'several ranges',
  ],
  ['mysql', `UPDATE orders SET v = v + 1 WHERE ${RANGE} LIMIT 1;`, 'several ranges'],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE customer_${RANGE};`, 'several ranges'],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE ${RANGE} + 1;`, 'several ranges'],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE NOT orders.${RANGE};`, 'several ranges'],
  [
    'postgres',
    `WITH b AS (SELECT id FROM orders WHERE ${RANGE}) UPDATE orders SET v = v + 1 FROM b;`,
    'several ranges',
  ],
  ['postgres', `UPDATE orders SET v = v + 1 WHERE w IN (SELECT w FROM orders WHERE ${RANGE});`, 'several ranges'],
  [
    'postgres',
    `MERGE INTO s USING orders o ON s.n = o.id AND o.${RANGE} WHEN NOT MATCHED THEN INSERT (n) VALUES (o.id);`,
    'several ranges',
  ],
  ['postgres', `UPDATE orders SET v = o.v * 100 FROM orders o WHERE o.${RANGE};`, 'several ranges'],
  ['mysql', `UPDATE orders, orders o SET orders.v = orders.v * 100 WHERE o.${RANGE};`, 'several ranges'],
  ['postgres', `UPDATE items SET v = v * 100 FROM orders o WHERE o.${RANGE} AND o.v = 1;`, 'several ranges'],
  [
    'postgres',
    `UPDATE items SET v = v * 100 WHERE EXISTS (SELECT 1 FROM orders o WHERE o.${RANGE});`,
    'several ranges',
  ],
  ['postgres', `INSERT INTO a SELECT id FROM orders WHERE ${RANGE} UNION ALL SELECT id FROM items;`, 'several ranges'],
  ['postgres', `UPDATE items SET v = v * 100 WHERE ${RANGE};`, 'several ranges'],
  ['mysql', `UPDATE orders o JOIN items i ON i.order_id = o.id SET i.v = 1 WHERE i.${RANGE};`, 'several ranges'],
  ['postgres', 'SELECT add_one();', 'several ranges'],
  ['postgres', `UPDATE public.orders SET id = id + 100 WHERE ${RANGE};`, 'new values'],
  ['postgres', `UPDATE recent_orders SET v = (SELECT 1 FROM t), (id, w) = (id + 100, 1) WHERE ${RANGE};`, 'new values'],
  ['postgres', `INSERT INTO public.orders SELECT id + 100 FROM orders WHERE ${RANGE};`, 'new values'],
  ['mysql', `UPDATE t JOIN orders o USING (v) SET o.id = o.id + 100 WHERE o.${RANGE};`, 'new values'],
  ['mysql', `REPLACE INTO orders SELECT id + 100, v FROM orders WHERE ${RANGE};`, 'new values'],
  ['sqlite', `UPDATE orders SET rowid = rowid + 100 WHERE ${RANGE};`, 'new values'],
])('%s: the statement %s is refused in a batch', async (kind, sql, message) => {
  const { code, out, err } = await project('sqlite', { fill: batch(5, `${ADD_ONE}\n${sql}`) }).raw([
    '-b',
    kind,
    'check',
    '--static',
  ]);
  expect([code, out + err]).toEqual([1, expect.stringMatching(new RegExp(`fill.sql:6\\n[^]*${message}`))]);
});

test.each([
  [
    'postgres',
    "UPDATE orders o SET v = v + 1 WHERE (a OR b) AND a || b = 'x' AND o.id >= :'batch_first' AND o.id <= :'batch_last';",
  ],
  [
    'postgres',
    "UPDATE orders SET v = 1 WHERE v IS DISTINCT FROM 1 AND (id BETWEEN :'batch_first'::uuid AND CAST(:'batch_last' AS uuid));",
  ],
  ['postgres', `UPDATE orders SET v = CASE WHEN a OR b THEN 1 END WHERE v IS NOT NULL AND ${RANGE} RETURNING id;`],
  ['postgres', `UPDATE items SET v = s.v FROM (SELECT id, v FROM orders WHERE ${RANGE}) s WHERE s.id = order_id;`],
  ['postgres', `WITH gone AS (DELETE FROM orders WHERE ${RANGE} RETURNING *) INSERT INTO archive SELECT * FROM gone;`],
  [
    'postgres',
    `INSERT INTO totals SELECT id, v FROM orders WHERE ${RANGE} ON CONFLICT (id) DO UPDATE SET n = excluded.n;`,
  ],
  ['postgres', "UPDATE orders SET v = 1 WHERE (id <= :'batch_last') AND v < 9 AND :'batch_first' <= id;"],
  [
    'postgres',
    `WITH b AS (SELECT id FROM orders WHERE ${RANGE} FOR UPDATE) UPDATE orders o SET v = 1 FROM b WHERE o.id = b.id;`,
  ],
  ['postgres', `UPDATE orders SET v = (SELECT v FROM rates ORDER BY 1 LIMIT 1) WHERE ${RANGE};`],
  ['postgres', `UPDATE items SET v = 1 WHERE order_${RANGE};`],
  ['postgres', `UPDATE public.orders AS o SET v = r.v FROM rates r WHERE o.${RANGE};`],
  ['postgres', `UPDATE "orders" SET v = (SELECT sum(v) FROM items WHERE order_id = orders.id) WHERE orders.${RANGE};`],
  [
    'postgres',
    `UPDATE orders SET v = s.v FROM (SELECT order_id, sum(v) v FROM items WHERE order_${RANGE} GROUP BY 1) s WHERE s.order_id = orders.id;`,
  ],
  [
    'postgres',
    `MERGE INTO totals t USING (SELECT * FROM orders WHERE ${RANGE}) o ON t.id = o.id WHEN MATCHED THEN UPDATE SET n = 1 WHEN NOT MATCHED THEN INSERT VALUES (o.id);`,
  ],
  ['mysql', `DELETE i FROM items i JOIN orders o ON o.id = i.order_id WHERE o.${RANGE};`],
  ['mysql', `UPDATE orders FORCE INDEX (PRIMARY) SET v = 1 WHERE ${RANGE};`],
  [
    'mysql',
    `INSERT INTO totals (id, n) SELECT id, v FROM orders WHERE ${RANGE} ON DUPLICATE KEY UPDATE n = VALUES(n);`,
  ],
  ['postgres', `SELECT convert_one(id) FROM orders WHERE ${RANGE};`],
  ['mysql', `UPDATE items i JOIN orders o ON o.id = order_id AND o.${RANGE} SET i.v = o.v;`],
  ['mysql', `UPDATE orders o LEFT JOIN rates r USING (kind) SET o.v = r.v WHERE o.${RANGE};`],
  ['sqlite', `DELETE FROM items WHERE order_id IN (SELECT id FROM orders WHERE ${RANGE});`],
])('%s: the statement %s may be in a batch', async (kind, sql) => {
  const { code, err } = await project('sqlite', { fill: batch(5, sql) }).raw(['-b', kind, 'bundle']);
  expect([code, err]).toEqual([0, '']);
});
