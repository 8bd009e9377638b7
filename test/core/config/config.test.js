import { chmodSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { connect, KINDS, ONE_KIND, SERVERS } from '../../support/databases.js';
import { gomisql, hasRow, migration, table, writeFiles } from '../../support/gomisql.js';
import { newDatabase, project } from '../../support/project.js';
import { startProxy } from '../../support/proxy.js';
import { freePort, until } from '../../support/servers.js';
import { terminal } from '../../support/terminal.js';

const variable = (name) => `$\{${name}}`;

function configured(toml, files = {}) {
  const made = project('sqlite', { a: table('a') });
  writeFiles(made.cwd, { 'gomisql.toml': toml, ...files });
  return { ...made, has: (file) => existsSync(join(made.cwd, file)) };
}

test('init writes a config that works from a subfolder, and keeps no password', async () => {
  const { cwd, raw, read } = project('sqlite', { a: table('a') });
  expect(await raw(['init'])).toMatchObject({ code: 0 });
  expect(await raw(['init'])).toMatchObject({ code: 2 });
  const deep = join(cwd, 'src/deep');
  mkdirSync(deep, { recursive: true });
  expect(await gomisql(['deploy'], { cwd: deep })).toMatchObject({ code: 0, out: 'deployed a\n' });
  expect(existsSync(join(cwd, 'app.db'))).toBe(true);
  mkdirSync(join(cwd, 'src/.git'));
  expect((await gomisql(['-b', 'sqlite3', 'list'], { cwd: deep })).err).toMatch(/cannot read the migrations folder/);
  await raw(['init', '--config', 'other.toml', '-u', 'postgres://me:s3cret@db/app']);
  expect(read('other.toml')).toContain(`"postgres://me:${variable('DATABASE_PASSWORD')}@db/app"`);
});

test.each(ONE_KIND)('%s: flags beat variables, which beat the file, which beats DATABASE_URL', async (kind) => {
  const [file, x, variable, flag, never] = Array.from({ length: 5 }, () => newDatabase(kind));
  const { raw } = configured(`url = "${file.url}"\n[env.x]\nurl = "${x.url}"`);
  const runs = [
    [file, [], {}],
    [x, [], { GOMISQL_ENV: 'x' }],
    [variable, [], { GOMISQL_URL: variable.url }],
    [flag, ['-e', 'x', '-u', flag.url], { GOMISQL_URL: variable.url }],
  ];
  for (const [db, args, env] of runs) {
    expect(await raw([...args, 'deploy'], { env: { ...env, DATABASE_URL: never.url } })).toMatchObject({
      out: 'deployed a\n',
    });
    expect(db.tables()).toEqual(['a']);
  }
  expect(await raw(['-e', 'y', 'list'])).toMatchObject({
    code: 2,
    err: expect.stringMatching(/no environment named y/),
  });
});

test.each(KINDS)('%s: the URL comes from a variable, a file or a command', async (kind) => {
  const dbs = { a: newDatabase(kind), b: newDatabase(kind), c: newDatabase(kind) };
  const { raw } = configured(
    `[env.a]\nurl = "${dbs.a.url.replace(dbs.a.name, () => variable('NAME'))}"\n[env.b]\nurl_file = "secret"\n[env.c]\nurl_command = "echo '${dbs.c.url}'"\n[env.d]\nurl_command = "echo no >&2; exit 4"`,
    { secret: `${dbs.b.url}\r\n`, '.env': `# note\nexport NAME="${dbs.a.name}" # too\n`, bad: 'A=1\nB\n' },
  );
  expect((await raw(['-e', 'a', 'deploy'])).err).toMatch(/gomisql\.toml:2\n.*NAME is not set/);
  for (const name of 'abc') {
    expect(await raw(['-e', name, '--env-file', '.env', 'deploy'])).toMatchObject({ code: 0 });
    expect(dbs[name].tables()).toEqual(['a']);
  }
  expect(await raw(['-e', 'd', 'list'])).toMatchObject({ code: 2, err: expect.stringMatching(/code 4: no/) });
  expect(await raw(['-e', 'b', '--env-file', 'bad', 'list'])).toMatchObject({
    code: 2,
    err: expect.stringMatching(/bad:2/),
  });
  // Node 20 itself looks for the file, and exits 9 without it.
  expect(await raw(['-e', 'b', '--env-file', 'missing', 'list'])).toMatchObject({
    out: '',
    err: expect.stringContaining('missing'),
  });
});

test('all errors of a config come at once, with their lines', async () => {
  const { raw } = configured('ulr = "x"\ntimeout = "soon"\n\n[env.a]\nurl = "sqlite:a"\nurl_file = "b"\ntimeout = -1');
  const { code, err } = await raw(['list']);
  expect([code, err.match(/toml:\d+/g)]).toEqual([2, ['toml:1', 'toml:2', 'toml:6', 'toml:7']]);
  expect((await configured('\nurl = "mysql://a:s3cret@b').raw(['list'])).err).toMatch(/^(?!.*s3cret).*toml:2/s);
});

test('a config that others may write runs no command', async () => {
  const { cwd, raw, has } = configured('url_command = "touch ran"');
  chmodSync(join(cwd, 'gomisql.toml'), 0o666);
  expect([(await raw(['list'])).err, has('ran')]).toEqual([expect.stringMatching(/must belong to you or root/), false]);
});

test.each(ONE_KIND)('%s: a protected environment needs its name typed, or --force', async (kind) => {
  const { cwd, raw } = configured(
    `default_env = "live"\n[env.live]\nurl = "${newDatabase(kind).url}"\nprotected = true`,
  );
  await raw(['deploy']);
  for (const args of [
    ['revert', 'a'],
    ['redo', 'a'],
    ['db', 'drop'],
  ])
    expect(await raw([...args, '-y'])).toMatchObject({
      code: 1,
      out: '',
      err: expect.stringMatching(/live is protected/),
    });
  expect(await raw(['redo', 'a', '--force'])).toMatchObject({ code: 0 });
  const { type, sees } = terminal(cwd);
  type('gomisql revert a -y');
  await sees(/Type its name/);
  type('live');
  await sees(/reverted a/);
});

test.each(ONE_KIND)('%s: several folders', async (kind) => {
  const { cwd, raw } = configured(`url = "${newDatabase(kind).url}"\npath = { core = "core", billing = "billing" }`, {
    'core/users.sql': table('users'),
    'billing/users.sql': table('payers', { needs: 'core/users' }),
    'billing/bills.sql': table('bills', { needs: 'users' }),
  });
  expect((await raw(['deploy', 'billing/bills'])).out).toBe(
    'deployed core/users\ndeployed billing/users\ndeployed billing/bills\n',
  );
  expect((await raw(['-p', 'core=core', 'list'])).out).toBe('deployed core/users\n');
  await raw(['create', 'core/pets']);
  expect(existsSync(join(cwd, 'core/pets.sql'))).toBe(true);
});

describe.each(KINDS)('%s', (kind) => {
  test('db create, wait and drop', async () => {
    const { db, raw } = project(kind, { a: table('a') });
    const other = connect(kind, db.server, `${db.name}_new`);
    onTestFinished(other.drop);
    const says = async (...args) => (await raw(['-u', other.url, ...args])).out.replace(/\S*_new\S*/, 'it');
    const steps = [
      ['db', 'wait'],
      ['db', 'create'],
      ['db', 'create'],
      ['deploy', '--wait'],
      ['db', 'drop'],
      ['db', 'drop', '-y'],
      ['db', 'drop'],
    ];
    const said = [];
    for (const step of steps) said.push(await says(...step));
    expect(said.join('')).toBe('ready\ncreated it\nit exists already\ndeployed a\ndropped it\nit does not exist\n');
  });

  const modes = { postgres: 'SET standard_conforming_strings = off', mysql: "SET sql_mode = 'NO_BACKSLASH_ESCAPES'" };
  test.each([undefined, modes[kind] ?? 'SELECT 1'])('variables stay text, with --init %s', async (init) => {
    const [value, name] = ["it's \\'; DROP TABLE a; --\n:'value' é\\", 'b"`; c'];
    const { db, cwd, ok, exits } = project(kind, {
      a: table('a', { deploy: 'CREATE TABLE a (id text);' }),
      b: migration({
        needs: 'a',
        deploy: `CREATE TABLE :"name" (id integer); -- :'unset'\nINSERT INTO a VALUES (:'value'), (':"unset"');`,
        verify: hasRow("a WHERE id = :'value'"),
      }),
    });
    expect((await exits(2, 'deploy')).err).toMatch(/b\.sql:4.*name is not set/s);
    expect(db.tables()).toEqual([]);
    writeFiles(cwd, { 'gomisql.toml': `[set]\nname = ${JSON.stringify(name)}\nvalue = "outranked"` });
    await ok('deploy', '--set', `value=${value}`, ...(init ? ['--init', init] : []));
    expect([db.tables(), db.sql('SELECT id FROM a ORDER BY length(id);')]).toEqual([['a', name], `:"unset"\n${value}`]);
  });

  test('hooks get their context, and stop the run by failing', async () => {
    const { cwd, path, db, exits, read } = project(kind, { a: table('a'), b: table('b'), c: table('c') });
    const log = 'echo $GOMISQL_HOOK $GOMISQL_MIGRATION $GOMISQL_PLAN $GOMISQL_DIALECT >>log';
    writeFiles(cwd, {
      'gomisql.toml': `[hooks]\nbefore-deploy = '${log}'\nafter-each-deploy = '${log}'\nafter-deploy = '${log}'`,
    });
    writeFiles(path, {
      'hooks/c.before-deploy.js':
        "#!/usr/bin/env node\nconsole.log('not yet');\nprocess.exitCode = process.env.GOMISQL_URL ? 7 : 0;",
    });
    chmodSync(join(path, 'hooks/c.before-deploy.js'), 0o755);
    expect(await exits(1, 'deploy')).toMatchObject({
      out: 'deployed a\ndeployed b\n',
      err: expect.stringMatching(/^not yet\n.*exited with code 7/),
    });
    expect([db.tables(), read('log')]).toEqual([
      ['a', 'b'],
      `before-deploy a b c ${kind}\nafter-each-deploy a ${kind}\nafter-each-deploy b ${kind}\n`,
    ]);
    writeFiles(path, { 'hooks/befor-deploy': '', 'hooks/after-deplyo': '' });
    expect((await exits(2, 'deploy')).err).toMatch(/not the name of a hook/);
  });

  if (!SERVERS.includes(kind)) return;

  test('deploy --wait waits for the server, and gives up in time', async () => {
    const { db, raw } = project(kind, { a: table('a') });
    const port = await freePort();
    const url = db.tcpUrl(undefined, port);
    expect(await raw(['-u', url, 'db', 'wait', '--timeout', '0.5'])).toMatchObject({
      code: 3,
      err: expect.stringMatching(/gave up/),
    });
    const running = raw(['-u', url, 'deploy', '--wait']);
    await until(() => running.printed.err.includes('waiting for the database'), 'the wait');
    onTestFinished((await startProxy(db.server.port, { port })).close);
    expect(await running).toMatchObject({ code: 0, out: 'deployed a\n' });
  });
});

test("a variable that psql's \\set gives is left to psql", async () => {
  const deploy = "\\set own 7\nCREATE TABLE a AS SELECT :'own'::int AS id, $$:'unset'$$ AS b;";
  const { db, ok } = project('postgres', { a: table('a', { deploy }) });
  await ok('deploy');
  expect(db.sql('SELECT * FROM a;')).toBe("7|:'unset'");
});

test.each([
  ['service=app', {}],
  ['postgres://?service=app', {}],
  ['-w', { PGSERVICE: 'app' }],
])('db drop does not take PGDATABASE for the database of a service: %s', async (args, more) => {
  const { cwd, db, raw } = project('postgres');
  const other = newDatabase('postgres');
  const { folder, port } = db.server;
  writeFiles(cwd, { '.pg_service.conf': `[app]\nhost=${folder}\nport=${port}\nuser=admin\ndbname=${db.name}\n` });
  const env = { ...more, PGSERVICEFILE: join(cwd, '.pg_service.conf'), PGDATABASE: other.name };
  expect(await raw(['-b', 'psql', `--args=${args}`, 'db', 'drop'], { env })).toMatchObject({
    code: 2,
    err: expect.stringMatching(/names no database/),
  });
  expect([db.sql('SELECT 1;'), other.sql('SELECT 1;')]).toEqual(['1', '1']);
});

test('db drop goes by the name that the client would use', async () => {
  const { db, raw } = project('mysql');
  const missing = `${db.name}_missing`;
  const args = db.args.with(-1, missing).concat(`--database=${db.name}`).join(' ');
  expect(await raw([`--args=${args}`, 'db', 'drop'])).toMatchObject({ code: 0, out: `${missing} does not exist\n` });
  expect(db.sql('SELECT 1;')).toBe('1');
});
