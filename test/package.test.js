import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, SCRIPT, start, table, writeFiles } from './support/gomisql.js';
import { project, tempFolder } from './support/project.js';

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

async function expectToDeploy({ cwd, db }, command) {
  expect(await start(join(cwd, command), ['-u', db.url, 'deploy'], { cwd })).toMatchObject({
    code: 0,
    out: 'deployed a\n',
  });
}

/** The work tree as a repository of its own, so that building it leaves ours alone. */
function copyOfRepository() {
  const folder = tempFolder();
  const files = run(ROOT, 'git', 'ls-files', '-coz', '--exclude-standard').split('\0').filter(Boolean);
  for (const file of files) if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  run(
    folder,
    'sh',
    '-c',
    'git init -q && git add . && git -c user.name=test -c user.email=test@example.com commit -qm test',
  );
  return folder;
}

function installed(source) {
  const made = project('sqlite', { a: table('a') });
  writeFiles(made.cwd, { 'package.json': '{"type": "module"}' });
  run(made.cwd, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
  return made;
}

test('the built file works alone, under another name', async () => {
  const made = project('sqlite', { a: table('a') });
  copyFileSync(SCRIPT, join(made.cwd, 'gomisql'));
  await expectToDeploy(made, 'gomisql');
});

test('it installs from a git URL, and from the packed package', async () => {
  const fromGit = installed(`git+file://${copyOfRepository()}`);
  await expectToDeploy(fromGit, 'node_modules/.bin/gomisql');

  const source = copyOfRepository();
  run(source, 'ln', '-s', join(ROOT, 'node_modules'));
  run(source, 'npm', 'pack');
  const packed = installed(
    join(
      source,
      readdirSync(source).find((name) => name.endsWith('.tgz')),
    ),
  );
  await expectToDeploy(packed, 'node_modules/.bin/gomisql');
  expect(readdirSync(join(packed.cwd, 'node_modules')).filter((name) => name[0] !== '.')).toEqual(['gomisql']);
});
