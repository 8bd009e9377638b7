// Databases that another tool has migrated, with its table as it leaves it.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../support/databases.js';
import { writeFiles } from '../support/gomisql.js';
import { project, SETUPS } from '../support/project.js';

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

async function imported(kind, given, runner) {
  const made = project(kind, {}, runner);
  rmSync(made.path, { recursive: true });
  writeFiles(join(made.cwd, 'old'), given);
  const { out, err, code } = await made.raw(['-u', made.db.url, 'import', 'old', '--json']);
  expect(code, err).toBe(0);
  return { ...made, result: JSON.parse(out), rating: () => made.db.sql('SELECT rating FROM films;') };
}

describe.each(SETUPS)('%s with %s', (kind, runner) => {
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
