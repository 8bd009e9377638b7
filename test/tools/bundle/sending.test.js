// The bundle keeps its client from step to step, and writes short texts to it without a process of their own.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { childrenOf, hasRow, migration, start, table, writeFiles } from '../../support/gomisql.js';
import { PATH } from '../../support/programs.js';
import { project } from '../../support/project.js';
import { until } from '../../support/servers.js';

const FIRST = {
  a: table('a', { deploy: 'CREATE TABLE a (id integer PRIMARY KEY);\nINSERT INTO a VALUES (1);' }),
  b: table('b', { needs: 'a' }),
};
const ENDS_TRANSACTION = 'INSERT OR ROLLBACK INTO a VALUES (1);';
const SLOW_ONE = { postgres: '1 FROM pg_sleep(2)', mysql: 'SLEEP(2)' };
const MAKE_C = 'CREATE TABLE c (id integer);';

describe.runIf(KINDS.includes('sqlite')).each(['dash', 'bash', 'busybox'])('sqlite with %s', (runner) => {
  test.each([
    ['on lines of their own', { deploy: `${ENDS_TRANSACTION}\n${MAKE_C}` }],
    ['on one line', { deploy: `${ENDS_TRANSACTION} ${MAKE_C}` }],
    ['that must go together', { deploy: `${ENDS_TRANSACTION}\nCREATE TABLE c AS SELECT changes() AS id;` }],
    ['of a long section', { deploy: `${ENDS_TRANSACTION}\n/* ${'x'.repeat(5000)} */\n${MAKE_C}` }],
    ['of a #Once file', { header: '-- #Once:', deploy: `${ENDS_TRANSACTION}\n${MAKE_C}` }],
    ['of a Verify', { verify: `SELECT id FROM c;\n${ENDS_TRANSACTION}\nINSERT INTO a VALUES (2);` }],
  ])('after an error that ends the transaction, no more statements run %s', async (_, parts) => {
    const { db, run } = project('sqlite', { ...FIRST, c: table('c', { needs: 'b', ...parts }) }, runner);
    const { code, out } = await run('deploy');
    expect({ isSuccess: code === 0, out }).toEqual({ isSuccess: false, out: 'deployed a\ndeployed b\n' });
    expect(db.rows('SELECT name FROM sqlite_master ORDER BY name;')).toEqual(['a', 'b']);
    expect(db.rows('SELECT id FROM a;')).toEqual(['1']);
  });

  test('an error names its line, also in a client that has seen errors before', async () => {
    const c = table('c', { needs: 'b', deploy: `${MAKE_C}\n\nCREATE INDEX i\n  ON c (lacking);` });
    const { exits } = project('sqlite', { ...FIRST, c }, runner);
    const line = c.split('\n').indexOf('CREATE INDEX i') + 1;
    expect((await exits(1, 'deploy')).err).toContain(`c.sql:${line}\n  ${line} | CREATE INDEX i\n`);
  });
});

test.runIf(KINDS.includes('sqlite'))('sqlite: more migrations take no more clients', async () => {
  const real = execFileSync('sh', ['-c', 'command -v sqlite3'], { env: { PATH }, encoding: 'utf8' }).trim();
  const clientsFor = async (count) => {
    const names = Array.from({ length: count }, (_, at) => `t${at}`);
    const { cwd, db, raw } = project('sqlite', Object.fromEntries(names.map((name) => [name, table(name)])));
    writeFiles(cwd, { 'bin/sqlite3': `#!/bin/sh\necho >>started\nexec ${real} "$@"\n` });
    chmodSync(join(cwd, 'bin/sqlite3'), 0o755);
    await raw(['-b', 'sqlite', 'bundle', '-qo', 'migrate.sh']);
    await start('dash', ['migrate.sh', '-b', 'bin/sqlite3', '-a', db.args.join(' '), 'deploy'], { cwd });
    expect(db.sql('SELECT count(*) FROM sqlite_master;')).toBe(`${count}`);
    return readFileSync(join(cwd, 'started')).length;
  };
  expect(await clientsFor(20)).toBe(await clientsFor(2));
});

test.each(KINDS)('%s: a Deploy of any length may print more than a pipe holds', async (kind) => {
  const digits = [...'0123456789'].map((digit) => `(${digit})`).join(', ');
  const printsMuch = `SELECT '${'x'.repeat(200)}' FROM a, a b, a c;`;
  const files = { a: table('a', { deploy: `CREATE TABLE a (id integer);\nINSERT INTO a VALUES ${digits};` }) };
  for (const length of [10, 3500, 10_000, 200_000])
    files[`of${length}`] = migration({
      needs: 'a',
      deploy: `${printsMuch}\nINSERT INTO a SELECT length('${'y'.repeat(length)}') FROM a WHERE id = 0;`,
      verify: hasRow(`a WHERE id = ${length}`),
    });
  const { db, exits } = project(kind, files, 'dash');
  await exits(0, 'deploy');
  expect(db.rows('SELECT id FROM a WHERE id > 9 ORDER BY id;')).toEqual(['10', '3500', '10000', '200000']);
});

test.runIf(KINDS.includes('sqlite')).each([
  ['a short text', '(printf %s "$gathered" >&5)', "(exec sh -c 'kill -KILL $$')"],
  ['a long one', '      trap : PIPE XFSZ', "exec sh -c 'kill -KILL $$'"],
])('the run ends if the process that writes %s is killed', async (_, writing, dying) => {
  const long = table('a', { deploy: `CREATE TABLE a (id integer /* ${'x'.repeat(5000)} */);` });
  const { cwd, db, raw } = project('sqlite', { a: long });
  const { out } = await raw(['-b', 'sqlite', 'bundle']);
  expect(out).toContain(writing);
  writeFiles(cwd, { 'dies.sh': out.replace(writing, () => dying) });
  const { code } = await start('dash', ['dies.sh', '--lock-wait', '0', '-a', db.args.join(' '), 'deploy'], { cwd });
  expect([code, db.tables()]).toEqual([3, []]);
});

test.each(KINDS.filter((kind) => SLOW_ONE[kind]))(
  '%s: a client that is killed in the first change leaves the migration partly applied',
  async (kind) => {
    const deploy = `INSERT INTO t SELECT ${SLOW_ONE[kind]};\n${MAKE_C}`;
    const { db, run, exits } = project(kind, { c: table('c', { header: '-- #Transaction: off', deploy }) }, 'dash');
    db.sql('CREATE TABLE t (id integer);');
    const running = run('deploy');
    await until(() => db.rows(db.listBusy).length > 0, 'the INSERT');
    const writer = childrenOf(running.child.pid).at(-1).pid;
    process.kill(writer, 'SIGKILL');
    expect(await running).toMatchObject({ code: 3, err: expect.stringContaining('may be partly applied') });
    expect((await exits(1, 'deploy')).err).toContain('partly applied');
  },
);
