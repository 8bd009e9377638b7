// Tests with rows, and what goes by a release: revert --since and --to, check --since, squash --all.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, ONE_KIND } from '../../support/databases.js';
import { repository } from '../../support/git.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { once } from '../../support/production.js';
import { project } from '../../support/project.js';

function released(kind, files) {
  const given = project(kind, files);
  const git = repository(given.cwd);
  git.commit('v1');
  const findings = async (code) =>
    JSON.parse((await given.exits(code, 'check', '--since', 'v1', '--json')).out).findings;
  return { ...given, ...git, findings, remove: (name) => rmSync(join(given.path, `${name}.sql`)) };
}

const brief = (findings) => findings.map(({ migration, rule }) => `${migration} ${rule}`);

describe.each(ONE_KIND)('%s', (kind) => {
  test('#Given and #Expect run in check alone, and leave no rows', async () => {
    const backfill = (
      factor,
    ) => `${once(`UPDATE a SET id = id * ${factor};`, { needs: 'a', revert: 'UPDATE a SET id = id / 100;' })}-- #Given:
INSERT INTO a VALUES (:'secret_row');
-- #Expect:
SELECT 1 FROM a;
${hasRow('a WHERE id = 700')}\n`;
    const later = table('c', { needs: 'b', deploy: "SELECT '#FAIL' FROM a;\nCREATE TABLE c (id integer);" });
    const { db, write, exits, ok } = project(kind, { a: table('a'), b: backfill(10), c: later });
    const check = async (code, row) => (await exits(code, 'check', '--set', `secret_row=${row}`)).out;
    expect(await check(1, 7)).toMatch(/b \(expect-fails\)\n {2}migrations\/b\.sql:12\n.*its Expect fails/s);
    write({ b: backfill(100).replace('INTO a', 'INTO nowhere') });
    expect(await check(1, 7)).toMatch(/b\.sql:9\n.*its Given fails/s);
    write({ b: backfill(100) });
    expect(await check(0, 7)).not.toContain('expect-fails');
    for (const args of [['bundle'], ['deploy', '--sql', 'b'], ['deploy', '--dry-run']])
      expect(await ok(...args)).not.toMatch(/secret_row|id = 700/);
    await ok('deploy');
    expect(db.sql('SELECT count(*) FROM a;')).toBe('0');
  });

  test('check --since proves the upgrade, and names each released file that was touched', async () => {
    const { write, remove, findings } = released(kind, {
      a: table('a'),
      b: table('b'),
      c: once('INSERT INTO a (id) VALUES (1);', { needs: 'a' }),
    });
    write({ a0: table('a0'), d: table('d', { needs: 'c' }) });
    expect(await findings(0)).toEqual([]);
    write({ a: table('a', { deploy: 'CREATE TABLE a (id integer, more integer);' }) });
    remove('b');
    const found = await findings(1);
    expect(brief(found).sort()).toEqual(['a released-file', 'a upgrade-fails', 'b released-file', 'b upgrade-fails']);
    expect(found.map(({ message }) => message).join('\n')).toMatch(
      /^(?=.*lacks column a\.more)(?=.*still has table b)/s,
    );
    write({
      a: table('a'),
      b: table('b'),
      c: once('INSERT INTO a (id) VALUES (2);', { needs: 'a', header: '-- #Accept: no-revert' }),
    });
    expect(brief(await findings(1))).toEqual(['c released-file', 'c upgrade-fails']);
  });
});

test('a misspelt #Given is an error, and never part of the Deploy', async () => {
  for (const word of ['Givne', 'Expcet', 'Gven'])
    expect((await project('sqlite', { a: `${table('a')}-- #${word}:\nSELECT 1;` }).exits(2, 'deploy')).err).toMatch(
      /did you mean/,
    );
});

if (KINDS.includes('postgres'))
  test('roles that the server lacks are lent for check --since', async () => {
    const { db, write, exits, commit } = released('postgres', {});
    const [reader, writer] = [`${db.name}_reader`, `"${db.name} Writer"`];
    write({ a: table('a', { deploy: `CREATE TABLE a (id integer);\nGRANT SELECT ON a TO ${reader}, PUBLIC;` }) });
    commit('v2');
    write({
      0: table('b', { deploy: `CREATE TABLE b (id integer);\nCREATE POLICY p ON b TO ${writer} USING (true);` }),
    });
    expect((await exits(0, 'check', '--since', 'v2')).err).toMatch(/lacks the role/);
    expect(db.sql(`SELECT count(*) FROM pg_roles WHERE starts_with(rolname, '${db.name}');`)).toBe('0');
  });

test('check --since finds in a new file what a check of all finds', async () => {
  const adds = (column, verify) =>
    migration({
      needs: 'c',
      deploy: `ALTER TABLE a ADD COLUMN ${column} integer;`,
      verify,
      revert: `ALTER TABLE a DROP COLUMN ${column};`,
    });
  const { write, findings, run } = released('sqlite', {
    a: table('a', { deploy: 'CREATE TABLE a (id integer, old integer);' }),
    b: table('b', { needs: 'a' }),
    c: once('ALTER TABLE a DROP COLUMN old;', { needs: 'b' }),
  });
  for (const text of [
    adds('old', 'SELECT a.old FROM a WHERE 1=0;'),
    adds('fresh', 'SELECT a.fresh FROM a WHERE 1=0;').replace('DROP COLUMN fresh', 'ADD COLUMN other'),
    table('d', { needs: 'c', deploy: 'CREATE TABLE d (id integer);\nDROP TABLE b;' }),
  ]) {
    write({ d: text });
    const all = JSON.parse((await run('check', '--json')).out).findings.filter(({ migration }) => migration === 'd');
    expect(await findings(1)).toEqual(all);
  }
});

test('revert --since and --to go by what a release has, and not by names', async () => {
  const { db, git, write, ok, exits } = released('sqlite', {
    m: table('m'),
    n: table('n', { needs: 'm' }),
    z: table('z'),
  });
  git('mv', 'migrations/z.sql', 'migrations/y.sql');
  write({ a: table('a'), b: table('b', { needs: 'a n' }) });
  await ok('deploy');
  expect((await exits(2, 'revert', '--since', 'nowhere')).err).toMatch(/cannot compare/);
  await exits(2, 'revert', '--since', 'v1', '--to', 'm');
  expect(await ok('revert', '--since', 'v1')).toBe('reverted b\nreverted a\n');
  await ok('deploy');
  await ok('revert', '--to', 'n');
  expect(db.tables()).toEqual(['m', 'n']);
});

test('squash --all takes every leaf, and a release from before it is still understood', async () => {
  const { db, write, ok, exits, findings } = released('sqlite', {
    a: table('a'),
    b: table('b', { needs: 'a' }),
    c: table('c'),
  });
  write({ d: table('d') });
  await ok('deploy');
  db.sql('INSERT INTO b VALUES (1);');
  expect(JSON.parse(await ok('squash', '--all', '--json')).squashed).toEqual(['a', 'b', 'c', 'd']);
  expect([await ok('deploy'), await ok('list')]).toEqual(['marked d\n', 'deployed d\n']);
  expect((await exits(1, 'revert', '--since', 'v1')).err).toMatch(/only some of the files/);
  expect(brief(await findings(1))).toEqual(['d upgrade-fails']);
  expect(db.sql('SELECT id FROM b;')).toBe('1');
});
