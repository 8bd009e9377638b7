// Messages and options that matter when the database is a real one.

import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../support/databases.js';
import { migration, start, table, writeFiles } from '../support/gomisql.js';
import { OUTSIDE, once } from '../support/production.js';
import { namesLines, newDatabase, project, SETUPS } from '../support/project.js';

describe.each(SETUPS.filter(([, runner]) => runner !== 'node'))('the bundle, on %s with %s', (kind, runner) => {
  test.runIf(namesLines(kind, runner)).each(['', OUTSIDE[kind]])(
    'a failure has its file, line and statement: %s',
    async (first) => {
      const deploy = `CREATE TABLE b (id integer);\n${first}\nSELECT 1; SELECT 2;\n\n/* why */\nINSERT INTO typo\n  VALUES (1);\nSELECT 3;`;
      const { exits, write } = project(kind, { a: table('a'), b: once(deploy, { needs: 'a' }) }, runner);
      const { err } = await exits(1, 'deploy');
      expect(err).toMatch(/\n {2}migrations\/b\.sql:10\n {2}10 \| INSERT INTO typo\n.*typo/);
      expect(err).not.toMatch(/(at|near) line|<stdin>/);
      write({ a: table('a', { revert: 'SELECT 1;\nDROP TABLE typo;' }), b: table('c') });
      expect((await exits(1, 'revert', 'a')).err).toMatch(/a\.sql:8\n {2}8 \| DROP TABLE typo;/);
    },
  );

  test('--dry-run changes nothing, and list --why gives reasons', async () => {
    const { ok, db, write } = project(
      kind,
      { a: table('a'), b: once('INSERT INTO a VALUES (1);', { needs: 'a' }) },
      runner,
    );
    expect(await ok('deploy', '--dry-run')).toMatch(
      /^-- deploy a.*\nCREATE TABLE a[\s\S]*-- deploy b\nINSERT INTO a VALUES \(1\);/,
    );
    expect(await ok('list', '--why')).toMatch(
      /^pending a {2}\(its Verify fails: .*\ba\b.*\)\npending b {2}\(it has no receipt\)\n$/,
    );
    expect(db.tables()).toEqual([]);
    await ok('deploy', 'a');
    expect(await ok('mark', 'b', '-n')).toBe('would mark b\n');
    expect(await ok('revert', 'a', '-n')).toContain('DROP TABLE a;');
    expect(await ok('deploy')).toBe('deployed b\n');
    expect(await ok('unmark', 'b', '-n')).toBe('would unmark b\n');
    write({ b: once('INSERT INTO a VALUES (2);', { needs: 'a' }) });
    expect(await ok('list', '--why')).toMatch(
      /^deployed a\ndrifted b {2}\(the receipt of b was left by another Deploy/,
    );
  });
});

test.each(SETUPS)(
  '%s with %s: where the first statement fails, nothing is said to be partly applied',
  async (kind, runner) => {
    const file = (first) => migration({ deploy: `${first}\n${OUTSIDE[kind]}`, verify: 'SELECT id FROM a;' });
    const { exits, write } = project(kind, { a: file('DROP TABLE typo;') }, runner);
    expect((await exits(1, 'deploy')).err).toContain('a failed to deploy and changed nothing');
    if (kind !== 'mysql' || runner !== 'node') return;
    write({ a: file('DELIMITER //\nCREATE PROCEDURE p() BEGIN SELECT 1; typo END//\nDELIMITER ;') });
    expect((await exits(1, 'deploy')).err).toContain('a failed to deploy and changed nothing');
  },
);

test('a bundle that lacks a tool gives the right states, or says which tool', async () => {
  const { ok, cwd, db } = project('sqlite', { a: once('CREATE TABLE a (id integer);') }, 'dash');
  await ok('deploy');
  const tools = 'cat cp cut date grep head ls mkfifo mktemp printf rm sed sleep tail tr wc sqlite3'.split(' ');
  const paths = (await start('sh', ['-c', 'for tool; do which "$tool"; done', 'sh', ...tools], { cwd })).out
    .trim()
    .split('\n');
  for (const missing of tools.filter((tool) => tool !== 'printf')) {
    const folder = join(cwd, `without-${missing}`);
    mkdirSync(folder);
    for (const [at, tool] of tools.entries()) if (tool !== missing) symlinkSync(paths[at], join(folder, tool));
    const { code, out, err } = await start('/bin/sh', ['migrate.sh', '-a', db.file, 'list'], {
      cwd,
      env: { PATH: folder },
    });
    if (code !== 0 && missing !== 'cp') expect([code, err]).toEqual([3, expect.stringContaining(missing)]);
    else expect(out).toBe('deployed a\n');
  }
});

test('a bundle tells why its client failed, even if that was before the first thing was sent to it', async () => {
  const { ok, cwd, read } = project('sqlite', { a: table('a') }, 'dash');
  await ok('deploy');
  const slow = read('migrate.sh').replace('start_worker && ', 'start_worker && sleep 0.5 && ');
  writeFiles(cwd, { 'slow.sh': slow });
  const { code, err } = await start('dash', ['slow.sh', '-a', '-nonsense app.db', 'deploy'], { cwd });
  expect([slow.includes('sleep 0.5'), code, err]).toEqual([true, 3, expect.stringMatching(/cannot reach.*nonsense/s)]);
});

describe.each(KINDS)('%s', (kind) => {
  test('diff, revert, mark and unmark take --targets, and a failure has its hints', async () => {
    const { raw, db, cwd, write } = project(kind, {
      a: table('a'),
      b: once('INSERT INTO a VALUES (1);', { needs: 'a', revert: 'DELETE FROM a;' }),
    });
    const other = newDatabase(kind);
    writeFiles(cwd, { fleet: `${db.url}\n${other.url}\n` });
    const each = async (code, ...args) => {
      const result = await raw([...args, '--targets', 'fleet']);
      expect(result.code, result.err).toBe(code);
      return result;
    };
    const both = (line) => new RegExp(`^(\\S+ {2}${line}\n){2}$`);
    await each(0, 'deploy');
    other.sql('CREATE TABLE by_hand (id integer);');
    expect((await each(1, 'diff')).out).toMatch(new RegExp(`${other.name}.* 1 difference\n.*by_hand`));
    expect((await each(0, 'unmark', 'b')).out).toMatch(both('unmarked b'));
    expect((await each(0, 'mark', 'b')).out).toMatch(both('marked b'));
    expect((await each(1, 'revert', 'a')).err).toContain('hint: add --cascade');
    expect((await each(0, 'revert', 'b')).out).toMatch(both('reverted b'));
    write({ b: once(`${OUTSIDE[kind]}\nINSERT INTO a VALUES (1);\nDROP TABLE typo;`, { needs: 'a' }) });
    expect((await each(1, 'deploy')).err).toContain('gomisql deploy --resume');
  });

  test('diff takes exclude from the config, needs --scratch where that is protected, and never advises redo', async () => {
    const { raw, db, cwd, ok, exits } = project(kind, { a: table('a') });
    await ok('deploy');
    db.sql('CREATE TABLE tmp_1 (id integer);');
    expect((await exits(1, 'diff')).err).not.toContain('redo');
    writeFiles(cwd, { 'gomisql.toml': `exclude = ["tmp_*"]\n[env.live]\nurl = "${db.url}"\nprotected = true\n` });
    const { code, err } = await raw(['diff', '-e', 'live']);
    expect([code, err.includes('--scratch')]).toEqual(db.file ? [0, false] : [2, true]);
    expect((await raw(['diff', '-e', 'live', '--scratch', newDatabase(kind).url])).code).toBe(0);
  });
});

test.runIf(KINDS.includes('mysql'))('mysql: diff exits 3 where a missing right hides an object', async () => {
  const deploy = 'CREATE TABLE a (id integer);\nCREATE TRIGGER g BEFORE INSERT ON a FOR EACH ROW SET NEW.id = 1;';
  const { db, ok, runAs } = project('mysql', { a: migration({ deploy, verify: 'SELECT id FROM a;' }) });
  await ok('deploy');
  db.sql(`${db.createUser(db.name, 'pw')} GRANT SELECT ON ${db.name}.* TO ${db.name};`);
  const { code, err } = await runAs(db.name, 'diff', '--scratch', db.url);
  expect([code, err]).toEqual([3, expect.stringContaining('lacks the privileges to see whether there is trigger')]);
});
