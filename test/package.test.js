import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { KINDS } from './support/databases.js';
import { ROOT, SCRIPT, start, table, writeFiles } from './support/gomisql.js';
import { newDatabase, project, tempFolder } from './support/project.js';

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

// With a cold cache npm takes minutes, and vitest fails a run whose worker is blocked for one.
const npm = (cwd, ...args) => execa('npm', args, { cwd });
const TIME_FOR_NPM = 900_000;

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

async function installed(source) {
  const made = project('sqlite', { a: table('a') });
  writeFiles(made.cwd, { 'package.json': '{"type": "module"}' });
  await npm(made.cwd, 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
  return made;
}

test('the built file works alone, under another name', async () => {
  const made = project('sqlite', { a: table('a') });
  copyFileSync(SCRIPT, join(made.cwd, 'gomisql'));
  await expectToDeploy(made, 'gomisql');
});

test(
  'it installs from a git URL, and from the packed package, whose library has types',
  async () => {
    const fromGit = await installed(`git+file://${copyOfRepository()}`);
    await expectToDeploy(fromGit, 'node_modules/.bin/gomisql');

    const source = copyOfRepository();
    run(source, 'ln', '-s', join(ROOT, 'node_modules'));
    await npm(source, 'pack');
    const archive = readdirSync(source).find((name) => name.endsWith('.tgz'));
    const packed = await installed(join(source, archive));
    await expectToDeploy(packed, 'node_modules/.bin/gomisql');
    expect(readdirSync(join(packed.cwd, 'node_modules')).filter((name) => name[0] !== '.')).toEqual(['gomisql']);
    await expectLibraryToWork(packed);
  },
  TIME_FOR_NPM,
);

async function expectLibraryToWork({ cwd }) {
  const urls = KINDS.map((kind) => newDatabase(kind).url);
  writeFiles(cwd, {
    'routines/a.sql': "-- name: add\nINSERT INTO a VALUES (:'id');\nSELECT id FROM a;",
    'gomisql.toml': '[env.test]\nurl = "sqlite:/data/app.db"',
    'app.ts': `import { check, deploy, GomisqlError, list, loadConfig, revert, run } from 'gomisql';
import migrations from './embedded.js';

const seen: unknown[] = [(await loadConfig({ environment: 'test' })).url];
const caught = (error: unknown) => error instanceof GomisqlError && [error.kind, error.migration, error.deployed];
for (const url of ${JSON.stringify(urls)}) {
  const options = { url, migrations };
  const broken = { ...migrations, b: '-- #Deploy:\\nDROP TABLE missing;\\n-- #Verify:\\nSELECT 1 FROM b;' };
  const events: string[] = [];
  const stopper = new AbortController();
  seen.push([
    (await check(options)).ok,
    await deploy({ ...options, signal: stopper.signal, onEvent: ({ type }) => type === 'planned' && stopper.abort() }).catch(caught),
    await deploy({ url, migrations: broken }).catch(caught),
    (await list({ url, path: 'migrations' })).migrations[0]?.state,
    (await run<{ id: number }>('add', { id: 7 }, { url }))[0]?.id,
    (await revert({ ...options, names: ['a'], onEvent: ({ type }) => events.push(type) })).reverted,
    events,
  ]);
}
// @ts-expect-error
void (() => list({ uri: '' }));
console.log(JSON.stringify(seen));\n`,
  });
  run(cwd, 'node_modules/.bin/gomisql', 'embed', '-o', 'embedded.ts');
  const flags = ['--strict', '--skipDefaultLibCheck', '--target', 'es2022', '--module', 'nodenext'];
  expect(await start(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'app.ts'], { cwd })).toMatchObject({
    code: 0,
    out: '',
  });
  // That it ends by itself shows that no handle is left open.
  const { code, out, err } = await start(process.execPath, ['app.js'], { cwd });
  const each = [
    true,
    ['aborted', 'a', []],
    ['failed', 'b', ['a']],
    'deployed',
    7,
    ['a'],
    ['surveyed', 'planned', 'started', 'done'],
  ];
  expect({ code, err }).toEqual({ code: 0, err: '' });
  expect(JSON.parse(out)).toEqual(['sqlite:/data/app.db', ...KINDS.map(() => each)]);
}
