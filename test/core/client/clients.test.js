import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createDatabase, KINDS } from '../../support/databases.js';
import { hasRow, migration, table, writeFiles } from '../../support/gomisql.js';
import { ORACLE_CLIENT, ORACLE_SERVER } from '../../support/programs.js';
import { project } from '../../support/project.js';
import { freePort, startMysql } from '../../support/servers.js';

const two = {
  a: table('a', { verify: "SELECT CASE WHEN 1=0 THEN '#FAIL' END FROM (SELECT count(*) FROM a) x;" }),
  b: table('b'),
};
const PASSWORD = `p@ss:/?#%"'\\ w`;

function script(cwd, name, body) {
  writeFileSync(join(cwd, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return join(cwd, name);
}

test('a seed of many statements reaches sqlite3 in one piece', async () => {
  const deploy = `CREATE TABLE a (id integer);\n${'INSERT INTO a VALUES (1);\n'.repeat(1000)}`;
  const { err } = await project('sqlite', { a: table('a', { deploy }) }).exits(0, 'deploy', '-d');
  expect(err.match(/^>>> .*(CREATE|INSERT)/gm)).toHaveLength(1);
});

describe.each(KINDS)('%s', (kind) => {
  test('-b and -a, the variables and DATABASE_URL all reach it', async () => {
    const { db, raw } = project(kind, two);
    const args = db.args.join(' ');
    expect((await raw(['deploy', '-b', db.backend, '-a', args])).out).toBe('deployed a\ndeployed b\n');
    const wrong = 'sqlite:wrong.db';
    for (const env of [
      { GOMISQL_BACKEND: db.backend, GOMISQL_ARGS: args, DATABASE_URL: wrong },
      { DATABASE_URL: db.url },
      { GOMISQL_URL: db.url, DATABASE_URL: wrong },
    ]) {
      expect(await raw(['list', '--check'], { env })).toMatchObject({ code: 0, err: '' });
    }
    expect((await raw(['list', '--check', '-u', db.url], { env: { GOMISQL_URL: wrong } })).code).toBe(0);
  });

  test('a wrapped client works with --dialect, through a second shell as with ssh', async () => {
    const { db, raw, cwd } = project(kind, {
      ...two,
      c: table('c', { deploy: 'CREATE TABLE c (id integer); DROP TABLE nothing;' }),
    });
    const wrapper = script(cwd, 'hop', 'exec sh -c "$*"');
    const result = await raw(['-b', `${wrapper} ${db.backend}`, '--dialect', kind, '-a', db.args.join(' '), 'deploy']);
    expect(result).toMatchObject({ code: 1, out: 'deployed a\ndeployed b\n' });
    expect(db.tables().includes('c')).toBe(kind === 'mysql');
  });

  test('a client of unknown dialect is judged by exit code and #FAIL', async () => {
    const { db, raw, cwd } = project(kind, {
      a: table('a'),
      b: migration({ needs: 'a', deploy: 'INSERT INTO a VALUES (1)', verify: hasRow('a') }),
    });
    const client = script(cwd, 'client', `exec ${db.backend} ${db.bare.map((arg) => `'${arg}'`).join(' ')}`);
    expect(await raw(['-b', client, 'deploy'])).toMatchObject({ code: 0, out: 'deployed a\ndeployed b\n' });
    expect((await raw(['-b', client, 'deploy'])).out).toBe('');
  });

  test('text arrives intact in any locale', async () => {
    const text = "é😀 ; -- it's\n\tx\\\\y".replace(kind === 'mysql' ? /^$/ : '\\\\', '\\');
    const deploy = `CREATE TABLE a (id text);\nINSERT INTO a VALUES ('${text.replace("'", "''")}');`;
    const { db, raw } = project(kind, { a: table('a', { deploy, verify: hasRow("a WHERE id LIKE 'é😀%'") }) });
    expect(
      (await raw(['-u', db.url, 'deploy'], { env: { LANG: 'C', LC_ALL: 'C', PGCLIENTENCODING: 'LATIN1' } })).code,
    ).toBe(0);
    const hex = kind === 'postgres' ? "encode(convert_to(id, 'UTF8'), 'hex')" : 'lower(hex(id))';
    expect(db.sql(`SELECT ${hex} FROM a;`)).toBe(Buffer.from("é😀 ; -- it's\n\tx\\y").toString('hex'));
  });

  test.each([
    'verbose\nforce\ntable',
    'execute=SELECT 1',
    'html\ninit-command="SET autocommit=0"\ndelimiter=//\nsafe-updates',
    'column-type-info\ntable\nbinary-as-hex\nshow-warnings\nauto-vertical-output\nquick\nloose-skip-commands',
  ])('startup files change no verdict (%#)', async (options) => {
    const seed = migration({
      needs: 'b',
      deploy: 'INSERT INTO b VALUES (1); UPDATE b SET id = 2;',
      verify: hasRow('b'),
    });
    const { cwd, db, exits } = project(kind, {
      ...two,
      seed,
      z: table('z', { deploy: 'DROP TABLE nothing; CREATE TABLE z (id integer);' }),
    });
    writeFiles(cwd, {
      '.psqlrc': '\\set ON_ERROR_STOP off\n\\set ECHO all\n\\set AUTOCOMMIT off\n',
      '.sqliterc': '.echo on\n.headers on\n.bail off\n.mode box\n',
      '.my.cnf': `[mysql]\n${options}\n`,
    });
    expect((await exits(1, 'deploy')).out).toBe('deployed a\ndeployed b\ndeployed seed\n');
    expect([db.tables(), db.sql('SELECT id FROM b;')]).toEqual([['a', 'b'], '2']);
  });

  test("the client's own options change no verdict", async () => {
    const options = {
      duckdb: '-echo -header -box -newline X -nullvalue "#FAIL" -interactive',
      sqlite: '-echo -header -stats -box -newline X -nullvalue "#FAIL" -interactive',
      postgres: '-a -e -E -x -H -S -1 -R X -P "null=#FAIL" -P numericlocale',
      mysql: '-vvv -t -E -H --binary-as-hex --column-type-info --show-warnings --force --one-database',
    }[kind];
    const binary = kind === 'mysql' ? "CAST('#FAIL' AS BINARY)" : "'#FAIL'";
    const { db, exits } = project(kind, {
      a: table('a', { header: '-- #Transaction: off', verify: 'SELECT NULL FROM (SELECT count(*) FROM a) x;' }),
      b: table('b', { verify: `DELETE FROM a;\nSELECT ${binary};` }),
    });
    db.sql('CREATE TABLE other (id integer);');
    await exits(0, 'deploy', 'a', '-a', options);
    expect((await exits(0, 'list', '-a', options)).out).toBe('deployed a\npending b\n');
  });

  test('a section may read another file', async () => {
    const command = { duckdb: '.read', sqlite: '.read', postgres: '\\i', mysql: 'source' }[kind];
    const { cwd, ok } = project(kind, { a: table('a', { deploy: `${command} more.sql` }) });
    writeFiles(cwd, { 'more.sql': 'CREATE TABLE a (id integer);\n' });
    expect(await ok('deploy')).toBe('deployed a\n');
  });

  test('a client of unknown dialect that shows SQL is refused, with the flags to add', async () => {
    const { db, raw, cwd, write } = project(kind, two);
    const flags = { duckdb: '-header', sqlite: '-header', postgres: '-e', mysql: '--column-names' }[kind];
    const client = script(cwd, 'client', `exec ${db.backend} ${db.bare.map((arg) => `'${arg}'`).join(' ')} ${flags}`);
    db.sql('CREATE TABLE a (id integer);');
    expect(await raw(['-b', client, 'deploy'])).toMatchObject({
      code: 2,
      out: '',
      err: expect.stringContaining('-noheader'),
    });
    if (kind === 'postgres') return;
    // With its own name for the column, no header has the word.
    const verify = "SELECT '#FAIL' AS verdict WHERE NOT EXISTS (SELECT 1 FROM a);";
    write({ a: migration({ deploy: 'INSERT INTO a VALUES (1);', verify }) });
    expect(await raw(['-b', client, 'deploy', 'a'])).toMatchObject({ code: 0, out: 'deployed a\n' });
  });

  test('a missing client is exit 3, with the package to install', async () => {
    const { db, raw, cwd } = project(kind, two);
    expect(await raw(['-u', db.url, 'deploy'], { env: { PATH: cwd } })).toMatchObject({
      code: 3,
      err: expect.stringMatching(/was not found\n.*apt-get install/),
    });
  });

  test('-d shows SQL and timings on stderr alone', async () => {
    const { exits } = project(kind, two);
    const { out, err } = await exits(0, 'deploy', '-d');
    expect(out).toBe('deployed a\ndeployed b\n');
    expect(err).toMatch(/CREATE TABLE b .*<<< \(\d+ ms\)/s);
  });
});

describe.each(['postgres', 'mysql'])('the server of %s', (kind) => {
  function withUser() {
    const made = project(kind, two);
    const { name } = made.db;
    made.db.sql(made.db.createUser(name, PASSWORD) + made.db.grantAll(name));
    return made;
  }

  test('down, a wrong password and a missing database are exit 3, never pending', async () => {
    const { db, raw } = withUser();
    for (const url of [
      db.tcpUrl(undefined, await freePort()),
      db.tcpUrl(`${db.name}:wrong`),
      db.url.replace(db.name, 'missing'),
    ]) {
      for (const command of ['list', 'deploy']) {
        expect(await raw(['-u', url, command])).toMatchObject({
          code: 3,
          out: '',
          err: expect.stringMatching(/^error: cannot reach the database/),
        });
      }
    }
  });

  test('a password from a URL works, outranks files, and shows nowhere', async () => {
    const { db, raw, cwd } = withUser();
    const client = kind === 'postgres' ? 'psql' : 'mysql';
    script(cwd, client, `echo "$*" >> ${cwd}/argv; PATH='${process.env.PATH}' exec ${db.backend} "$@"`);
    writeFiles(cwd, { '.my.cnf': '[client]\npassword=stale\n' });
    const url = db.tcpUrl(`${db.name}:${encodeURIComponent(PASSWORD)}`);
    const { code, err } = await raw(['-u', url, 'deploy', '-d'], { env: { PATH: `${cwd}:${process.env.PATH}` } });
    expect(code, err).toBe(0);
    expect(err + readFileSync(join(cwd, 'argv'), 'utf8')).not.toMatch(/p(@|%40)ss/);
  });

  test("credentials in the user's files still work", async () => {
    const { db, raw, cwd } = withUser();
    writeFileSync(join(cwd, '.pgpass'), `*:*:*:*:${PASSWORD.replace(/[:\\]/g, '\\$&')}\n`, { mode: 0o600 });
    writeFiles(cwd, { '.my.cnf': `[client]\npassword="${PASSWORD.replace(/["\\]/g, '\\$&')}"\n[mysql]\nverbose\n` });
    expect(await raw(['-u', db.tcpUrl(db.name), 'deploy'])).toMatchObject({ code: 0, err: '' });
  });

  test('sslmode=disable connects', async () => {
    const { db, raw } = project(kind, two);
    expect(await raw(['-u', `${db.tcpUrl().split('?')[0]}?sslmode=disable`, 'deploy'])).toMatchObject({
      code: 0,
      err: '',
    });
  });

  if (kind === 'mysql')
    test("a password in the URL keeps the rest of the user's option files", async () => {
      const { db, raw, cwd } = withUser();
      const insist = ORACLE_CLIENT ? 'ssl-mode=VERIFY_IDENTITY\nssl-ca=/dev/null' : 'ssl\nssl-verify-server-cert';
      script(cwd, 'my_print_defaults', 'exit 127');
      writeFiles(cwd, { '.my.cnf': `[mysql]\n!includedir ${cwd}/more\n`, 'more/tls.cnf': `[client]\n${insist}` });
      const url = db.tcpUrl(`${db.name}:${encodeURIComponent(PASSWORD)}`);
      expect(
        await raw(['-u', url.split('?')[0], 'list'], { env: { PATH: `${cwd}:${process.env.PATH}` } }),
      ).toMatchObject({
        code: 3,
        err: expect.stringMatching(/SSL|TLS/),
      });
      expect((await raw(['-u', url, '-a', '--no-defaults', 'list'])).code).toBe(0);
      expect((await raw(['-u', url, '-a', '--defaults-extra-file=missing', 'list'])).err).toMatch(
        /option file missing/,
      );
    });

  test('sslmode=require refuses a server without TLS', async () => {
    const { db, raw } = project(kind, two);
    expect(await raw(['-u', `${db.tcpUrl().split('?')[0]}?sslmode=require`, 'list'])).toMatchObject({
      code: 3,
      err: expect.stringMatching(/SSL|TLS/),
    });
  });
});

describe('SQLite files', () => {
  test('a missing one is empty, and only deploy creates it', async () => {
    const { db, states, ok } = project('sqlite', two);
    expect(await states()).toEqual({ a: 'pending', b: 'pending' });
    await ok('deploy', '-n');
    await ok('revert', 'a');
    expect(existsSync(db.file)).toBe(false);
  });

  test('one that is no database is exit 3, and is left alone', async () => {
    const { db, exits } = project('sqlite', two);
    writeFileSync(db.file, 'not a database, '.repeat(100));
    expect((await exits(3, 'deploy')).err).toMatch(/not a database/);
    expect(readFileSync(db.file, 'utf8')).toBe('not a database, '.repeat(100));
  });

  test.each(['-x.db', `a "b" 'c' $d \\n.db`, 'é?.db'])('%j is a name like any other', async (name) => {
    const { raw, cwd } = project('sqlite', two);
    expect(await raw(['-u', `sqlite:${encodeURIComponent(name)}`, 'deploy'])).toMatchObject({ code: 0, err: '' });
    expect(readdirSync(cwd).sort()).toEqual([name, `${name}-gomisql-lock`, 'migrations'].sort());
  });

  test('naming none is refused', async () => {
    expect((await project('sqlite', two).raw(['-b', 'sqlite3', 'deploy'])).code).toBe(2);
  });
});

test('a client that fails on empty input proves nothing', async () => {
  expect(await project('sqlite', two).raw(['-b', 'false', 'deploy'])).toMatchObject({ code: 3, out: '' });
});

test.runIf(KINDS.includes('duckdb'))('a client of unknown dialect is refused until it prints rows alone', async () => {
  const { cwd, raw } = project('sqlite', {
    a: table('a'),
    b: migration({ needs: 'a', deploy: 'INSERT INTO a VALUES (1);', verify: hasRow('a') }),
  });
  const client = script(cwd, 'boxes', 'exec duckdb "$@"');
  const run = (args, ...words) => raw(['-b', client, '-a', `${args} app.duckdb`, 'deploy', ...words]);
  await run('', 'a');
  const { code, err } = await run('');
  expect(code).toBe(2);
  const [, flags] = /-a "(.*?)" for sqlite3/.exec(err);
  expect([(await run(flags)).out, await run(flags)]).toMatchObject(['deployed b\n', { code: 0, out: '' }]);
  // These flags served when that client was not known, and it is the same database.
  expect((await raw(['-b', 'duckdb', '-a', `${flags} app.duckdb`, 'list'])).out).toBe('deployed a\ndeployed b\n');
});

if (ORACLE_SERVER && ORACLE_CLIENT)
  test("with Oracle's own certificate, require encrypts and verify-full refuses", async () => {
    const server = await startMysql({ options: ['--tls-version=TLSv1.3', '--require-secure-transport'] });
    onTestFinished(server.remove);
    const { raw } = project('mysql', two);
    const url = createDatabase('mysql', server).tcpUrl();
    const codes = [];
    for (const mode of ['require', 'verify-full', 'disable'])
      codes.push((await raw(['-u', url.replace('disable', mode), 'deploy'])).code);
    expect(codes).toEqual([0, 3, 3]);
  });
