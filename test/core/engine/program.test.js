import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { IS_FULL, KINDS, SERVERS, TWO_KINDS } from '../../support/databases.js';
import { childrenOf, hasRow, launch, ROOT, SCRIPT, table, writeFiles } from '../../support/gomisql.js';
import { valuesOf } from '../../support/production.js';
import { project, SETUPS, SETUPS_OF_TWO } from '../../support/project.js';
import { until } from '../../support/servers.js';

const program = (command, rest = '-- #Once:\n') => `-- #Dependencies: t\n-- #Program: ${command}\n${rest}`;

/** It reaches the database by nothing but the URL in its environment. */
const FILL = `import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
writeFileSync('seen.json', JSON.stringify({ args: process.argv.slice(2), url: process.env.DATABASE_URL }));
execFileSync(process.execPath, [${JSON.stringify(SCRIPT)}, 'run', 'add', '--routines', 'routines']);
console.log('filled');
process.exit(Number(process.argv[2]));`;

function withProgram(kind, runner, file) {
  const made = project(kind, { t: table('t'), fill: file }, runner);
  writeFiles(made.path, { 'fill.mjs': FILL, 'routines/all.sql': '-- name: add\nINSERT INTO t VALUES (7);\n' });
  return made;
}

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test('a program runs once, in its folder, with its words as they are', async () => {
    const { exits, ok, db, read, states } = withProgram(kind, runner, program(`node fill.mjs 0 '$HOME; *' "a b" $(x)`));
    expect(await ok('deploy', '--dry-run')).toContain('-- #Program: node fill.mjs 0');
    expect(await exits(0, 'deploy')).toMatchObject({
      out: 'deployed t\ndeployed fill\n',
      err: expect.stringContaining('filled'),
    });
    await ok('deploy');
    expect(JSON.parse(read('migrations/seen.json')).args).toEqual(['0', '$HOME; *', 'a b', '$(x)']);
    expect(db.sql('SELECT id FROM t;')).toBe('7');
    expect(await states()).toEqual({ t: 'deployed', fill: 'deployed' });
  });

  test('its exit code is its verdict, and one that is not there changes nothing', async () => {
    const { exits, write, states, db } = withProgram(kind, runner, program('no-such-program'));
    expect((await exits(1, 'deploy')).err).toMatch(/changed nothing[\s\S]*fill\.sql:2/);
    expect((await states()).fill).toBe('pending');
    write({ fill: program('node fill.mjs 4') });
    expect((await exits(1, 'deploy')).err).toMatch(/fill\.sql:2\n[\s\S]*node exited with code 4/);
    await exits(1, 'deploy');
    expect(db.sql('SELECT id FROM t;')).toBe('7');
  });

  test('the lock lasts as long as the program, also once the run is killed', async () => {
    const { launch, path, exits, raw, db } = withProgram(
      kind,
      runner,
      program("sh -c ': >started; until [ -e go ]; do sleep 0.1; done'"),
    );
    const deploying = launch('deploy');
    await until(() => existsSync(join(path, 'started')), 'the program to start');
    deploying.child.kill('SIGKILL');
    try {
      expect((await raw(['-u', db.url, 'list'])).out).toContain('running fill');
      await exits(3, 'deploy', '--lock-wait', '1');
    } finally {
      writeFileSync(join(path, 'go'), '');
    }
    expect((await exits(1, 'deploy')).err).toContain('partly applied');
  });
});

/** Its child inherits neither a descriptor nor a variable, and works until the file `go` is there. */
const PARENT = `import { spawnSync } from 'node:child_process';
const work = ': >started; until [ -e go ]; do sleep 0.1; done; : >worked';
spawnSync('/bin/sh', ['-c', work], { stdio: 'ignore', ...(process.argv[2] && { env: {} }) });`;

describe.each(SETUPS_OF_TWO)('%s with %s: the child of a program', (kind, runner) => {
  async function atWork(word = '', ...flags) {
    const made = withProgram(kind, runner, program(`node parent.mjs ${word}`));
    writeFiles(made.path, { 'parent.mjs': PARENT });
    const deploying = made.launch('deploy', ...flags);
    await until(() => existsSync(join(made.path, 'started')), 'the child to start');
    onTestFinished(() => writeFileSync(join(made.path, 'go'), ''));
    const isAtWork = async () => {
      writeFileSync(join(made.path, 'go'), '');
      await sleep(700);
      return existsSync(join(made.path, 'worked'));
    };
    const parent = childrenOf(deploying.child.pid).find(({ name }) => /^(?:node|MainThread)/.test(name));
    return { ...made, deploying, isAtWork, parent };
  }

  test.each(['a signal', 'the death of its parent', ...(runner === 'node' ? ['--timeout'] : [])])(
    'ends at %s',
    async (cause) => {
      const flags = { 'a signal': ['bare'], '--timeout': ['bare', '--timeout', '3'] }[cause] ?? [];
      const { deploying, isAtWork, parent } = await atWork(...flags);
      if (cause === 'a signal') deploying.child.kill('SIGTERM');
      else if (cause !== '--timeout') process.kill(parent.pid, 'SIGKILL');
      expect([(await deploying).code === 0, await isAtWork()]).toEqual([false, false]);
    },
  );

  test('keeps the lock if the run and its parent are killed', async () => {
    const { deploying, parent, exits, isAtWork } = await atWork();
    deploying.child.kill('SIGKILL');
    process.kill(parent.pid, 'SIGKILL');
    await exits(3, 'deploy', '--lock-wait', '2');
    expect(await isAtWork()).toBe(true);
    expect((await exits(1, 'deploy')).err).toContain('partly applied');
  });
});

describe.each(TWO_KINDS)('%s', (kind) => {
  test('with a Verify it needs no #Once, and the scratch commands give it their own database', async () => {
    const rest = `-- #Accept: runs-in-scratch\n-- #Verify:\n${hasRow('t WHERE id = 7')}\n-- #Revert:\nDELETE FROM t;\n`;
    const { ok, db, read, raw, exits } = withProgram(kind, 'node', program('node fill.mjs 0', rest));
    await ok('deploy', 't');
    await ok('check');
    expect(JSON.parse(read('migrations/seen.json')).url).toContain('scratch');
    expect(db.sql('SELECT count(*) FROM t;')).toBe('0');
    await exits(1, 'deploy', '--sql');
    await exits(1, 'squash', 'fill');
    expect((await raw(['-b', db.backend, '-a', db.args.join(' '), 'deploy'])).out).toBe('deployed fill\n');
    await ok('deploy');
    expect(db.sql('SELECT id FROM t;')).toBe('7');
  });

  test.runIf(SERVERS.includes(kind))('a password is in its environment, and in nothing that is printed', async () => {
    const { db, raw, read } = withProgram(kind, 'node', program('sh -c "echo $DATABASE_URL | tee seen"'));
    db.sql(db.createUser(db.name, 'hunter2') + db.grantAll(db.name));
    const { code, out, err } = await raw(['-u', db.tcpUrl(`${db.name}:hunter2`), 'deploy']);
    expect(code, err).toBe(0);
    expect(read('migrations/seen')).toContain(':hunter2@');
    expect(out + err).not.toContain('hunter2');
  });
});

test.each([
  [program('node x', ''), 'nothing would show whether this program has run'],
  [program('node x', '-- #Once:\n-- #Deploy:\nSELECT 1;\n'), 'takes the place of #Deploy'],
  [program(''), '#Program takes a command'],
  [program("node 'x"), 'a quote that is never closed'],
])('an unsound file is invalid: %#', async (file, message) => {
  const { err } = await withProgram('sqlite', 'node', file).exits(2, 'deploy');
  expect(err).toContain('fill.sql:2\n');
  expect(err).toContain(message);
});

test.runIf(KINDS.includes('postgres'))('postgres: --timeout cancels what the psql of a program has sent', async () => {
  const work = `sh -c 'psql "$DATABASE_URL" -c "INSERT INTO t SELECT 1 FROM pg_sleep(4)"; true'`;
  const { exits, db } = withProgram('postgres', 'node', program(work));
  await exits(1, 'deploy', '--timeout', '2');
  await until(() => !db.sql(db.listBusy), 'the statement to end');
  expect(db.sql('SELECT count(*) FROM t;')).toBe('0');
});

test('--timeout ends a program', async () => {
  const { exits } = withProgram('sqlite', 'node', program('sleep 100'));
  expect((await exits(1, 'deploy', '--timeout', '2')).err).toContain('sleep took longer than --timeout allows');
});

test.runIf(IS_FULL && KINDS.includes('mysql'))(
  'mysql: the recipe for pt-online-schema-change loses no write',
  async () => {
    const page = readFileSync(join(ROOT, 'docs/programs.md'), 'utf8');
    const [file, script] = [/```sql\n(-- #Once:\n-- #Program: node online[^`]*)```/, /```js\n([\s\S]*?)```/].map(
      (block) => block.exec(page)[1],
    );
    const { cwd, db, path, states } = project('mysql', { widen: file });
    writeFiles(path, { 'online-alter.mjs': script });
    db.sql(
      `CREATE TABLE orders (id int PRIMARY KEY, total int NOT NULL); INSERT INTO orders VALUES ${valuesOf(30_000, (n) => `${n}, 0`)};`,
    );
    db.sql(`${db.createUser(db.name, 'p,w"1')} GRANT ALL ON *.* TO ${db.name};`);
    const url = db.url.replace('root', `${db.name}:${encodeURIComponent('p,w"1')}`);
    const deploying = launch(['-u', url, 'deploy'], { cwd });
    let [writes, whileCopying] = [0, 0];
    while (deploying.child.exitCode === null) {
      const sql = `UPDATE orders SET total = total + 1 WHERE id = ${1 + ((writes * 7919) % 30_000)};`;
      if (db.trySql(sql).status === 0) writes++;
      if (db.tables().includes('_orders_new')) whileCopying++;
      await new Promise(setImmediate);
    }
    const { code, err } = await deploying;
    expect(code, err).toBe(0);
    expect(whileCopying).toBeGreaterThan(0);
    expect(db.sql('SELECT count(*), sum(total) FROM orders;')).toBe(`30000|${writes}`);
    expect(db.sql('SHOW CREATE TABLE orders;')).toMatch(/`total` bigint/);
    expect(await states()).toEqual({ widen: 'deployed' });
  },
);
