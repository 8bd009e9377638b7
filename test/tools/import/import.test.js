import { chmodSync, existsSync, lstatSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, ONE_KIND, TWO_KINDS } from '../../support/databases.js';
import { imports } from '../../support/importing.js';
import { newDatabase } from '../../support/project.js';

// The second needs the first, and sorts before it as text.
const [A, B] = ['-- Kept.\nCREATE TABLE a (id integer)', 'ALTER TABLE a ADD COLUMN b integer'];
const [UNDO_A, UNDO_B] = ['DROP TABLE a', 'ALTER TABLE a DROP COLUMN b'];
const each = (files, [first, second] = ['2_a', '10_b']) => ({
  ...files(first, A, UNDO_A),
  ...files(second, B, UNDO_B),
});
const marked = (up, down, names) =>
  each((name, deploy, revert) => ({ [`${name}.sql`]: `${up}\n${deploy};\n${down}\n${revert};\n` }), names);
const PADDED = ['02_a', '10_b'];

const FORMATS = {
  dbmate: marked('-- migrate:up', '-- migrate:down'),
  goose: marked('-- +GOOSE up\n-- +goose StatementBegin', '-- +goose StatementEnd\n-- +goose Down'),
  'sql-migrate': marked('-- +migrate Up', '-- +migrate Down'),
  rambler: marked('-- rambler up', '-- rambler down', PADDED),
  prana: {
    ...marked('-- name: up', 'GO\n-- name: down'),
    '00060524000000_setup.sql': '-- name: up\nCREATE TABLE migrations (id text);',
  },
  dbm: marked('', '!========================!'),
  pairs: each((name, up, down) => ({
    [`${name}.up.sql`]: `${up};\nINSERT INTO _migrations (id) VALUES (1);`,
    [`${name}.down.sql`]: down,
  })),
  diesel: each((name, up, down) => ({ [`${name}/up.sql`]: up, [`${name}/down.sql`]: down }), PADDED),
  flyway: each((name, up, down) => ({ [`V${name}.sql`]: up, [`U${name}.sql`]: down }), ['1_2__a', '1.10__b']),
  snaql: each(
    (name, up, down) => ({
      [`${name}.apply.sql`]: `{% sql 'x' %}\n${up}\n{% endsql %}`,
      [`${name}.revert.sql`]: `{% sql 'y' %}${down}{% endsql %}`,
    }),
    PADDED,
  ),
  sqitch: {
    'sqitch.plan':
      '%project=p\nz 2020-01-01T00:00:00Z x <x@example.com>\nb [z] 2020-01-01T00:00:00Z x <x@example.com>\n',
    ...each(
      (name, up, down) => ({ [`deploy/${name}.sql`]: `BEGIN;\n${up};\nCOMMIT;`, [`revert/${name}.sql`]: down }),
      ['z', 'b'],
    ),
  },
  prisma: {
    ...each((name, up, down) => ({ [`${name}/migration.sql`]: up, [`${name}/down.sql`]: down }), ['10_a', '2_b']),
    'migration_lock.toml': '',
  },
  drizzle: {
    'meta/_journal.json': JSON.stringify({
      entries: [
        { tag: 'z', when: 1 },
        { tag: 'b', when: 2 },
      ],
    }),
    'meta/0000_snapshot.json': '{}',
    'z.sql': `${A}--> statement-breakpoint\nCREATE INDEX a_id ON a (id)`,
    'b.sql': B,
  },
  'node-pg-migrate': marked('-- Up Migration', '----- down  migration'),
  postgrator: each((name, up, down) => ({
    [`${name.replace('_', '.do.')}.sql`]: up,
    [`${name.replace('_', '.undo.')}.sql`]: down,
  })),
  numbered: each((name, up) => ({ [`${name}.sql`]: up })),
  nomad: {
    'z/migration.ini': '[nomad]\n',
    'z/up.sql': A,
    'b/migration.ini': '[nomad]\ndependencies = z\n',
    'b/up.sql': B,
  },
};

const CASES = TWO_KINDS.flatMap((kind) => Object.keys(FORMATS).map((format) => [kind, format]));

test.each(CASES)('%s: %s is detected, and keeps its order, comments and down sections', async (kind, format) => {
  const { db, summary, ok, read } = imports(kind, FORMATS[format]);
  const result = await summary(0);
  expect(result).toMatchObject({ format, imported: 2, todo: [] });
  expect(result.notes).toHaveLength(format === 'pairs' ? 2 : 0);
  expect(await ok('deploy')).toBe(result.proven.map((name) => `deployed ${name}\n`).join(''));
  expect([db.tables(), db.sql('SELECT count(b) FROM a;')]).toEqual([['a'], '0']);
  expect(read(`migrations/${result.proven[0]}.sql`)).toContain('-- Kept.');
  if (/nomad|drizzle|numbered/.test(format)) return;
  await ok('revert', '--all');
  expect(db.tables()).toEqual([]);
});

describe.each(KINDS)('%s', (kind) => {
  test('a database left at any point of a history that changes its past is taken to its end', async () => {
    const steps = [
      'CREATE TABLE people (id integer PRIMARY KEY, fax integer);\nCREATE TABLE log (n integer);',
      'CREATE INDEX people_fax ON people (fax);',
      'UPDATE log SET n = n + 1;',
      `DROP INDEX people_fax${kind === 'mysql' ? ' ON people' : ''};\nALTER TABLE people ADD COLUMN mail text;`,
      'CREATE TABLE pets (owner integer, FOREIGN KEY (owner) REFERENCES people (id));',
      `DROP TABLE pets;\nCREATE TABLE pets (owner integer, ${kind === 'duckdb' ? 'UNIQUE (owner)' : 'FOREIGN KEY (owner) REFERENCES people (id) ON DELETE CASCADE'});`,
      'ALTER TABLE people RENAME TO users;\nCREATE INDEX users_fax ON users (fax);',
    ];
    const { db, summary, ok, raw } = imports(
      kind,
      Object.fromEntries(steps.map((sql, at) => [`${at + 1}_m.sql`, `-- migrate:up\n${sql}`])),
    );
    expect(await summary(0)).toMatchObject({ imported: 7, once: expect.arrayContaining(['3_m']), needMark: [] });
    expect(db.tables()).toEqual([]);
    await ok('deploy');
    await ok('list', '--check');
    const expected = await ok('schema', '--live');

    for (let stop = 0; stop <= steps.length; stop++) {
      const old = newDatabase(kind);
      const run = (...args) => raw(['-u', old.url, ...args]);
      if (stop > 0)
        old.sql(
          [
            steps[0],
            'CREATE TABLE schema_migrations (version varchar(9)); INSERT INTO log VALUES (0);',
            ...steps.slice(0, stop).map((_, at) => `INSERT INTO schema_migrations VALUES ('${at + 1}');`),
            ...steps.slice(1, stop),
          ].join('\n'),
        );
      expect(await run('deploy')).toMatchObject({ code: 0 });
      expect(old.sql('SELECT n FROM log;')).toBe(stop ? '1' : '');
      if (stop === 1) expect(await run('diff')).toMatchObject({ code: 0 });
      old.sql('DROP TABLE IF EXISTS schema_migrations;');
      expect((await run('schema', '--live')).out).toBe(expected);
      expect((await run('list', '--check')).code).toBe(0);
    }
  });

  test("Flyway's repeatable migrations are no evidence", async () => {
    const view = (columns) => `DROP VIEW IF EXISTS v;\nCREATE VIEW v AS SELECT ${columns} FROM a;`;
    const { summary, ok } = imports(kind, {
      'V1__a.sql': `CREATE TABLE a (id integer);\n${view('id')}`,
      'V2__b.sql': `DROP VIEW v;\nALTER TABLE a ADD COLUMN \${column} integer;`,
      'R__v.sql': view('id, b'),
    });
    expect(await summary(0, '--set', 'column=b')).toMatchObject({ proven: ['V1__a', 'V2__b'], always: ['R__v'] });
    expect(await ok('deploy')).toBe('deployed V1__a\ndeployed V2__b\nran R__v\n');
    expect(await ok('deploy')).toBe('');
  });
});

test('a routine that a driver sent whole gets its DELIMITER', async () => {
  const up = 'CREATE PROCEDURE p() BEGIN\n  IF 1 THEN SELECT 7; END IF;\nEND;\nCREATE TABLE a (id integer);';
  const { db, summary, ok } = imports('mysql', { '1_p.up.sql': up });
  await summary(0);
  await ok('deploy');
  expect([db.sql('CALL p();'), db.tables()]).toEqual(['7', ['a']]);
});

test.each(KINDS)('%s: a no-transaction flag is kept', async (kind) => {
  const { summary, read } = imports(kind, { '1_a.sql': `-- +goose NO TRANSACTION\n-- +goose Up\n${A};` });
  await summary(0);
  expect(read('migrations/1_a.sql')).toContain('-- #Transaction: off');
});

test.each(TWO_KINDS)("%s: sqitch's verify scripts are kept, and its tags become groups", async (kind) => {
  const { summary, ok, read } = imports(kind, {
    ...FORMATS.sqitch,
    'sqitch.plan': FORMATS.sqitch['sqitch.plan'].replace('\nb ', '\n@v1 2020-01-01T00:00:00Z x <x@example.com>\nb '),
    'verify/z.sql': 'SELECT id AS theirs FROM a WHERE 1=0;',
  });
  await summary(0);
  expect([await ok('deploy', 'v1'), read('migrations/z.sql')]).toEqual([
    'deployed z\n',
    expect.stringMatching(/#Verify:.*\nSELECT id AS theirs/s),
  ]);
});

test.each(TWO_KINDS)("%s: nomad's executables become hooks", async (kind) => {
  const { cwd, summary, ok, read } = imports(kind, {
    ...FORMATS.nomad,
    'b/zz.sh': '#!/bin/sh\necho "$GOMISQL_MIGRATION" >>seen',
  });
  chmodSync(join(cwd, 'old/b/zz.sh'), 0o755);
  await summary(0);
  await ok('deploy');
  expect(read('seen')).toBe('b\n');
});

test.each(TWO_KINDS)('%s: what cannot be converted is named, and stops a deploy until it is finished', async (kind) => {
  const { summary, exits, db } = imports(kind, {
    'V1__a.sql': A,
    'V2__code.java': '',
    'V3__c.sql': `\nCREATE TABLE $\{name} (id integer);`,
  });
  const { todo } = await summary(1);
  expect(todo.map(({ file, line }) => `${file}:${line}`)).toEqual(['old/V2__code.java:1', 'old/V3__c.sql:2']);
  await exits(2, 'deploy');
  expect(db.tables()).toEqual([]);
});

test.each(TWO_KINDS)('%s: a failure writes nothing, and a folder in use is left alone', async (kind) => {
  const { cwd, path, exits, write } = imports(kind, { '1_a.up.sql': `${A};\n\nDROP TABLE missing;` });
  expect((await exits(1, 'import', 'old')).err).toMatch(/old\/1_a\.up\.sql:4/);
  expect([existsSync(path), readdirSync(cwd)]).toEqual([false, ['old']]);
  write({ mine: '' });
  expect((await exits(2, 'import', 'old')).err).toMatch(/not empty/);
  expect((await exits(2, 'import', 'old', '--from', 'gose')).err).toMatch(/did you mean goose/);
});

test.each(ONE_KIND)('%s: an empty folder keeps its mode, and a link to it stays a link', async (kind) => {
  const { cwd, path, exits } = imports(kind, { '1_a.up.sql': `${A};` });
  mkdirSync(join(cwd, 'real'), { mode: 0o750 });
  symlinkSync('real', path);
  await exits(0, 'import', 'old');
  expect([lstatSync(path).isSymbolicLink(), statSync(path).mode & 0o777, readdirSync(path).length]).toEqual([
    true,
    0o750,
    1,
  ]);
});

test.each(KINDS)("%s: only what works on the old tool's own table is cut", async (kind) => {
  const up = `CREATE TABLE tenants (id integer);\nALTER TABLE tenants ADD schema_migrations integer;
DELETE FROM schema_migrations;`;
  const { db, summary, ok } = imports(kind, { '1_a.up.sql': up });
  await summary(0);
  await ok('deploy');
  expect(db.sql('SELECT count(schema_migrations) FROM tenants;')).toBe('0');
});
