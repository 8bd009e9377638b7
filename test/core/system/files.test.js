import { chmodSync, chownSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeFile } from '../../../src/core/system/files.ts';
import { migration, SCRIPT, start, table, writeFiles } from '../../support/gomisql.js';
import { project, tempFolder } from '../../support/project.js';

const modeOf = (file) => (statSync(file).mode & 0o777).toString(8);

test('a file keeps its mode, and a link stays a link', () => {
  const folder = tempFolder();
  const [real, link] = [join(folder, 'real'), join(folder, 'link')];
  symlinkSync('real', link);
  writeFile(link, 'first');
  chmodSync(real, 0o640);
  writeFile(link, 'second');
  expect([lstatSync(link).isSymbolicLink(), readFileSync(real, 'utf8'), modeOf(real)]).toEqual([true, 'second', '640']);
  writeFile(link, 'third', { executable: true });
  expect([modeOf(real), readdirSync(folder)]).toEqual(['750', ['link', 'real']]);
});

test('a new file replaces nothing, not even a link that leads nowhere', () => {
  const folder = tempFolder();
  writeFiles(folder, { old: 'kept' });
  symlinkSync('nowhere', join(folder, 'link'));
  for (const name of ['old', 'link'])
    expect(() => writeFile(join(folder, name), 'new', { isNew: true })).toThrow(/already exists/);
  expect([readFileSync(join(folder, 'old'), 'utf8'), readdirSync(folder)]).toEqual(['kept', ['link', 'old']]);
});

const inShell = (cwd, line) => start('sh', ['-c', line, 'sh', process.execPath, SCRIPT, '-b', 'sqlite3'], { cwd });

test('a write that runs out of room leaves the old file, and nothing beside it', async () => {
  const { cwd, read } = project('sqlite', { a: table('a') });
  writeFiles(cwd, { 'out/migrate.sh': 'old' });
  const { code, err } = await inShell(cwd, 'ulimit -f 8; "$@" bundle -o out/migrate.sh');
  expect([code, err]).toEqual([2, expect.stringContaining('cannot write out/migrate.sh')]);
  expect([read('out/migrate.sh'), readdirSync(join(cwd, 'out'))]).toEqual(['old', ['migrate.sh']]);
});

test('a pipe is written to, and not replaced', async () => {
  const { cwd } = project('sqlite', { a: table('a') });
  const { out } = await inShell(cwd, 'mkfifo pipe; cat pipe & "$@" embed -qo pipe; wait');
  expect([out, lstatSync(join(cwd, 'pipe')).isFIFO()]).toEqual([expect.stringContaining('CREATE TABLE a'), true]);
});

test('the file behind /dev/stdout is written to, and not replaced', async () => {
  const { cwd, read } = project('sqlite', { a: table('a') });
  await inShell(cwd, '("$@" embed -qo /dev/stdout; echo tail) >> out');
  expect(read('out')).toMatch(/CREATE TABLE a.*tail\n$/s);
});

test('a new script heeds the umask', async () => {
  const { cwd } = project('sqlite', { a: table('a') });
  await inShell(cwd, 'umask 077; "$@" bundle -o migrate.sh');
  expect(modeOf(join(cwd, 'migrate.sh'))).toBe('700');
});

describe.runIf(process.getuid() === 0)('for a user who is not root', () => {
  const [NOBODY, OURS, THEIRS] = [65534, 2, 3];
  const bare = migration({ deploy: 'CREATE TABLE a (id integer);' });

  test.each([
    ["another's file in our group", 1, OURS, 0o660, 'embed -o', 0],
    ['a read-only migration', NOBODY, OURS, 0o440, 'suggest --write', 0],
    ['a read-only output', NOBODY, OURS, 0o440, 'embed -o', 2],
    ['a file that only another group may read', NOBODY, THEIRS, 0o640, 'embed -o', 2],
  ])('%s keeps its mode and its group', async (_, owner, group, mode, command, code) => {
    const cwd = tempFolder();
    const isEdit = command.startsWith('suggest');
    const file = join(cwd, isEdit ? 'migrations/a.sql' : 'out');
    writeFiles(cwd, { 'migrations/a.sql': isEdit ? bare : table('a'), out: bare, 'gomisql.cjs': readFileSync(SCRIPT) });
    for (const folder of [cwd, join(cwd, 'migrations')]) chmodSync(folder, 0o777);
    chownSync(file, owner, group);
    chmodSync(file, mode);
    const asUser = [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, `--groups=${OURS}`, process.execPath, 'gomisql.cjs'];
    const args = ['-u', 'sqlite:app.db', ...command.split(' '), isEdit ? 'a' : 'out'];
    expect(await start('setpriv', [...asUser, ...args], { cwd })).toMatchObject({ code });
    const isKept = readFileSync(file, 'utf8') === bare;
    expect([modeOf(file), statSync(file).gid, isKept]).toEqual([mode.toString(8), group, code !== 0]);
  });
});
