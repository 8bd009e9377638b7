import { mkdirSync, readdirSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../src/cli/table.ts';
import { KINDS, ONE_KIND } from '../support/databases.js';
import { SCRIPT, start, table, writeFiles } from '../support/gomisql.js';
import { project } from '../support/project.js';

test.each([
  [['deplyo'], /unknown command deplyo\nhint: did you mean deploy\?/],
  [['deploy', 'usres'], /no migration named usres\nhint: did you mean users\?/],
  [['deploy', '../users'], /no migration named/],
  [['deploy', '--dryrun'], /did you mean --dry-run\?/],
  [['list', '--cascade'], /list does not take --cascade/],
  [['list', '--constructor'], /unknown option/],
  [['revert'], /revert needs a name/],
  [['deploy', '--step', '0'], /--step must be a whole number/],
  [['list', '-p', 'nowhere'], /cannot read the migrations folder nowhere/],
  [['list', '-p', ''], /--path is empty/],
  [['list', '-a', '"open'], /quote that is never closed/],
  [['list', '-b', 'psql'], /disagree/],
  ...['../x', 'a b', '-x', '.x', 'a\nb'].map((name) => [['create', '--', name], /cannot be the name/]),
])('%j is wrong usage', async (args, message) => {
  const { exits, cwd, path } = project('sqlite', { users: table('users') });
  expect(await exits(2, ...args)).toMatchObject({ out: '', err: expect.stringMatching(message) });
  expect([readdirSync(cwd), readdirSync(path)]).toEqual([['migrations'], ['users.sql']]);
});

test('every command has help', async () => {
  const { ok } = project('sqlite');
  const overview = await ok('-h');
  for (const name of Object.keys(COMMANDS)) {
    expect(overview).toContain(`  ${name} `);
    expect(await ok(name, '--help')).toContain(`Usage: gomisql ${name}`);
  }
  expect(await ok('--version')).toMatch(/^gomisql \d+\.\d+\.\d+\n$/);
});

test.each(KINDS)('%s: awkward names are text', async (kind) => {
  const names = ['-dash', '007', '__proto__', `it's "$(x)"`, 'é'];
  const { ok } = project(kind, Object.fromEntries(names.map((name, at) => [name, table(`t${at}`)])));
  for (const name of names) expect(await ok('deploy', '--', name)).toBe(`deployed ${name}\n`);
});

test.each(ONE_KIND)('%s: only .sql files directly in the folder count, in any letter case', async (kind) => {
  const { path, states } = project(kind);
  writeFiles(path, { 'a.SQL': table('a'), 'old/b.sql': table('b'), '.#c.sql': 'lock', 'notes.txt': 'x' });
  mkdirSync(join(path, 'd.sql'));
  symlinkSync('nowhere', join(path, 'e.sql'));
  expect(await states()).toEqual({ a: 'pending', e: 'invalid' });
});

test('a file past the size limit is refused', async () => {
  const { path, exits } = project('sqlite', { big: table('big') });
  truncateSync(join(path, 'big.sql'), 2 ** 28 + 1);
  expect((await exits(2, 'deploy')).err).toMatch(/big\.sql:1\n.*the limit is 268435456/);
});

test.each(ONE_KIND)('%s: a closed pipe stops nothing', async (kind) => {
  const { db, cwd } = project(kind, { a: table('a'), b: table('b') });
  const run = start(process.execPath, [SCRIPT, '-u', db.url, 'deploy', '--isolate'], { cwd });
  run.child.stdout.destroy();
  expect(await run).toMatchObject({ code: 0, err: '' });
  expect(db.tables()).toEqual(['a', 'b']);
});

test.each(KINDS)('%s: a database that does not exist comes with the way to make it', async (kind) => {
  const { db, raw } = project(kind, { a: table('a') });
  const { code, err } = await raw(['-u', db.url.replace(db.name, db.file ? 'no/such' : 'no_such'), 'deploy']);
  expect([code, err]).toEqual([3, expect.stringContaining('gomisql db create')]);
});

test('sqlite3 without a file is wrong usage, not an empty database', async () => {
  const { raw } = project('sqlite', { a: table('a') });
  expect(await raw(['-b', 'sqlite3', 'list'])).toMatchObject({
    code: 2,
    out: '',
    err: expect.stringContaining('-a app.db'),
  });
});

test.each(ONE_KIND.flatMap((kind) => ['list', 'schema', '--version'].map((command) => [kind, command])))(
  '%s: output that is lost is no success: %s',
  async (kind, command) => {
    const { db, cwd } = project(kind, { a: table('a') });
    expect((await start('sh', ['-c', '"$@" >/dev/full', 'sh', SCRIPT, '-u', db.url, command], { cwd })).code).toBe(1);
  },
);
