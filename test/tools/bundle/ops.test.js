// The bundle in the place of the shell script, called from other scripts.
import { mkdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { start, table, writeFiles } from '../../support/gomisql.js';
import { project, SETUPS_OF_TWO } from '../../support/project.js';

const FILES = { a: table('a'), b: table('b', { needs: 'a' }), c: table('c', { needs: 'b' }), z: table('z') };

async function bundled(kind, files = FILES) {
  const made = project(kind, files);
  await made.raw(['-b', kind, 'bundle', '-qo', 'migrate.sh']);
  const sh = (args, env, shell = ['dash']) =>
    start(shell[0], [...shell.slice(1), 'migrate.sh', ...args], { cwd: made.cwd, env });
  return { ...made, sh, args: made.db.args.join(' ') };
}

describe.each(KINDS)('%s', (kind) => {
  test("it takes the shell script's flags and variables, under sh -e", async () => {
    const { sh, args, db } = await bundled(kind);
    const first = await sh(['-b', db.backend, '-p', 'migrations', '-a', args, 'deploy', 'a'], {}, ['dash', '-e']);
    expect(first).toEqual({ code: 0, out: 'deployed a\n', err: '' });
    const env = { GOMISQL_BACKEND: `env ${db.backend}`, GOMISQL_ARGS: args, GOMISQL_DEBUG: '1' };
    const second = await sh(['deploy', 'b'], env, ['bash', '-euC']);
    expect(second).toEqual({ code: 0, out: 'deployed b\n', err: expect.stringContaining('CREATE TABLE b') });
    expect(await sh([`-qa${args}`, 'deploy'])).toEqual({ code: 0, out: '', err: '' });
    expect((await sh(['-a', args, 'revert', '--to', 'a'])).out).toBe('reverted z\nreverted c\nreverted b\n');
  });

  test('an answer that it could not keep whole is none', async () => {
    const many = Object.fromEntries(Array.from({ length: 150 }, (_, at) => [`t${at}`, table(`t${at}`)]));
    const { cwd, args, db } = await bundled(kind, many);
    db.sql('CREATE TABLE other (id integer);');
    // No file may grow beyond that many blocks, which the clients meet as they would a full disk.
    for (const blocks of [0, 1, 4, 12, 24]) {
      const limited = `trap '' XFSZ; ulimit -f ${blocks}; exec dash migrate.sh -a '${args}' list`;
      const { code, out } = await start('dash', ['-c', limited], { cwd });
      expect([blocks, code === 3 || (code === 0 && !out.includes('deployed'))]).toEqual([blocks, true]);
      if (blocks < 12) expect(code).toBe(3);
    }
  });
});

test('it refuses what would send gomisql itself to another database, or to more files', async () => {
  const { sh, args, raw, cwd, db } = await bundled('postgres');
  const elsewhere = { PGHOST: db.server.folder, PGPORT: `${db.server.port}`, PGUSER: 'admin', PGDATABASE: db.name };
  for (const variable of ['GOMISQL_URL', 'DATABASE_URL', 'GOMISQL_ENV'])
    expect(await sh(['deploy'], { ...elsewhere, [variable]: 'x' })).toMatchObject({
      code: 2,
      err: expect.stringContaining(variable),
    });
  expect(await sh(['-b', 'mysql', '-a', args, 'deploy'])).toMatchObject({ code: 2 });
  expect(await sh(['-a', '', 'deploy'], elsewhere)).toMatchObject({ code: 2 });
  mkdirSync(`${cwd}/newer`);
  writeFiles(cwd, { 'newer/late.sql': table('late') });
  expect(await sh(['-a', args, 'deploy'], { GOMISQL_PATH: 'newer' })).toMatchObject({
    code: 2,
    err: expect.stringContaining('late.sql'),
  });
  expect(db.tables()).toEqual([]);
  expect((await sh(['--version'])).out).toBe((await raw(['--version'])).out);
});

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  test('list takes names, and with --check -q prints only what is wrong', async () => {
    const { ok, run } = project(kind, FILES, runner);
    await ok('deploy', 'b');
    expect(await ok('list', '--check', 'b')).toBe('deployed a\ndeployed b\n');
    expect(await run('list', '--check', '-q')).toEqual({ code: 1, out: 'pending c\npending z\n', err: '' });
    await ok('deploy');
    expect(await run('list', '--check', '-q')).toEqual({ code: 0, out: '', err: '' });
    expect((await run('list', 'nosuch')).code).toBe(2);
  });
});

test('graph takes names', async () => {
  expect(await project('sqlite', FILES).ok('graph', 'b')).toBe('a [pending]\n└─ b [pending]\n');
});
