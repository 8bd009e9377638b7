// A command ends, and its exit code says truly how.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../support/databases.js';
import { childrenOf, launch, SCRIPT, start, table, writeFiles } from '../support/gomisql.js';
import { project, tempFolder } from '../support/project.js';
import { until } from '../support/servers.js';
import { terminal } from '../support/terminal.js';

const EARLY_ERRORS = [
  'deploy nosuch',
  'list -p missing',
  'revert',
  'mark a',
  'check nosuch',
  'deploy --jobs 99',
  'run nosuch',
];

describe.each(KINDS)('%s', (kind) => {
  test('each early error ends the command, however it connects', async () => {
    const { db, raw } = project(kind, { a: table('a') });
    const ways = [
      ['-u', db.url],
      ['-b', `env ${db.backend}`, '-a', db.args.join(' ')],
    ];
    if (!db.file) db.sql(db.createUser(db.name, 'pw') + db.grantAll(db.name));
    if (!db.file) ways.push(['-u', db.tcpUrl(`${db.name}:pw`)], ['-b', db.backend, '-a', db.argsAs(db.name).join(' ')]);
    for (const way of ways)
      for (const env of [{}, { HOME: '', TMPDIR: '/missing' }])
        for (const command of EARLY_ERRORS) {
          const { code, err } = await raw([...way, ...command.split(' ')], { env });
          expect([code, err], `${way} ${command}`).toEqual([
            expect.toBeOneOf([1, 2, 3]),
            expect.not.stringContaining('a bug'),
          ]);
        }
    const { code, err } = await raw(['-u', db.url, 'check'], { env: { TMPDIR: '/missing' } });
    expect([code, err]).toEqual(db.file ? [3, expect.stringContaining('set TMPDIR')] : [0, expect.any(String)]);
  });
});

describe.each(SERVERS.slice(0, 1))('%s', (kind) => {
  const slow = (db) => ({ a: table('a', { deploy: `${db.sleep(2)}\nCREATE TABLE a (id integer);` }) });

  test.each(['gomisql -u "$URL"', './migrate.sh -a "$ARGS"'])(
    'under nohup, %s outlives its terminal',
    async (command) => {
      const { db, cwd, write, raw, read } = project(kind);
      write(slow(db));
      await raw(['-b', kind, 'bundle', '-o', 'migrate.sh']);
      const screen = terminal(cwd, { URL: db.url, ARGS: db.args.join(' ') }, 'bash --norc');
      screen.type(`nohup ${command} deploy &`);
      await until(() => db.sql(db.listBusy), 'the Deploy');
      // tmux stays while it has a window.
      screen.type('tmux -S tmux new-window -d; kill -HUP $$');
      await until(() => /deployed a|interrupted|error/.test(read('nohup.out')), 'its end');
      expect([read('nohup.out'), db.tables()]).toEqual([expect.stringMatching(/deployed a\n$/), ['a']]);
    },
  );

  test('a terminal that closes, with several hang-ups, leaves no scratch database', async () => {
    const { db, cwd, write, read } = project(kind);
    write({ a: table('a', { deploy: db.busy }) });
    const screen = terminal(cwd, { URL: db.url });
    const check = `sh -c 'echo $$ >pid; exec gomisql -u "$URL" check -d 2>log'`;
    writeFiles(cwd, { 'run.sh': `tmux -S tmux new-window -d; trap : HUP; ${check}; echo $? >code` });
    screen.type('sh run.sh');
    await until(() => readdirSync(cwd).includes('log') && read('log').includes(db.busy), 'the Deploy');
    const name = read('log')
      .match(/gomisql_scratch_\w+/g)
      .at(-1);
    const hangUp = `kill -HUP ${Number(read('pid'))}`;
    await start('sh', ['-c', `tmux -S tmux kill-window; ${hangUp}; sleep 0.01; ${hangUp}`], { cwd });
    await until(() => readdirSync(cwd).includes('code') && read('code'), 'its end');
    expect(read('code')).toBe('129\n');
    expect(db.rows(db.listDatabases)).not.toContain(name);
  });
});

describe.each(KINDS.slice(0, 3))('%s', (kind) => {
  test('db clean removes a scratch database that was left, and none that is in use', async () => {
    const { db, cwd, write, raw } = project(kind);
    write({ a: table('a', { deploy: `${db.file ? db.busy : db.sleep(5)}\nCREATE TABLE a (id integer);` }) });
    const env = { TMPDIR: tempFolder() };
    // On a server, others' copies and scratch databases stay out of this account's reach.
    if (kind === 'postgres') db.sql(`CREATE USER ${db.name} CREATEDB PASSWORD 'pw';`);
    const url = kind === 'postgres' ? db.tcpUrl(`${db.name}:pw`) : db.url;
    const running = launch(['-u', url, 'check', '-d'], { cwd, env });
    await until(() => /SLEEP|pg_sleep|RECURSIVE/.test(running.printed.err), 'the Deploy');
    const name = running.printed.err.match(/gomisql.scratch.[\w-]+/g).at(-1);
    const all = () => (db.file ? readdirSync(env.TMPDIR) : db.rows(db.listDatabases));
    await raw(['-u', url, 'db', 'clean'], { env });
    expect(all()).toContain(name);
    const clients = childrenOf(running.child.pid);
    running.child.kill('SIGKILL');
    await start('kill', ['-9', ...clients.map(({ pid }) => `${pid}`)]);
    await until(async () => (await raw(['-u', url, 'db', 'clean'], { env })) && !all().includes(name), 'its removal');
  });
});

describe('on a disk that is full', () => {
  const limited = (cwd, line) =>
    start('sh', ['-c', `trap '' XFSZ; ulimit -f 8; ${line}`, 'sh', process.execPath, SCRIPT], { cwd });
  const long = {
    a: table('a', { deploy: `CREATE TABLE a (id integer);\n${'INSERT INTO a VALUES (1);\n'.repeat(1000)}` }),
  };

  test.each(['deploy --sql', 'deploy -n', 'deploy -n --json', 'bundle'])(
    '%s fails, and leaves no part',
    async (command) => {
      const { cwd } = project('sqlite', long);
      const { code, err } = await limited(cwd, `"$@" -u sqlite:app.db ${command} >out`);
      expect([code, err]).toEqual([1, expect.stringContaining('cannot write the output')]);
      expect(readFileSync(join(cwd, 'out'), 'utf8')).not.toContain('INSERT');
    },
  );

  test('a run is finished, and does not exit 0, if its output or its log is lost', async () => {
    for (const line of ['"$@" -u sqlite:app.db deploy --log /dev/full', './m.sh -a app.db deploy >/dev/full']) {
      const { cwd, raw } = project('sqlite', { a: table('a'), b: table('b') });
      await raw(['-b', 'sqlite3', 'bundle', '-o', 'm.sh']);
      const { code } = await start('sh', ['-c', line, 'sh', process.execPath, SCRIPT], { cwd });
      expect([code, (await raw(['-u', 'sqlite:app.db', 'list', '--check'])).code]).toEqual([1, 0]);
    }
  });

  test('bundle -o leaves the old bundle', async () => {
    const { cwd, read } = project('sqlite', long);
    writeFiles(cwd, { 'migrate.sh': 'old' });
    const { code } = await limited(cwd, '"$@" -b sqlite3 bundle -o migrate.sh');
    expect([code, read('migrate.sh'), readdirSync(cwd)]).toEqual([2, 'old', ['migrate.sh', 'migrations']]);
  });
});

test('a bundle that was cut short never exits 0', async () => {
  const { cwd, raw } = project('sqlite', { a: table('a') });
  const { out } = await raw(['-b', 'sqlite3', 'bundle']);
  const ends = [
    200,
    1024,
    4096,
    65_536,
    ...[3000, 30, 10, 4].map((rest) => out.length - rest),
    out.lastIndexOf('\n{ trap') + 1,
  ];
  for (const end of ends) {
    writeFiles(cwd, { 'cut.sh': out.slice(0, end) });
    expect((await start('dash', ['cut.sh', '-a', 'app.db', 'deploy'], { cwd })).code, `${end}`).toBe(3);
  }
  expect(statSync(join(cwd, 'app.db'), { throwIfNoEntry: false })).toBeUndefined();
});

describe.each(KINDS)('%s', (kind) => {
  const DIGITS = 'SELECT 1 AS d UNION ALL SELECT 1 UNION ALL SELECT 1 UNION ALL SELECT 1 UNION ALL SELECT 1';
  const rowsOf = (power) =>
    `SELECT t0.d FROM ${Array.from({ length: power }, (_, at) => `(${DIGITS}) t${at}`).join(', ')};`;

  test('run gives a result that fits its heap, and refuses one that does not', async () => {
    const { db, cwd, ok, raw } = project(kind, { a: table('a') });
    await ok('deploy');
    writeFiles(cwd, { 'routines/r.sql': `-- name: fits\n${rowsOf(7)}\n-- name: large\n${rowsOf(9)}\n` });
    const run = (name) =>
      raw(['-u', db.url, 'run', name, '--json'], { env: { NODE_OPTIONS: '--max-old-space-size=200' } });
    expect(JSON.parse((await run('fits')).out)).toHaveLength(5 ** 7);
    expect(await run('large')).toMatchObject({
      code: 1,
      err: expect.stringContaining('is too large'),
    });
  });
});

test.each(['-- #Batch: a', '-- #Supersedes: a', 'select ', '-- #Program: a', '-- '])(
  'a line that starts with %s and goes on for long does not hang',
  async (head) => {
    const { write, run } = project('sqlite');
    for (const filling of [' ', '(', '[', "'"]) {
      write({ a: `${head}${filling.repeat(400_000)}x\n${table('a')}` });
      expect((await run('check', '--static')).code).toBeLessThan(3);
    }
  },
);

test('SQL that would fill the heap is refused', async () => {
  const { db, raw } = project('sqlite', {
    a: table('a', { deploy: `DELETE FROM a WHERE id IN (${'1,'.repeat(2e6)}1);` }),
  });
  const result = await raw(['-u', db.url, 'deploy'], { env: { NODE_OPTIONS: '--max-old-space-size=100' } });
  expect(result).toMatchObject({ code: 2, err: expect.stringMatching(/a\.sql.*too many words/s) });
});

test.each(['repeat(chr(127), 5000000)', "('[' || repeat('[[[[[[[[]]]]]]]],', 300000) || '1]')::json"])(
  'a result of %s is refused before it is committed',
  async (value) => {
    const { db, cwd, raw } = project('postgres');
    db.sql('CREATE TABLE t (id integer);');
    writeFiles(cwd, { 'routines/r.sql': `-- name: add\nINSERT INTO t VALUES (1) RETURNING ${value} AS v;` });
    const { code } = await raw(['-u', db.url, 'run', 'add'], { env: { NODE_OPTIONS: '--max-old-space-size=100' } });
    expect([code, db.sql('SELECT count(*) FROM t;')]).toEqual([1, '0']);
  },
);

test('JSON that is too deep is refused', async () => {
  const { cwd, exits } = project('postgres');
  writeFiles(cwd, { 'routines/r.sql': "-- name: deep\nSELECT (repeat('[', 5000) || repeat(']', 5000))::json AS j;" });
  expect((await exits(1, 'run', 'deep')).err).toContain('more than 1000 levels deep');
});
