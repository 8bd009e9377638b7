// Databases that another tool has migrated, with its table as it leaves it.
import { crc32 } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { imports } from '../../support/importing.js';
import { SETUPS_OF_TWO } from '../../support/project.js';

const STEPS = [
  'CREATE TABLE films (rating integer);\nINSERT INTO films VALUES (1);',
  'UPDATE films SET rating = rating * 2;',
  'UPDATE films SET rating = rating * 3;',
  'CREATE TABLE later (id integer);',
];
const files = (file, text = (sql) => sql) => Object.fromEntries(STEPS.map((sql, at) => [file(at + 1), text(sql)]));

/** Each table says that the first two steps have run; `fail` then says that the third has failed. */
const TOOLS = {
  pairs: {
    files: files((n) => `000${n}_m.up.sql`),
    table:
      'CREATE TABLE schema_migrations (version bigint, dirty boolean); INSERT INTO schema_migrations VALUES (2, false);',
    fail: 'UPDATE schema_migrations SET version = 3, dirty = true;',
  },
  goose: {
    files: files(
      (n) => `00${n}_m.sql`,
      (sql) => `-- +goose Up\n${sql}`,
    ),
    table: `CREATE TABLE goose_db_version (id integer, version_id bigint, is_applied boolean);
      INSERT INTO goose_db_version VALUES (1, 0, true), (2, 1, true), (3, 2, true), (4, 3, true), (5, 3, false);`,
  },
  diesel: {
    files: files((n) => `2020-01-0${n}_m/up.sql`),
    table: `CREATE TABLE __diesel_schema_migrations (version varchar(50), run_on date);
      INSERT INTO __diesel_schema_migrations (version) VALUES ('20200101'), ('20200102');`,
  },
  flyway: {
    files: files((n) => `V1_${n}__m.sql`),
    table: `CREATE TABLE flyway_schema_history (installed_rank integer, version varchar(50), type varchar(20), success boolean);
      INSERT INTO flyway_schema_history VALUES (1, '1.2', 'BASELINE', true);`,
    fail: "INSERT INTO flyway_schema_history VALUES (2, '1.3', 'SQL', false);",
  },
  'sql-migrate': {
    files: files(
      (n) => `${n}-m.sql`,
      (sql) => `-- +migrate Up\n${sql}`,
    ),
    table:
      "CREATE TABLE gorp_migrations (id varchar(99)); INSERT INTO gorp_migrations VALUES ('1-m.sql'), ('2-m.sql');",
  },
  prisma: {
    files: files((n) => `${n}_it's/migration.sql`),
    table: `CREATE TABLE _prisma_migrations (migration_name varchar(99), finished_at date, rolled_back_at date);
      INSERT INTO _prisma_migrations VALUES ('1_it''s', '2020-01-01', NULL), ('2_it''s', '2020-01-01', NULL), ('3_it''s', NULL, '2020-01-01');`,
    fail: "INSERT INTO _prisma_migrations VALUES ('3_it''s', NULL, NULL);",
  },
  drizzle: {
    files: {
      ...files((n) => `m${n}.sql`),
      'meta/_journal.json': JSON.stringify({
        entries: STEPS.map((_, at) => ({ tag: `m${at + 1}`, when: 1700000000001 + at })),
      }),
    },
    table:
      'CREATE TABLE __drizzle_migrations (created_at bigint); INSERT INTO __drizzle_migrations VALUES (1700000000002);',
  },
  numbered: {
    files: files((n) => `${n}_m.sql`),
    table:
      'CREATE TABLE _sqlx_migrations (version bigint, success boolean); INSERT INTO _sqlx_migrations VALUES (1, true), (2, true);',
    fail: 'INSERT INTO _sqlx_migrations VALUES (3, false);',
  },
};

async function imported(kind, given, runner, ...args) {
  const made = imports(kind, given, runner);
  return { ...made, result: await made.summary(0, ...args), rating: () => made.db.sql('SELECT rating FROM films;') };
}

const flywayTable = (rows, name = 'flyway_schema_history') =>
  `CREATE TABLE ${name} (installed_rank integer, version varchar(50), description varchar(200), type varchar(20),
    checksum integer, success boolean);
  INSERT INTO ${name} VALUES ${rows.map((row, at) => `(${at + 1}, ${row}, true)`)};`;
const applied = (version, type = 'SQL') => `'${version}', 'm', '${type}', 0`;
const DATA_LAST = Object.fromEntries(Object.entries(TOOLS.flyway.files).slice(0, 3));

// These tools have no tables in DuckDB.
describe.each(SETUPS_OF_TWO.filter(([kind]) => kind !== 'duckdb'))('%s with %s', (kind, runner) => {
  test.each(runner === 'node' ? Object.keys(TOOLS) : ['pairs', 'prisma'])(
    '%s: a data step runs if its table says so, and once',
    async (tool) => {
      const { db, ok, rating, result } = await imported(kind, TOOLS[tool].files, runner);
      expect(result).toMatchObject({ format: tool, imported: 4 });
      db.sql(STEPS[0] + STEPS[1] + TOOLS[tool].table);
      await ok('deploy');
      db.sql(`DROP TABLE ${/TABLE (\w+)/.exec(TOOLS[tool].table)[1]};`);
      expect([await ok('deploy'), rating()]).toEqual(['', '6']);
    },
  );

  test.each(Object.keys(TOOLS).filter((tool) => TOOLS[tool].fail))('%s: a failed entry is a refusal', async (tool) => {
    const { db, exits, rating } = await imported(kind, TOOLS[tool].files, runner);
    db.sql(STEPS[0] + STEPS[1] + TOOLS[tool].table + TOOLS[tool].fail);
    expect((await exits(1, 'deploy', '--repair')).err).toContain('began it and failed');
    expect(rating()).toBe('2');
  });

  test.each([
    ['the older name of its table', flywayTable([applied('1.1'), applied('1.2')], 'schema_version'), 2],
    ['a baseline above the files', flywayTable([applied('1.10', 'BASELINE')]), 3],
    ['a baseline that is a shorter version', flywayTable([applied('2', 'BASELINE')]), 3],
    [
      'versions that are spelled another way',
      flywayTable([applied('01.1'), applied('1.002.0'), applied('1.3.0.1')]),
      2,
    ],
    ['an undone step', flywayTable([applied('1.1'), applied('1.2'), applied('1.2', 'UNDO_SQL')]), 1],
    [
      'one that ran again',
      flywayTable([applied('1.1'), applied('1.2'), applied('1.2', 'UNDO_SQL'), applied('1.2')]),
      2,
    ],
  ])('Flyway, with %s', async (_, table, ran) => {
    const { db, ok, rating } = await imported(kind, DATA_LAST, runner);
    db.sql(STEPS.slice(0, ran).join('') + table);
    await ok('deploy');
    expect(rating()).toBe('6');
  });

  test("a repeatable file runs only if Flyway's table has another checksum, or it was edited since", async () => {
    const given = { 'V1__m.sql': STEPS[0], 'R__set_rating.sql': 'UPDATE films\r\nSET rating = 7;\n' };
    const checksum = crc32('UPDATE filmsSET rating = 7;') | 0;
    const ratingsWith = async (sum, edit = (text) => text) => {
      const { db, ok, rating, write, read } = await imported(kind, given, runner);
      db.sql(STEPS[0] + flywayTable([applied('1'), `NULL, 'set rating', 'SQL', ${sum}`]));
      write({ R__set_rating: edit(read('migrations/R__set_rating.sql')) });
      await ok('deploy');
      const first = rating();
      db.sql('DROP TABLE flyway_schema_history; UPDATE films SET rating = 9;');
      await ok('deploy');
      return [first, rating()];
    };
    expect(await ratingsWith(checksum)).toEqual(['1', '9']);
    expect(await ratingsWith(checksum + 1)).toEqual(['7', '9']);
    expect(await ratingsWith(checksum, (text) => text.replace('= 7', '= 8'))).toEqual(['8', '9']);
  });

  describe('where the table is not found', () => {
    const RENAMED = `${flywayTable([applied('1.1'), applied('1.2')], 'books')}CREATE TABLE shop_migrations (n integer);`;

    test('data steps stop the deploy, which names them and changes nothing', async () => {
      const { db, exits, ok, states, rating } = await imported(kind, DATA_LAST, runner);
      db.sql(STEPS[0] + STEPS[1] + RENAMED);
      const before = dump(db);
      const { err } = await exits(1, 'deploy', '--repair');
      expect(err).toMatch(/--table \[schema.\]name.*mark V1_2__m V1_3__m -.*\n.*--repair V1_2__m V1_3__m/s);
      if (runner === 'node') expect(err).toMatch(/look like such a record: books, shop_migrations\n/);
      // A receipt of the first step would end the doubt.
      await ok('deploy', 'V1_1__m');
      expect([dump(db), await states()]).toEqual([
        before,
        { V1_1__m: 'deployed', V1_2__m: 'drifted', V1_3__m: 'drifted' },
      ]);
      await ok('mark', 'V1_2__m');
      await ok('deploy');
      expect(rating()).toBe('6');
    });

    test('--table finds it, whatever its name holds', async () => {
      const name = "o'ld 100% $x";
      const { db, ok, rating } = await imported(kind, DATA_LAST, runner, '--table', name);
      db.sql(
        STEPS[0] +
          STEPS[1] +
          flywayTable([applied('1.1'), applied('1.2')], kind === 'mysql' ? `\`${name}\`` : `"${name}"`),
      );
      await ok('deploy');
      expect(rating()).toBe('6');
    });

    test('an empty table of the default name is no record, nor is a Verify that a hotfix broke a sign that nothing ran', async () => {
      const { db, exits } = await imported(
        kind,
        { ...DATA_LAST, 'V1_1__m.sql': 'CREATE TABLE IF NOT EXISTS films (rating integer, n integer);' },
        runner,
      );
      db.sql(`${STEPS[0]}${flywayTable([applied('0')])}DELETE FROM flyway_schema_history;`);
      expect((await exits(1, 'deploy')).err).toContain('no table of the old tool says');
    });

    test('a last step that drops a table is named, and the command in the hint works', async () => {
      const steps = [
        'CREATE TABLE a (n integer);\nCREATE TABLE b (n integer);',
        'CREATE TABLE c (n integer);',
        'DROP TABLE b;',
      ];
      const { db, exits, ok } = await imported(
        kind,
        Object.fromEntries(steps.map((sql, at) => [`${at + 1}_m.sql`, sql])),
        runner,
      );
      db.sql(steps.join(''));
      const { err } = await exits(1, 'deploy');
      const names = /mark (.*3_m)/.exec(err)[1].split(' ');
      await ok('mark', ...names);
      await ok('deploy');
      await ok('list', '--check');
      expect(db.tables().filter((name) => name.length === 1)).toEqual(['a', 'c']);
    });

    test('a database that gomisql began, or that only has tables of others, just goes on', async () => {
      const given = { ...DATA_LAST, 'V1_1__m.sql': 'CREATE TABLE films (rating integer);' };
      const { db, ok, rating } = await imported(kind, given, runner);
      db.sql('CREATE TABLE others (n integer);');
      await ok('deploy', 'V1_1__m');
      db.sql('INSERT INTO films VALUES (1);');
      await ok('deploy');
      expect(rating()).toBe('6');
    });
  });

  test('a step that the table leaves out is not marked because a hotfix made its column', async () => {
    const given = {
      'V1__m.sql': STEPS[0],
      'V2__m.sql': 'ALTER TABLE films ADD stars integer;\nUPDATE films SET stars = rating;',
    };
    const { db, exits } = await imported(kind, given, runner);
    db.sql(`${STEPS[0]}${flywayTable([applied('1')])}ALTER TABLE films ADD stars integer;`);
    expect((await exits(1, 'deploy')).err).toContain('such as a hotfix');
  });

  test("Drizzle's skipped step is drift, and a table that begins later is a baseline", async () => {
    const { db, exits, ok, rating } = await imported(kind, TOOLS.drizzle.files, runner);
    db.sql(`${STEPS[0]}${STEPS[2]}CREATE TABLE __drizzle_migrations (created_at bigint);
      INSERT INTO __drizzle_migrations VALUES (1700000000001), (1700000000003);`);
    expect((await exits(1, 'deploy')).err).toMatch(/does not list m2, and has gone past it/);
    db.sql('DELETE FROM __drizzle_migrations WHERE created_at = 1700000000001;');
    await ok('deploy');
    expect(rating()).toBe('3');
  });

  test('once there are receipts, a later step that was made by hand does not hide a data step', async () => {
    const { db, ok, exits, rating } = await imported(kind, TOOLS.numbered.files, runner);
    await ok('deploy', '1_m');
    db.sql(STEPS[3]);
    await exits(1, 'deploy');
    await ok('deploy', '--repair', '2_m', '3_m');
    expect(rating()).toBe('6');
  });

  test('without a table, a later step shows that it ran; but not against the word of a table', async () => {
    const { db, ok, exits, rating, result } = await imported(kind, TOOLS.numbered.files, runner);
    expect(result.needMark).toEqual(['2_m', '3_m']);
    db.sql(STEPS.join('') + TOOLS.numbered.table);
    await exits(1, 'deploy');
    db.sql('DROP TABLE _sqlx_migrations;');
    expect([await ok('deploy'), rating()]).toEqual(['marked 1_m\nmarked 2_m\nmarked 3_m\n', '6']);
  });
});

test.each(KINDS)("%s: a history that refers to the old tool's table imports, and each cut is named", async (kind) => {
  const up =
    'CREATE TABLE a (id integer);\nCREATE VIEW v AS SELECT version FROM schema_migrations;\nDELETE FROM schema_migrations;';
  const { ok, result, read } = await imported(kind, { '1_a.up.sql': up });
  expect(result.notes).toMatchObject([{ line: 3, message: expect.stringContaining('DELETE FROM schema_migrations') }]);
  expect(read('migrations/1_a.sql').split('#Verify')[1]).not.toContain('schema_migrations');
  await ok('deploy');
  await ok('list', '--check');
});
