import { describe, expect, test } from 'vitest';
import { ONE_KIND } from '../../support/databases.js';
import { table, writeFiles } from '../../support/gomisql.js';
import { newDatabase, project } from '../../support/project.js';

describe.each(ONE_KIND)('%s', (kind) => {
  function fleet() {
    const made = project(kind, { a: table('a'), b: table('b') });
    const shards = [made.db, newDatabase(kind), newDatabase(kind)];
    const dead = made.db.tcpUrl?.('nobody:s3cret') ?? 'sqlite:migrations/a.sql';
    const on = (urls, ...args) => {
      writeFiles(made.cwd, { targets: `# shards\r\n${urls.join('\r\n')}\r\n` });
      return made.raw(['--targets', 'targets', ...args]);
    };
    return { ...made, shards, urls: shards.map(({ url }) => url), dead, on };
  }

  test('one dead target neither hides nor blocks the others', async () => {
    const { shards, urls, dead, on } = fleet();
    const { code, out, err } = await on([dead, ...urls], 'deploy', '--parallel', '2');
    expect([code, out.match(/ {2}deployed a, b$/gm).length, out.match(/ {2}error: /g).length]).toEqual([3, 3, 1]);
    expect(out + err).not.toContain('s3cret');
    expect(await on(urls, 'list', '--check')).toMatchObject({ code: 0, err: '3 databases, all alike\n' });
    shards[0].sql('DROP TABLE b;');
    const listed = await on(urls, 'list', '--check', '--json');
    const { targets, differ } = JSON.parse(listed.out);
    expect([listed.code, targets.map(({ exit }) => exit), differ]).toEqual([1, [1, 0, 0], [urls[0]]]);
  });

  test('variables that name another database do not reach the targets', async () => {
    const { cwd, raw, shards, urls } = fleet();
    const [other, ...meant] = shards;
    writeFiles(cwd, { targets: urls.slice(1).join('\n') });
    const env = { GOMISQL_BACKEND: other.backend, GOMISQL_ARGS: other.args.join(' ') };
    const { code, err } = await raw(['--targets', 'targets', 'deploy'], { env });
    expect([code, err]).toEqual([0, '2 databases, all alike\n']);
    expect([other.tables(), ...meant.map((db) => db.tables().join())]).toEqual([[], 'a,b', 'a,b']);
  });

  test('a canary that fails stops the rest', async () => {
    const { cwd, raw, shards, urls } = fleet();
    shards[0].sql('CREATE TABLE b (other integer);');
    writeFiles(cwd, { 'gomisql.toml': `targets = ${JSON.stringify(urls)}` });
    const { code, out } = await raw(['deploy', '--canary', '1']);
    expect([code, out.match(/not tried/g).length, shards[1].tables()]).toEqual([1, 2, []]);
    expect((await raw(['redo', 'a'])).err).toMatch(/works on one database/);
  });
});

test("mysql would prefer a bare name to the URL's database, so that is refused", async () => {
  const { cwd, db, raw, ok } = project('mysql', { a: table('a') });
  const other = newDatabase('mysql');
  writeFiles(cwd, { targets: db.url });
  for (const [args, env] of [
    [['--targets', 'targets', '-a', other.name]],
    [['-u', db.url, '-b', `${db.backend} ${other.name}`]],
    [[], { GOMISQL_URL: db.url, GOMISQL_ARGS: other.name }],
  ]) {
    const { code, out, err } = await raw([...args, 'deploy'], { env });
    expect([code, out + err]).toEqual([2, expect.stringMatching(/arguments name another/)]);
  }
  expect([db.tables(), other.tables()]).toEqual([[], []]);
  expect(await ok('deploy', '-a', `-u root ${db.name}`)).toBe('deployed a\n');
});

test.each(['b.db', 'sqlite:\xe9.db'])('a line that is no URL is named: %s', async (line) => {
  const { cwd, raw } = project('sqlite', { a: table('a') });
  writeFiles(cwd, { targets: Buffer.from(`sqlite:a.db\n${line}\n`, 'latin1') });
  expect(await raw(['--targets', 'targets', 'deploy'])).toMatchObject({
    code: 2,
    out: '',
    err: expect.stringContaining('targets:2'),
  });
});
