import { chmodSync, chownSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFile } from '../../../src/core/system/files.ts';
import { SCRIPT, start, table, writeFiles } from '../../support/gomisql.js';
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

test.runIf(process.getuid() === 0)("another user's read-only file keeps its mode and its group", async () => {
  const [cwd, group] = [tempFolder(), 2];
  writeFiles(cwd, { 'migrations/a.sql': table('a'), out: 'old', 'gomisql.cjs': readFileSync(SCRIPT) });
  chmodSync(cwd, 0o777);
  chownSync(join(cwd, 'out'), 1, group);
  chmodSync(join(cwd, 'out'), 0o440);
  const asMember = ['--reuid=65534', '--regid=65534', `--groups=${group}`, process.execPath, 'gomisql.cjs'];
  expect(await start('setpriv', [...asMember, '-b', 'sqlite3', 'embed', '-o', 'out'], { cwd })).toMatchObject({
    code: 0,
  });
  expect([modeOf(join(cwd, 'out')), statSync(join(cwd, 'out')).gid]).toEqual(['440', group]);
});
