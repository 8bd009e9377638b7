// Files as people type them.
import { describe, expect, test } from 'vitest';
import { DATABASES, driverNamed } from '../../../src/core/databases/index.ts';
import { parseMigration } from '../../../src/core/project/parse.ts';
import { table } from '../../support/gomisql.js';
import { project, SETUPS_OF_TWO } from '../../support/project.js';

const parse = (text, dialect = 'mysql') =>
  parseMigration('m', 'm.sql', text, { syntax: driverNamed(dialect).syntax, dialects: DATABASES });
const KEEP = '-- #Comments: keep\n';
const BODY = '-- #Deploy:\nCREATE TABLE a (id integer);\n';
const VERIFY = '-- #Verify:\nSELECT id FROM a;\n';

test.each([
  '-- #Rollback:',
  '-- #Down:',
  '-- #Undo: drop it again',
  '-- Revert:',
  '--revert',
  '-- Revert [mysql]:',
  '-- Down (drops it again)',
  '  -- Rollback',
  '-- ==== Down ====',
  '-- migrate:down',
  '-- +goose Down',
  '# Revert:',
  '/* Revert: */',
  '--- #Revert:',
  '-- #Teardown:',
])('SQL below %s is not run as a part of the Deploy or the Verify', (line) => {
  const heading = { message: expect.stringContaining('not a marker') };
  expect(parse(`${KEEP}${BODY}${line}\nDROP TABLE a;\n${VERIFY}`).problems).toMatchObject([{ ...heading, line: 4 }]);
  expect(parse(`${KEEP}${BODY}${VERIFY}${line}\n\nDROP TABLE a;`).problems).toMatchObject([{ ...heading, line: 6 }]);
});

test.each([
  '-- Revert the earlier change of the default',
  '-- #TODO: an index',
  '-- #NOTE:',
  '-- Rollback:\n-- DROP TABLE a;',
  "SELECT '\n-- Revert:\n';",
])('%j is only a comment, or text', (line) =>
  expect(parse(`${KEEP}${BODY}${line}\nDROP TABLE b;\n${VERIFY}`).problems).toEqual([]),
);

test.each([
  'DROP TABLE old;',
  'drop table if exists old, older cascade;',
  'CREATE TABLE b (\n  id integer\n);',
  'create unique index i\n  on b (id);',
  'ALTER TABLE b\n  ADD COLUMN c integer;',
  "INSERT INTO b (id) VALUES ('a')",
  'UPDATE b SET id = 2',
  'DELETE FROM `b`;',
  'SET FOREIGN_KEY_CHECKS=0;',
  'USE app;',
  'GRANT SELECT ON b TO app;',
])('%j above the Deploy, or on its line, is left out', (sql) => {
  expect(parse(`Some prose.\n${sql}\n${BODY}${VERIFY}`).strays).toMatchObject([{ line: 2 }]);
  expect(parse(`${BODY.replace(':', `: ${sql.replaceAll('\n', '')}`)}${VERIFY}`).strays).toMatchObject([{ line: 1 }]);
  expect(parse(`${sql}\n-- #Comments: end\n${BODY}${VERIFY}`)).toMatchObject({ strays: [], problems: [] });
});

test.each([
  'DO NOT RUN BY DAY',
  'This is ignored!',
  'Create table for the users (see the ticket).',
  'Drop table old',
  'UPDATE THE WIKI FIRST',
  'Delete from the cache first; then deploy.',
  'Set up the users table',
  'Title\n=======',
])('%j stays prose', (prose) => {
  expect(parse(`${prose}\n${BODY}${VERIFY}`)).toMatchObject({ strays: [], problems: [], warnings: [] });
  expect(parse(`${BODY.replace(':', `: ${prose.split('\n')[0]}`)}${VERIFY}`)).toMatchObject({
    strays: [],
    problems: [],
  });
});

test("git's conflict markers are an error wherever they are not data", () => {
  const conflict = (ours, theirs) => `<<<<<<< HEAD\n${ours}\n=======\n${theirs}\n>>>>>>> topic\n`;
  const texts = [
    BODY + conflict('DROP TABLE b;', 'DROP TABLE c;') + VERIFY,
    `${BODY}INSERT INTO a VALUES\n${conflict('(1);', '(2);')}${VERIFY}`,
    conflict('-- #Dependencies: a', '-- #Dependencies: b') + BODY + VERIFY,
    conflict(BODY + VERIFY, BODY + VERIFY),
    `${BODY}=======\nDROP TABLE b;\n${VERIFY}`,
    `${BODY}${VERIFY}>>>>>>> topic\n`,
  ];
  for (const text of texts) expect(parse(text).problems).toMatchObject([{ message: 'git has left a conflict here' }]);
  expect(parse(`${BODY}INSERT INTO a VALUES ('\n${conflict(1, 2)}');\n${VERIFY}`).problems).toEqual([]);
  expect(parse(`${BODY}COPY a FROM stdin;\n${conflict(1, 2)}\\.\n${VERIFY}`, 'postgres').problems).toEqual([]);
});

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  test('SQL above the Deploy stops a pending file before any runs, and not one that is deployed', async () => {
    const { db, exits } = project(kind, { a: table('a'), b: `DROP TABLE old;\n${table('b')}` }, runner);
    expect((await exits(2, 'deploy')).err).toMatch(/b\.sql:1/);
    expect(db.tables()).toEqual([]);
    db.sql('CREATE TABLE b (id integer);');
    expect((await exits(0, 'deploy')).out).toBe('deployed a\n');
  });
});

test('SQL above the Deploy stops db reset before it drops anything, and squash before it is lost', async () => {
  const { db, exits, write } = project('sqlite', { t: table('t') });
  await exits(0, 'deploy');
  db.sql('INSERT INTO t (id) VALUES (7);');
  write({ m: `-- #Dependencies: t\nCREATE TABLE lost (id integer);\n${BODY}${VERIFY}` });
  expect((await exits(2, 'db', 'reset', '-y')).err).toContain('m.sql:2');
  expect((await exits(1, 'squash', 'm')).err).toMatch(/refusing to squash[\s\S]*m.sql:2/);
  expect(db.sql('SELECT id FROM t;')).toBe('7');
});

test('init keeps comments for a new project, and leaves an older one to say', async () => {
  const fresh = project('sqlite');
  await fresh.raw(['init']);
  fresh.write({ a: `${BODY}-- And an index.\nCREATE INDEX i ON a (id);\n${VERIFY}` });
  expect(await fresh.raw(['deploy'])).toMatchObject({ code: 0, out: 'deployed a\n' });
  const older = project('sqlite', { a: table('a') });
  await older.raw(['init']);
  expect(older.read('gomisql.toml')).not.toContain('comments');
});
