// Routines as an application uses them: typed, with lists, in transactions. The judges are tsc and the bare client.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { run, transaction } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { ROOT, table, writeFiles } from '../../support/gomisql.js';
import { once } from '../../support/production.js';
import { project, tempFolder } from '../../support/project.js';

const ROUTINES = `-- name: add
-- default: nick NULL
INSERT INTO users (id, nick) VALUES (:'id', :'nick');
-- name: some
SELECT id, nick FROM users WHERE id IN (:'ids') ORDER BY id LIMIT :'most';
-- name: others
SELECT id FROM users WHERE nick NOT IN ( :'nicks' ) ORDER BY id;
-- name: refuse
SELECT '#FAIL: no';
-- name: all
SELECT id FROM users ORDER BY id;`;

async function application(kind, routines = ROUTINES, columns = 'id integer PRIMARY KEY, nick varchar(40)') {
  const given = project(kind, { users: table('users', { deploy: `CREATE TABLE users (${columns});` }) });
  writeFiles(given.cwd, { 'routines/a.sql': routines });
  await given.ok('deploy');
  const options = { ...given.options, routines: join(given.cwd, 'routines'), lockTimeout: 120 };
  return { ...given, options, ids: () => given.db.rows('SELECT id FROM users ORDER BY id;').map(Number) };
}

/** The processes that this one has started, and whose arguments name the database. */
function clientsOf({ name }) {
  const children = readdirSync('/proc/self/task').flatMap((task) =>
    readFileSync(`/proc/self/task/${task}/children`, 'utf8').split(' ').filter(Boolean),
  );
  return children.filter((pid) => readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(name)).map(Number);
}

test('with the written types, a wrong name, parameter or column does not compile', async () => {
  const cwd = tempFolder();
  const tsc = (...args) => spawnSync(join(ROOT, 'node_modules/.bin/tsc'), args, { cwd, encoding: 'utf8' });
  expect(
    tsc('-p', ROOT, '--emitDeclarationOnly', '--noEmit', 'false', '--noCheck', '--declarationDir', 'lib').stdout,
  ).toBe('');
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(join(cwd, 'lib/src'), join(cwd, 'node_modules/gomisql'));
  const compiles = (...files) => {
    const flags = ['--strict', '--noEmit', '--skipDefaultLibCheck', '--target', 'es2022', '--module', 'preserve'];
    expect(tsc(...flags, ...files).stdout).toBe('');
  };
  const head = "import { run, transaction } from 'gomisql';\n";
  writeFiles(cwd, {
    'untyped.ts': `${head}const rows: { a: 1 }[] = await run('any', { b: [1] });\nawait transaction((t) => t.run('any'));`,
  });
  compiles('untyped.ts');
  for (const kind of KINDS) {
    const wrong = [
      "await run('smoe', { ids: [1], most: 1 })",
      "const believed: { id: number }[] = await run('smoe')",
      "await run('some', { ids: [1], most: 1, more: 1 })",
      "await run('some', { most: 1 })",
      "await run('some')",
      "await run('some', { ids: 1, most: 1 })",
      "await run('all', { id: 1 })",
      'row.name',
      'row.nick.length',
      'const text: string | null = row.id',
      "await transaction((t) => t.run('add', { nick: 'a' }))",
      ...(kind === 'postgres' ? ["await run('add', { id: true })"] : []),
    ];
    writeFiles(cwd, {
      'db.ts': await (await application(kind)).ok('types'),
      'use.ts': `${head}const [row] = await run('some', { ids: [1, 2], most: 1 }, { url: '' });
const id: number${kind === 'mysql' ? '' : ' | null'} = row.id;
const nick: string | null = row.nick;
const own = (await run<{ a: 1 }>('any'))[0].a;
const count: number = await transaction(async (t) => (await t.run('add', { id: 1 })).length + (await t.run('all')).length);
${wrong.map((line) => `// @ts-expect-error\n${line};`).join('\n')}`,
    });
    compiles('use.ts', 'db.ts');
  }
});

describe.each(KINDS)('%s', (kind) => {
  test('types --check names each routine that a pending migration breaks, and runs none', async () => {
    const { ok, exits, write, read, ids } = await application(kind);
    await ok('types', '-o', 'db.ts');
    await ok('types', '--check', '-o', 'db.ts');
    write({ slim: once('ALTER TABLE users DROP COLUMN nick;', { needs: 'users' }) });
    const { err } = await exits(1, 'types', '--check', '-o', 'db.ts');
    expect(err.match(/a\.sql:\d+|routine \w+ is broken/g).join()).toBe(
      'a.sql:3,routine add is broken,a.sql:7,routine others is broken,a.sql:5,routine some is broken',
    );
    await ok('types', '-o', 'db.ts');
    expect([read('db.ts').match(/^ {4}'\w+'/gm), ids()]).toEqual([["    'all'", "    'refuse'"], []]);
  });

  test('a list is a value, whose items stay text', async () => {
    const { db, ok, exits, options } = await application(kind);
    db.sql("INSERT INTO users VALUES (1, 'a'), (2, 'a'', ''b'), (3, NULL);");
    const idsOf = async (...call) => (await run(...call, options)).map(({ id }) => id);
    expect(await idsOf('some', { ids: [3, '1', null], most: 9 })).toEqual([1, 3]);
    expect(await idsOf('some', { ids: [], most: 9 })).toEqual([]);
    expect(await idsOf('others', { nicks: [] })).toEqual([1, 2, 3]);
    expect(await idsOf('others', { nicks: ["a', 'b"] })).toEqual([1]);
    expect(await ok('run', 'others', '--json', '--list', 'nicks=["a", 90071992547409931, ") OR (1=1"]')).toBe(
      '[{"id":2}]\n',
    );
    expect((await exits(2, 'run', 'add', '--list', 'id=[4, "x"]')).err).toMatch(/a\.sql:3\n.*fits only in IN/s);
    for (const bad of ['nicks=a', 'nicks=[[1]]', 'nicks=[01]', '[1]']) await exits(2, 'run', 'others', '--list', bad);
  });

  test('a transaction commits when it returns, and else leaves nothing', async () => {
    const { db, options, ids } = await application(kind);
    const adding = (then, more) =>
      transaction(
        async (t) => {
          await t.run('add', { id: 9 });
          return then(t);
        },
        { ...options, ...more },
      );
    await expect(adding(() => Promise.reject(new Error('mine')))).rejects.toThrow('mine');
    await expect(adding((t) => t.run('add', { id: 9 }).catch(() => {}))).rejects.toThrow(/add failed/);
    await expect(adding((t) => void t.run('refuse').catch(() => {}))).rejects.toThrow(/refuse failed/);
    await expect(adding(() => new Promise(() => {}), { timeout: 1 })).rejects.toThrow(/longer than the timeout/);
    const killing = () => {
      process.kill(clientsOf(db)[0], 'SIGKILL');
      return new Promise(() => {});
    };
    await expect(adding(killing)).rejects.toThrow(/client has ended/);
    expect([ids(), clientsOf(db)]).toEqual([[], []]);

    const [leaked, , rows] = await adding((t) => Promise.all([t, t.run('add', { id: 1 }), t.run('all')]));
    await expect(leaked.run('add', { id: 2 })).rejects.toThrow(/has ended/);
    expect([rows, ids()]).toEqual([
      [{ id: 1 }, { id: 9 }],
      [1, 9],
    ]);
  });

  test('twenty transactions at once each get their own answers', async () => {
    const { db, options, ids } = await application(kind);
    const numbers = Array.from({ length: 20 }, (_, at) => at);
    const work = (id) => async (t) => {
      await t.run('add', { id, nick: `n${id}` });
      await sleep(id % 3);
      const [row] = await t.run('some', { ids: [id], most: 1 });
      if (id % 2) throw row;
      return row;
    };
    const rows = await Promise.all(numbers.map((id) => transaction(work(id), options).catch((thrown) => thrown)));
    expect(rows).toEqual(numbers.map((id) => ({ id, nick: `n${id}` })));
    expect([ids(), clientsOf(db)]).toEqual([numbers.filter((id) => id % 2 === 0), []]);
  });

  test('values come back as they went in', async () => {
    const { options } = await application(
      kind,
      `-- name: put\nINSERT INTO users VALUES (:'id', :'big', :'ratio', :'words', :'bytes');
-- name: all\nSELECT * FROM users ORDER BY id;\n-- name: clear\nDELETE FROM users;`,
      `id integer, big bigint, ratio double precision, words text, bytes ${kind === 'postgres' ? 'bytea' : 'blob'}`,
    );
    const awkward = [
      ...'\r\n\t\x01\x1a\x1b\x7f\'"\\|,<&;: é😀\u2028\ufeff\uffff\u{10ffff}',
      'NULL',
      '\\N',
      '#FAIL',
      '\n.quit\n',
      '\n\\q\n',
      '--',
      '\n/\n',
    ];
    const letter = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }));
    const row = fc.record({
      big: fc.option(fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.constantFrom(-(2n ** 63n), 2n ** 63n - 1n))),
      ratio: fc.option(fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0)),
      words: fc.option(fc.string({ unit: letter.filter((each) => each !== '\0') })),
      bytes: fc.option(fc.uint8Array().map((bytes) => Buffer.from(bytes))),
    });
    const roundTrip = (rows) =>
      transaction(async (t) => {
        await t.run('clear');
        for (const [id, values] of rows.entries()) await t.run('put', { id, ...values });
        const expected = rows.map((values, id) => ({ ...values, id, big: values.big?.toString() ?? null }));
        expect(await t.run('all')).toEqual(expected);
      }, options);
    const rows = fc.array(row, { minLength: 40, maxLength: 40 });
    await fc.assert(fc.asyncProperty(rows, roundTrip), { seed: 1, numRuns: 8, endOnFailure: true });
    for (const words of ['a\0b', '\ud83d'])
      await expect(run('put', { words }, options)).rejects.toThrow(/as bytes|half of/);
  });
});
