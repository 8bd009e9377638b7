// Which database a command goes to, and what it may take from there.
import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../support/databases.js';
import { SCRIPT, start, table, writeFiles } from '../support/gomisql.js';
import { once } from '../support/production.js';
import { newDatabase, project } from '../support/project.js';

const CONFIG = `[env.staging]\nurl = "sqlite:staging.db"\n[env.own]\nurl = "\${DATABASE_URL}"\n[env.bare]\ntimeout = 60`;

test.each([
  ['-e staging', '', { GOMISQL_URL: 'sqlite:shell.db' }, undefined],
  ['-e staging', '', { GOMISQL_BACKEND: 'sqlite3', GOMISQL_ARGS: 'shell.db' }, undefined],
  ['', 'DATABASE_URL=sqlite:file.db', { DATABASE_URL: 'sqlite:shell.db' }, undefined],
  ['', 'DATABASE_URL=sqlite:file.db', { GOMISQL_URL: 'sqlite:shell.db' }, undefined],
  ['', 'DATABASE_URL=sqlite:file.db', { GOMISQL_ENV: 'staging' }, undefined],
  ['', 'DB=file\nDATABASE_URL=sqlite:$DB.db', { DB: 'shell' }, undefined],
  ['-e own', 'DATABASE_URL=sqlite:file.db', { DATABASE_URL: 'sqlite:shell.db' }, undefined],
  ['-e staging', '', { GOMISQL_URL: 'sqlite:./staging.db' }, 'staging.db'],
  ['-e staging', '', { DATABASE_URL: 'sqlite:shell.db' }, 'staging.db'],
  ['-e bare', '', { GOMISQL_URL: 'sqlite:shell.db' }, 'shell.db'],
  ['', 'OTHER=1', { GOMISQL_URL: 'sqlite:shell.db', OTHER: '2' }, 'shell.db'],
  ['', 'DATABASE_URL=sqlite:file.db', { GOMISQL_ENV: 'own' }, 'file.db'],
  ['-u sqlite:flag.db', '', { GOMISQL_URL: 'sqlite:shell.db' }, 'flag.db'],
  ['', 'OWNER=ann # since May\r\nDATABASE_URL=sqlite:$OWNER.db\n', {}, 'ann.db'],
])('%s with the env file %j and the variables %j goes to %s', async (flags, file, env, expected) => {
  const { cwd, raw } = project('sqlite', { a: table('a') });
  writeFiles(cwd, { 'gomisql.toml': CONFIG, 'test.env': file });
  const args = [...flags.split(' ').filter(Boolean), ...(file ? ['--env-file', 'test.env'] : [])];
  const { code, err } = await raw([...args, 'db', 'reset', '-y'], { env });
  const files = readdirSync(cwd).filter((name) => name.endsWith('.db'));
  expect([code, files], err).toEqual(expected ? [0, [expected]] : [2, []]);
});

test.each([
  ['sqlite:app.db', 'DATABASE_URL=sqlite:test.db', undefined],
  ['sqlite:app.db', 'DATABASE_URL=sqlite:./app.db', 'app.db'],
  ['sqlite:app.db', 'GOMISQL_URL=sqlite:test.db', 'test.db'],
  [`\${DIRECT_URL}`, 'DATABASE_URL=sqlite:pooled.db\nDIRECT_URL=sqlite:direct.db', 'direct.db'],
])('with %s in the config, the env file %j goes to %s', async (url, file, expected) => {
  const { cwd, raw } = project('sqlite', { a: table('a') });
  writeFiles(cwd, { 'gomisql.toml': `url = "${url}"`, 'test.env': file });
  const { code, err } = await raw(['--env-file', 'test.env', 'db', 'reset', '-y']);
  const files = readdirSync(cwd).filter((name) => name.endsWith('.db'));
  expect([code, files], err).toEqual(expected ? [0, [expected]] : [2, []]);
});

test.each(['-p migratons db reset -y', 'schema -o DB'])('%s leaves the database as it is', async (command) => {
  const { db, ok, exits } = project('sqlite', { a: table('a') });
  await ok('deploy');
  await exits(2, ...command.replace('DB', db.file).split(' '));
  expect(db.tables()).toEqual(['a']);
});

describe.each(
  SERVERS.flatMap((kind) => [
    [kind, SCRIPT],
    [kind, './m.sh'],
  ]),
)('%s', (kind, script) => {
  test(`a hint of ${basename(script)} works with the password of GOMISQL_ARGS`, async () => {
    const { db, cwd, raw, write } = project(kind);
    db.sql(db.createUser(db.name, 'pw') + db.grantAll(db.name));
    const env = { GOMISQL_BACKEND: db.backend, GOMISQL_ARGS: db.argsAs(db.name).join(' ') };
    const shell = (line) => start('sh', ['-c', line.replace(/^gomisql/, SCRIPT)], { cwd, env });
    let err;
    for (const type of ['integer', 'bigint']) {
      write({ a: once(`CREATE TABLE a (id ${type});`) });
      await raw(['-b', kind, 'bundle', '-o', 'm.sh']);
      ({ err } = await shell(`${script} deploy`));
    }
    expect(await shell(/\S+ mark a .*/.exec(err)[0])).toEqual({ code: 0, out: 'marked a\n', err: '' });
  });
});

test('a list of targets may come from a pipe', async () => {
  const { db, cwd } = project('sqlite', { a: table('a') });
  const { code } = await start('sh', ['-c', `echo ${db.url} | ${SCRIPT} --targets /dev/stdin deploy`], { cwd });
  expect([code, db.tables()]).toEqual([0, ['a']]);
});

test("a hint names the client's variable that has led to its database", async () => {
  const { db, raw, write } = project('postgres', { a: once('CREATE TABLE a (id integer);') });
  const run = () => raw(['-u', db.url.replace(db.name, ''), 'deploy'], { env: { PGDATABASE: db.name, PGTZ: 'UTC' } });
  await run();
  write({ a: once('CREATE TABLE a (id bigint);') });
  expect((await run()).err).toMatch(new RegExp(`: PGDATABASE=${db.name} gomisql mark a -u \\S+\n`));
});

describe.each(SERVERS)('%s', (kind) => {
  test('a protected database is known however it is named', async () => {
    const { db, cwd, raw, ok } = project(kind, { a: table('a') });
    await ok('deploy');
    const environments = [
      `[env.production]\nurl = "${db.tcpUrl(`app:\${UNSET}`)}"`,
      '[env.secret]\nurl_command = "touch ran"',
      `[env.anyone]\nurl = "\${DATABASE_URL}"`,
    ];
    writeFiles(cwd, { 'gomisql.toml': environments.map((each) => `${each}\nprotected = true\n`).join('') });
    const namings = [
      [['-u', db.tcpUrl().replace('127.0.0.1', 'LOCALHOST')]],
      [[], { DATABASE_URL: db.tcpUrl() }],
      [['-b', db.backend, '-a', db.argsAs('other').join(' ')]],
      [['-u', db.url]],
      [['-b', `stdbuf -oL ${db.backend}`, '-a', db.args.join(' ')]],
      [
        kind === 'postgres'
          ? ['-b', `env PGDATABASE=${db.name} psql`, '-a', db.args.slice(0, -2).join(' ')]
          : ['-a', db.name],
        { MYSQL_UNIX_PORT: join(db.server.folder, 'socket') },
      ],
      [['-b', db.backend, '-a', kind === 'postgres' ? 'service=client' : '--defaults-file=.pg_service.conf']],
    ];
    const options = `host=127.0.0.1\nport=${db.server.port}\n${kind === 'postgres' ? 'dbname' : 'database'}=${db.name}`;
    writeFiles(cwd, { '.pg_service.conf': `[client]\n${options}\n[other]\nport=1\n` });
    for (const [args, env] of namings)
      for (const command of ['db reset -y', 'db drop -y', 'revert a -y', 'dev'])
        expect((await raw([...args, ...command.split(' ')], { env })).err).toContain('production is protected');
    const other = newDatabase(kind);
    expect((await raw(['db', 'reset', '-y'], { env: { DATABASE_URL: other.url } })).code).toBe(0);
    expect([db.tables(), readdirSync(cwd).includes('ran')]).toEqual([['a'], false]);
  });

  test("a canary's hint marks that target alone, with the password of its line", async () => {
    const { db, cwd, raw, write } = project(kind, { lower: once('CREATE TABLE a (id integer);') });
    const other = newDatabase(kind);
    db.sql(db.createUser(db.name, 'hunter2') + db.grantAll(db.name));
    writeFiles(cwd, { tenants: `${db.tcpUrl(`${db.name}:hunter2`)}\n${other.url}\n` });
    await raw(['--targets', 'tenants', 'deploy']);
    write({ lower: once('CREATE TABLE a (id bigint);') });
    const { err } = await raw(['--targets', 'tenants', '--canary', '1', 'deploy']);
    const words = /gomisql (mark .*)/.exec(err)[1].replaceAll("'", '').split(' ');
    expect([err.includes('hunter2'), (await raw(words)).out]).toEqual([false, 'marked lower\n']);
    expect((await raw(['-u', other.url, 'list'])).out).toBe('drifted lower\n');
  });
});

test.each([
  ['UPDATE t SET v = NULL;', true],
  ["REPLACE INTO t VALUES (1, 'x');", true],
  ["INSERT INTO t VALUES (1, 'x') ON CONFLICT DO UPDATE SET v = 'x';", true],
  ["UPDATE t SET v = 'x' WHERE v IS NULL;", false],
  ['ALTER TABLE t ADD w text;\nUPDATE t SET w = v;', false],
])('on a database that it did not make, does dev ask before %s? %s', async (sql, asks) => {
  const t = table('t', { deploy: 'CREATE TABLE t (id integer PRIMARY KEY, v text);' });
  for (const maker of ['deploy', 'dev']) {
    const { db, ok, exits, write } = project('sqlite', { t });
    await ok(maker);
    db.sql("INSERT INTO t VALUES (1, 'kept');");
    write({ u: once(sql, { needs: 't' }) });
    await exits(asks && maker === 'deploy' ? 1 : 0, 'dev');
    if (maker === 'deploy') expect(db.sql('SELECT v FROM t;')).toBe('kept');
    await ok('dev', '-y');
  }
});

test.each([
  once("CREATE FUNCTION f() RETURNS void LANGUAGE sql AS $$ UPDATE t SET v = 'x' $$;\nSELECT f();", { needs: 't' }),
  once("ALTER TABLE t ALTER v TYPE text USING 'x';", { needs: 't' }),
  "-- #Always: last\n-- #Deploy:\nUPDATE t SET v = 'x';",
])('dev also asks before this overwrites values: %#', async (u) => {
  const { db, ok, exits, write } = project('postgres', {
    t: table('t', { deploy: 'CREATE TABLE t (id int, v text);' }),
  });
  await ok('deploy');
  db.sql("INSERT INTO t VALUES (1, 'kept');");
  write({ u });
  expect([(await exits(1, 'dev')).err, db.sql('SELECT v FROM t;')]).toEqual([
    expect.stringContaining('add -y'),
    'kept',
  ]);
});

test('revert --step takes what ran last, or refuses', async () => {
  const { db, ok, exits, write } = project('sqlite', { t: table('t'), audit: table('audit') });
  await ok('deploy', 't');
  await ok('deploy');
  await exits(1, 'revert', '--step', '1');
  const more = { needs: 't audit', header: '-- #Once:' };
  write({ y: table('y', more), z: table('z', more), last: table('last', { needs: 'y' }) });
  await ok('deploy', 'z');
  await ok('deploy');
  await exits(1, 'revert', '--step', '4');
  expect(await ok('revert', '--step', '2')).toBe('reverted last\nreverted y\n');
  expect(await ok('revert', '--step', '3')).toBe('reverted z\nreverted t\nreverted audit\n');
  expect(db.ownTables()).toEqual([]);
});

describe.each(KINDS.filter((kind) => !SERVERS.includes(kind)))('%s', (kind) => {
  test('db reset keeps the mode of a file and a link to it, also from a kept copy', async () => {
    const files = Object.fromEntries(Array.from({ length: 20 }, (_, at) => [`t${at}`, table(`t${at}`)]));
    const { db, cwd, ok, raw } = project(kind, files);
    await ok('deploy');
    chmodSync(db.file, 0o600);
    symlinkSync(db.file, join(cwd, 'link.db'));
    for (let times = 0; times < 2; times++) {
      db.sql('INSERT INTO t0 VALUES (1);');
      expect(await raw(['-u', `${kind}:link.db`, 'db', 'reset', '-y'])).toMatchObject({ code: 0 });
      const looks = [lstatSync(join(cwd, 'link.db')).isSymbolicLink(), statSync(db.file).mode & 0o777];
      expect([...looks, db.sql('SELECT count(*) FROM t0;')]).toEqual([true, 0o600, '0']);
    }
  });
});

test.each(['node', 'dash'])('with %s, a second role is told the one GRANT before any work', async (runner) => {
  const { db, ok, runAs, write } = project('postgres', { a: once('CREATE TABLE a (id integer);') }, runner);
  await ok('deploy');
  db.sql(db.createUser(db.name, 'pw') + db.grantAll(db.name));
  write({ b: table('b'), c: once('CREATE TABLE c (id integer);') });
  const { code, err } = await runAs(db.name, 'deploy');
  expect([code, db.ownTables()]).toEqual([1, ['a']]);
  db.sql(/GRANT .*;/.exec(err)[0]);
  await ok('deploy', 'a');
  expect(await runAs(db.name, 'deploy')).toMatchObject({ code: 0, out: 'deployed b\ndeployed c\n' });
});
