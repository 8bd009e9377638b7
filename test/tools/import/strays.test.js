// What import must not guess at: ways down, files that it cannot place, and the old tool's settings.
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { writeFiles } from '../../support/gomisql.js';
import { imports } from '../../support/importing.js';

const [UP, DOWN] = ['CREATE TABLE prices (cents integer);\n', 'DROP TABLE prices;\n'];

test.each([
  '001_prices.DOWN.sql',
  '001_prices_down.sql',
  '001-Undo-prices.sql',
  '002_pricesRollback.sql',
  '002_roll_back.sql',
  '1.revert.sql',
  'down/001_prices.sql',
  'U1__prices.sql',
  'rollback.sh',
  'schema.sql',
  '002_fill.py',
])('the file %s stops the import, unless it is left out', async (file) => {
  const { attempt, path, ok, db } = imports('sqlite', { '001_prices.sql': UP, [file]: DOWN });
  const { err } = await attempt(1);
  expect([err, existsSync(path)]).toEqual([expect.stringContaining(`old/${file}:1`), false]);
  await attempt(0, '--exclude', /--exclude (\S+)/.exec(err)[1]);
  await ok('deploy');
  expect(db.tables()).toEqual(['prices']);
});

test.each([
  '-- Down',
  '  -- DOWN ======',
  '--//@UNDO',
  '# --- !Downs',
  '/* rollback */',
  '-- +micrate Down',
  '-- Revert: only by hand, and never on a Friday',
  '---- create above / drop below ----',
  '-- Down Migration',
])('the section %s stops a plain folder', async (marker) => {
  const { attempt } = imports('sqlite', { '1_prices.sql': `${UP}\n${marker}\n${DOWN}` });
  expect((await attempt(1)).err).toMatch(/old\/1_prices.sql:3.*way down/s);
});

test.each([
  [{ '1_a.sql': `-- migrate:up\n${UP}-- migrate:DOWN\n${DOWN}` }, []],
  [{ 'V1__a.sql': `${UP}-- rollback\n${DOWN}` }, []],
  [{ '1_a.up.sql': UP, '1_a.Down.sql': DOWN }, []],
  [{ '1.do.a.sql': UP, '1.undo.a.sql': DOWN }, ['--from', 'numbered']],
  [{ '1.do.a.sql': UP, '2.undo.b.sql': DOWN }, []],
  [{ '1_a.sql': `-- Up Migration\n${UP}-- Down Migration\n${DOWN}` }, ['--from', 'sqlx']],
])('a way down that the reader does not claim stops it: %j %j', async (files, args) => {
  expect((await imports('sqlite', files).attempt(1, ...args)).err).toContain('way down');
});

test.each([
  { '1_a.sql': UP, '2_revert_price_change.sql': 'UPDATE prices SET cents = 1;' },
  { '1_a.sql': `--liquibase formatted sql\n--changeset x:1\n${UP}` },
  { '1_a.sql': UP, 'atlas.sum': 'h1:' },
])('a mere likeness is settled by --from: %j', async (files) => {
  const { attempt } = imports('sqlite', files);
  expect((await attempt(1)).err).toContain('--from numbered');
  await attempt(0, '--from', 'numbered');
});

test('words that only hold such a word, and a way down that is all comment, are no cause', async () => {
  const files = { '1_markdown.sql': `-- The countdown\n${UP}-- Rollback:\n-- ${DOWN}`, 'README.md': '' };
  expect(await imports('sqlite', files).summary(0)).toMatchObject({ imported: 1, notes: [] });
});

test.each([
  '-- migrate:up\n{up}-- migrate:down transaction:false\n{down}',
  '-- +migrate Up\n{up}-- +migrate Down notransaction\n{down}',
])('a flag of the down section leaves the Deploy its transaction: %j', async (text) => {
  const { attempt, read } = imports('sqlite', { '1_a.sql': text.replace('{up}', UP).replace('{down}', DOWN) });
  await attempt(0);
  expect(read('migrations/1_a.sql')).not.toContain('#Transaction');
});

test("Flyway's placeholders have no defaults, and its script settings are obeyed", async () => {
  const { attempt, summary, ok, db } = imports('sqlite', {
    'V1__a.sql': `CREATE TABLE a (mail text);\nINSERT INTO a VALUES ('$\{admin-email}');`,
    'V2__wipe.sql': 'DELETE FROM a;',
    'V2__wipe.sql.conf': 'shouldExecute=false\n',
    'V3__raw.sql': `INSERT INTO a VALUES ('$\{kept}');`,
    'V3__raw.sql.conf': 'placeholderReplacement=false\n',
  });
  expect((await summary(1, '-p', 'first')).todo[0]).toMatchObject({
    line: 2,
    hint: expect.stringContaining('admin-email='),
  });
  await attempt(0, '--set', 'Admin-Email=a@example.com');
  await ok('deploy');
  expect(db.rows('SELECT mail FROM a;')).toEqual(['a@example.com', `$\{kept}`]);
});

test('a condition that only Flyway can judge is left to do', async () => {
  const { summary, exits } = imports('sqlite', { 'V1__a.sql': UP, 'V1__a.sql.conf': `shouldExecute=$\{env}==test` });
  expect((await summary(1)).todo).toMatchObject([{ file: 'old/V1__a.sql.conf' }]);
  await exits(2, 'deploy');
});

const OWNERS = {
  '1_a.sql': `CREATE TABLE owners (id integer PRIMARY KEY);
CREATE TABLE pets (owner integer REFERENCES owners ON DELETE CASCADE);
INSERT INTO owners VALUES (1), (2);\nINSERT INTO pets VALUES (1), (2);`,
  '2_b.sql': 'DELETE FROM owners WHERE id = 1;',
};

test.each([
  ['--from sqlx', ['--from', 'sqlx'], () => {}, ['2']],
  ['Cargo.toml', [], ({ cwd }) => writeFiles(cwd, { 'Cargo.toml': '[dependencies]\nsqlx = "0.8"\n' }), ['2']],
  ["sqlx's table", [], ({ db }) => db.sql('CREATE TABLE _sqlx_migrations (version bigint, success boolean);'), ['2']],
  ['--from numbered', ['--from', 'numbered'], () => {}, ['1', '2']],
])('whether a DELETE cascades on SQLite is told by %s', async (_, args, prepare, pets) => {
  const made = imports('sqlite', OWNERS);
  expect((await made.attempt(1)).err).toMatch(/2_b changes owners.*--from sqlx/s);
  prepare(made);
  await made.attempt(0, ...args);
  const { plan } = JSON.parse(await made.ok('deploy', '--json'));
  expect([plan.map((step) => step.transaction), made.db.rows('SELECT owner FROM pets;')]).toEqual([[true, true], pets]);
});

const FLYWAY = { 'V1__a.sql': UP };
const PAIRS = { '1_a.up.sql': UP };
const GOOSE = { '1_a.sql': `-- +goose Up\n${UP}` };

test.runIf(KINDS.includes('postgres')).each([
  [FLYWAY, { 'flyway.conf': '# flyway.table=no\nflyway.table=books\nflyway.schemas=app,other\n' }, 'app.books'],
  [FLYWAY, { 'flyway.toml': '[flyway]\nlocations = ["filesystem:old"]\ntable = "books"\n' }, 'books'],
  [FLYWAY, { 'application.yml': 'spring:\n  flyway:\n    enabled: true\n    table: books\n' }, 'books'],
  [FLYWAY, { 'application.yml': 'spring:\n  flyway:\n    enabled: true\n  audit:\n    table: log\n' }, undefined],
  [FLYWAY, { 'application.properties': 'spring.flyway.default-schema=app\n' }, 'app.flyway_schema_history'],
  [PAIRS, { Makefile: 'up:\n\tmigrate -database "$(DB)?x-migrations-table=books&sslmode=disable" up\n' }, 'books'],
  [GOOSE, { '.env': 'export GOOSE_TABLE="app.books"\n' }, 'app.books'],
  [GOOSE, { '.env': 'GOOSE_TABLE=$NAME\n' }, undefined],
])("the table's name is read from the old tool's config: %j %j", async (files, around, table) => {
  const { cwd, summary } = imports('postgres', files);
  writeFiles(cwd, around);
  expect((await summary(0)).table).toBe(table);
});

test('two names for the table, or one that cannot be used, are an error', async () => {
  const { cwd, attempt } = imports('sqlite', GOOSE);
  writeFiles(cwd, { '.env': 'GOOSE_TABLE=one\n', '.env.production': 'GOOSE_TABLE=two\n' });
  expect((await attempt(2)).err).toMatch(/one, two.*--table/s);
  expect((await attempt(2, '--table', 'other.books')).err).toContain('this database has none');
  expect((await attempt(2, '--table', 'a\nb')).err).toContain('--table takes');
});
