// The bundle keeps its client from step to step, and writes short texts to it without a process of their own.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { hasRow, migration, start, table, writeFiles } from '../../support/gomisql.js';
import { PATH } from '../../support/programs.js';
import { project } from '../../support/project.js';

const FIRST = {
  a: table('a', { deploy: 'CREATE TABLE a (id integer PRIMARY KEY);\nINSERT INTO a VALUES (1);' }),
  b: table('b', { needs: 'a' }),
};
const ENDS_TRANSACTION = 'INSERT OR ROLLBACK INTO a VALUES (1);';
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
