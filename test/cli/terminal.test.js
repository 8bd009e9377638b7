import { expect, test } from 'vitest';
import { ONE_KIND } from '../support/databases.js';
import { table, writeFiles } from '../support/gomisql.js';
import { project } from '../support/project.js';
import { terminal } from '../support/terminal.js';

const two = { a: table('a'), b: table('b', { needs: 'a' }) };

test.each(ONE_KIND)('%s: deploy and revert show the plan and ask', async (kind) => {
  const { cwd, db } = project(kind, two);
  const { type, sees, press } = terminal(cwd, { GOMISQL_URL: db.url });
  type('gomisql deploy; echo "exit $?"');
  await sees(/Plan:\n {2}deploy a\n {2}deploy b\nRun 2 steps\? \[y\/N\]/);
  type('');
  await sees(/cancelled.*\nexit 1/);
  type('clear; gomisql deploy; echo "exit $?"');
  await sees(/^Plan.*\[y\/N\]/s);
  press('C-c');
  await sees(/interrupted/);
  expect(db.tables()).toEqual([]);
  type('clear; gomisql deploy -y; gomisql revert a -y; gomisql revert a');
  await sees(/deployed b.*refusing to revert a.*revert b \(a dependent\)\n {2}revert a\nRun/s);
  type('y');
  await sees(/reverted b\nreverted a/);
});

test('colour and progress are for terminals, and NO_COLOR is honoured', async () => {
  const { cwd, db } = project('postgres', { a: table('a') });
  const release = await db.hold('BEGIN; CREATE TABLE a (id integer);');
  const { type, sees, screen } = terminal(cwd, { GOMISQL_URL: db.url });
  type('gomisql deploy -y; NO_COLOR=1 gomisql list');
  await sees(/\[1\/1\] deploying a \(\d+ s\)/);
  await release();
  await sees(/deployed a.*\ndeployed {3}a/);
  expect(screen('-e').split('\x1b[32m')).toHaveLength(2);
  expect(screen()).not.toContain('deploying');
});

test.each(ONE_KIND)('%s: deploy offers to complete a file that has only a Deploy', async (kind) => {
  const { cwd, db, read, ok } = project(kind, { a: table('a'), b: '-- #Deploy:\nALTER TABLE a ADD note text;\n' });
  const { type, sees } = terminal(cwd, { GOMISQL_URL: db.url });
  type('gomisql deploy; echo "exit $?"');
  await sees(/b has only a Deploy.*\[y\/N\]/);
  type('n');
  await sees(/exit 2/);
  expect([db.tables(), read('migrations/b.sql').includes('#Verify')]).toEqual([[], false]);
  type('clear; gomisql deploy');
  await sees(/^b has only a Deploy.*\[y\/N\]/);
  type('y');
  await sees(/Run 2 steps\? \[y\/N\]/);
  type('y');
  await sees(/deployed b/);
  expect(read('migrations/b.sql')).toMatch(/#Dependencies: a\n.*#Verify:.*#Revert:/s);
  await ok('check', '--strict');
});

test.each(ONE_KIND)('%s: generate asks whether a column is renamed, and whether one may go', async (kind) => {
  const { cwd, db, ok } = project(kind);
  writeFiles(cwd, { 'schema.sql': 'CREATE TABLE users (id integer, email text, fax text);' });
  await ok('generate', 'start');
  await ok('deploy');
  db.sql("INSERT INTO users VALUES (1, 'a', 'b');");
  writeFiles(cwd, { 'schema.sql': 'CREATE TABLE users (id integer, mail text);' });
  const { type, sees } = terminal(cwd, { GOMISQL_URL: db.url });
  for (const [answer, outcome] of [
    ['n', /exit 1/],
    ['y', /next\.sql.*exit 0/s],
  ]) {
    type('clear; gomisql generate next; echo "exit $?"');
    await sees(/^Is column users.email renamed to mail\? \[y\/N\]\s*$/);
    type('y');
    await sees(/drops column users.fax, which can lose data/);
    type(answer);
    await sees(outcome);
  }
  await ok('deploy');
  expect(db.sql('SELECT * FROM users;')).toBe('1|a');
});
