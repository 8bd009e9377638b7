// A secret is planted in each place where one can be given, and looked for in all output, files and arguments.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../support/databases.js';
import { childrenOf, launch, migration, start, table, writeFiles } from '../support/gomisql.js';
import { once } from '../support/production.js';
import { project, SETUPS, tempFolder } from '../support/project.js';
import { until } from '../support/servers.js';

const SECRET = 'hunter2hunter2';

function argumentsBelow(pid) {
  try {
    return [
      readFileSync(`/proc/${pid}/cmdline`, 'utf8'),
      ...childrenOf(pid).flatMap((child) => argumentsBelow(child.pid)),
    ];
  } catch {
    return [];
  }
}

function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  return paths.filter((path) => statSync(path).isFile()).map((path) => path + readFileSync(path, 'latin1'));
}

/** Each gives arguments, variables, and a config. */
const PLACES = {
  postgres: ({ tcpUrl, name, server: { port } }) => [
    [['-u', tcpUrl(`${name}:${SECRET}`)]],
    [['-u', `${tcpUrl(name)}&password=${SECRET}&sslpassword=${SECRET}x`]],
    [
      [
        '-b',
        'psql',
        '-a',
        `'host=127.0.0.1 port=${port} dbname=${name} user=${name} password=${SECRET} sslpassword=${SECRET}x'`,
      ],
    ],
    [['-b', 'psql', '-a', `--db=${tcpUrl(`${name}:${SECRET}`)}`]],
    [['-b', 'psql', '-a', `-Xd${tcpUrl(`${name}:${SECRET}`)}`]],
    [
      ['-u', `${tcpUrl(name)}&password=${SECRET}&sslpassword=${SECRET.toUpperCase()}%2f`],
      {},
      'hooks = { before-deploy = "echo $GOMISQL_URL" }',
    ],
    [[], { GOMISQL_BACKEND: `psql ${tcpUrl(`${name}:${SECRET}`)}` }],
    [[], { PW: SECRET }, `url = "${tcpUrl(`${name}:\${PW}`)}&sslpassword=\${PW}x"`],
  ],
  mysql: ({ tcpUrl, name, argsAs, backend }) => [
    [['-u', tcpUrl(`${name}:${SECRET}`)]],
    [['-b', backend, '-a', argsAs(name).join(' ').replace('-ppw', `-p${SECRET}`)]],
    [[], { GOMISQL_BACKEND: backend, GOMISQL_ARGS: argsAs(name).join(' ').replace('-ppw', `--password=${SECRET}`) }],
    [[], { PW: SECRET }, `url_command = "echo '${tcpUrl(`${name}:'$PW'`)}'"`],
  ],
};

describe.each(SERVERS)('%s', (kind) => {
  test('a secret of the connection shows nowhere', async () => {
    const { db, cwd, write, raw } = project(kind);
    db.sql(db.createUser(db.name, SECRET) + db.grantAll(db.name));
    const TMPDIR = tempFolder();
    let files = 0;
    for (const [args, variables, config = ''] of PLACES[kind](db)) {
      const env = { ...variables, TMPDIR };
      writeFiles(cwd, { 'gomisql.toml': config });
      write({ a: once(`${db.sleep(0.5)}\nSELECT * FROM missing;`, { header: '-- #Transaction: off' }) });
      const running = launch([...args, 'deploy', '-d', '--repair', 'a', '--log', 'log'], { cwd, env });
      await until(() => db.sql(db.listBusy) || running.child.exitCode !== null, 'the Deploy');
      const seen = [...argumentsBelow(running.child.pid), ...filesIn(TMPDIR)];
      const results = [await running];
      expect(results[0].err).toMatch(/failed to deploy/);
      for (const words of [
        ['list', '--json'],
        ['check', '-d'],
        ['schema', '--live', '-d'],
        ['bundle', '-o', 'm.sh'],
        ['init', '--config', `${files++}.toml`],
      ])
        results.push(await raw([...args, ...words], { env }));
      seen.push(...results.map(({ out, err }) => out + err), ...filesIn(cwd));
      expect(seen.filter((text) => text.toLowerCase().includes(SECRET))).toEqual([]);
    }
  });

  test("a bundle keeps a password out of its client's arguments and its hints", async () => {
    const { db, cwd, raw } = project(kind);
    const password = `${SECRET}%&`;
    db.sql(db.createUser(db.name, password) + db.grantAll(db.name));
    const deploy = `CREATE TABLE a (id integer);\n${db.sleep(0.5)}\nSELECT * FROM missing;`;
    writeFiles(cwd, { 'migrations/a.sql': once(deploy, { header: '-- #Transaction: off' }) });
    writeFiles(cwd, {
      'migrations/0.sql': `-- #Once:\n-- #Program: sh -c 'echo "$DATABASE_URL $PGPASSWORD"; printf "\\033[31m end"'`,
    });
    await raw(['-b', kind, 'bundle', '-o', 'm.sh']);
    const spelled = kind === 'postgres' ? encodeURIComponent(password) : password;
    const GOMISQL_ARGS = db
      .argsAs(db.name)
      .join(' ')
      .replace(/(:|-p)pw/, `$1${spelled}`);
    const running = start('./m.sh', ['deploy', '-d'], { cwd, env: { GOMISQL_ARGS } });
    await until(() => db.sql(db.listBusy) || running.child.exitCode !== null, 'the Deploy');
    const seen = argumentsBelow(running.child.pid);
    const { err } = await running;
    expect(err).toMatch(/\?\[31m end\n.*m\.sh mark a -a /s);
    expect([...seen, err].filter((text) => text.includes(SECRET))).toEqual([]);
  });
});

describe.each(KINDS)('%s', (kind) => {
  test('a bundle masks the value of a variable in what a program says', async () => {
    const { cwd, raw, db } = project(kind, {
      a: table('a', { verify: "SELECT id, :'key' FROM a;" }),
      b: `-- #Once:\n-- #Program: sh -c 'echo "got $KEY"; echo; echo end'`,
    });
    await raw(['-b', kind, 'bundle', '--set', `key=${SECRET}`, '-o', 'm.sh']);
    const env = { KEY: SECRET, GOMISQL_ARGS: db.args.join(' ') };
    expect(await start('./m.sh', ['deploy'], { cwd, env })).toMatchObject({ code: 0, err: 'got ***\n\nend\n' });
  });

  test('the value of a variable shows only in SQL that was asked for', async () => {
    const deploy = 'CREATE TABLE a (id integer);\nSELECT :\'key\' FROM :"key";';
    const { cwd, db, raw } = project(kind, { a: table('a', { deploy, verify: "SELECT id, :'key' FROM a;" }) });
    writeFiles(cwd, { 'gomisql.toml': `url = "${db.url}"\nlog = "log"\nset = { key = "\${KEY}" }` });
    const run = (...args) => raw(args, { env: { KEY: SECRET } });
    expect((await run('deploy', '--sql')).out).toContain(SECRET);
    expect((await run('deploy', '-n')).out).toContain(deploy);
    expect(await run('bundle')).toMatchObject({ code: 1, out: '', err: expect.stringContaining('--set key=') });
    expect((await run('bundle', '--set', 'key=open')).out).toContain("'open'");
    const commands = [
      'list --why',
      'verify a',
      'check --format github',
      'check --json',
      'suggest',
      'embed',
      'dev',
      'deploy --preflight',
      'deploy --json',
      'revert a -n',
    ];
    const seen = [];
    for (const command of commands) seen.push(Object.values(await run(...command.split(' '), '-d')).join());
    expect([...seen, ...filesIn(cwd)].filter((text) => text.includes(SECRET.slice(0, 8)))).toEqual([]);
  });
});

describe.each(SETUPS)('%s with %s', (kind, runner) => {
  test('a value is masked also where the server cuts or changes it', async () => {
    const { db, cwd, raw, write } = project(kind);
    const long = "SELECT :'key', 'aaaaaaaaaaaaaaaaaaaaaaaaaaaa', nope;";
    const cast = `SELECT CAST(:'key' AS ${kind === 'mysql' ? 'signed' : 'json'});`;
    for (const value of [`${SECRET}\r`, `a\t😀${SECRET}`, `{"a":${SECRET}}`, `${'0123456789'.repeat(5)}${SECRET}`])
      for (const deploy of [long, cast]) {
        write({ a: once(`${deploy}\nSELECT nope;`) });
        const args = ['-u', db.url, '--set', `key=${value}`];
        const words = ['deploy', '-d', '--repair', 'a'];
        if (runner !== 'node') await raw([...args, 'bundle', '-o', 'm.sh']);
        const { code, err } = await (runner === 'node'
          ? raw([...args, ...words])
          : start('./m.sh', ['-a', db.args.join(' '), ...words], { cwd }));
        expect([code, err], value).toEqual([1, expect.not.stringContaining(SECRET.slice(3, 11))]);
      }
  });
});

test.each([
  `ann:x@y?${SECRET}@127.0.0.1/app`,
  `127.0.0.1/app?password=x&${SECRET}`,
  `127.0.0.1/app;password=${SECRET}`,
])('a password that was not encoded is refused unseen: %#', async (rest) => {
  const { code, err } = await project('sqlite').raw(['-b', '/missing/psql', '-u', `postgres://${rest}`, 'list', '-d']);
  expect([code, err]).toEqual([2, expect.not.stringContaining(SECRET)]);
});

test('a URL in the wrong place is not printed with its password', async () => {
  const { raw } = project('sqlite');
  for (const args of [['graph', '--json'], ['init']]) {
    const { code, out, err } = await raw([...args, `postgres://ann:${SECRET}@db/app`]);
    expect([code, (out + err).includes(SECRET)]).toEqual([2, false]);
  }
});

test.each([
  ['jdbc:postgresql://h/app?ssl=true', 'sslmode=verify-full'],
  ['postgres://h/app?sslmode=require&ssl=true', 'sslmode=verify-full'],
  ['postgres://h/app?sslmode=verify-ca&sslmode=disable', 'sslmode=verify-ca'],
  ['postgres://h/app?sslaccept=strict&sslmode=prefer', 'sslmode=verify-full'],
  ['postgres://h/app?sslrootcert=ca.pem', 'sslmode=verify-ca'],
  ['mysql://h/app?ssl-ca=ca.pem', 'ssl-mode=VERIFY_CA'],
  ['mysql://h/app?ssl-cert=c.pem&sslmode=prefer', 'ssl-mode=REQUIRED'],
  ['jdbc:mariadb://h/app?useSsl=true', 'ssl-mode=VERIFY_IDENTITY'],
])('%s asks the client for %s', async (url, option) => {
  const { raw } = project('sqlite', { a: table('a') });
  // No client is started, so no host is asked.
  const { err } = await raw(['-u', url, '-b', `/missing/${url.includes('postgres') ? 'psql' : 'mysql'}`, 'list', '-d']);
  expect(err).toContain(option);
});

test('a URL with a certificate does not connect in the clear', async () => {
  const { db, raw } = project('mysql', { a: table('a') });
  const url = db.tcpUrl().replace('sslmode=disable', 'ssl-ca=/etc/ssl/certs/ca-certificates.crt');
  expect(await raw(['-u', url, 'list'])).toMatchObject({ code: 3, err: expect.stringMatching(/SSL|TLS/) });
});

test.each(['node', 'dash'])("with %s, a server's init_connect does not garble text", async (runner) => {
  const files = {
    a: migration({
      header: '-- #Once:',
      deploy: "INSERT INTO t VALUES ('café');\nconnect;\nINSERT INTO t VALUES ('café');",
    }),
  };
  const { db, runAs, ok } = project('mysql', files, runner);
  await ok('list');
  db.sql(`${db.createUser(db.name, 'pw')}${db.grantAll(db.name)}CREATE TABLE t (name text) CHARSET utf8mb4;`);
  // Other tests share the server, so it is set for this account alone.
  const only = (setting) => `SET ${setting} = IF(USER() LIKE ''${db.name}@%'', ''latin1'', @@${setting})`;
  db.sql(`SET GLOBAL init_connect = '${only('character_set_client')}; ${only('character_set_connection')}';`);
  const { code, err } = await runAs(db.name, 'deploy').finally(() => db.sql("SET GLOBAL init_connect = '';"));
  expect([code, db.sql('SELECT DISTINCT HEX(name) FROM t;')], err).toEqual([0, '636166C3A9']);
});
