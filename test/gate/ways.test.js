// Each guard, by each way in. Every cell keeps the guard or refuses.
import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../support/databases.js';
import { launch, migration, ROOT, SCRIPT, start, table, writeFiles } from '../support/gomisql.js';
import { once, writing } from '../support/production.js';
import { PATH } from '../support/programs.js';
import { newDatabase, project } from '../support/project.js';
import { until } from '../support/servers.js';

const LIBRARY = `const gomisql = require(${JSON.stringify(join(ROOT, 'dist/index.cjs'))});
const [command, naming, name, force] = process.argv.slice(2);
(async () => {
  const config = await gomisql.loadConfig(naming === '-e' ? { environment: name } : {});
  const onEvent = ({ problem }) => problem && console.error(problem.message);
  const options = { ...config, ...(naming === '-u' && { url: name }), onEvent };
  await gomisql[command]({ ...options, ...(command === 'revert' && { all: true, force: !!force }) });
})().catch((error) => {
  console.error(error.message, ...error.problems.flatMap(({ source, message }) => [source, JSON.stringify(message)]));
  for (const { hint } of [error, ...error.problems]) console.error(hint);
  process.exitCode = 1;
});`;

const revert = (force) => ['revert', 'a', '-y', ...(force ? ['--force'] : [])];
const words = (command, force) => (command === 'revert' ? revert(force) : [command]);

/** Each starts a command on the database that `naming` names, and gives a promise with what it has `printed`. */
const WAYS = {
  command: async ({ cwd, env }, naming, command, force) => [
    launch([...naming, ...words(command, force)], { cwd, env }),
  ],
  library: async ({ cwd, env }, naming, command, force) => [
    start(process.execPath, ['library.cjs', command, ...naming, ...(force ? ['force'] : [])], { cwd, env }),
  ],
  fleet: async ({ cwd, env }, [flag], command, force) => [
    launch([...(flag === '-e' ? ['-e', 'fleet'] : ['--targets', 'targets']), ...words(command, force)], { cwd, env }),
  ],
  async bundle({ cwd, env, db, raw }, naming, command, force) {
    const made = await raw([...naming, 'bundle', '-qo', 'migrate.sh'], { env });
    if (made.code !== 0) return [made];
    return [start('./migrate.sh', ['-a', db.args.join(' '), ...words(command, force)], { cwd, env })];
  },
  async sql({ env, db, raw }, naming, command, force) {
    const made = await raw([...naming, ...words(command, force), '--sql'], { env });
    if (made.code !== 0) return [made];
    const { status, stderr } = db.trySql(made.out);
    return [{ code: status, out: '', err: stderr }];
  },
};

function production(kind, way, files, more = '') {
  const made = project(kind, files);
  const { cwd, db } = made;
  const limits = `protected = true\nlock_timeout = 1\nretries = 2\n${more}`;
  const spare = newDatabase(kind);
  writeFiles(cwd, {
    'gomisql.toml': `url = "${spare.url}"\n[env.production]\nurl = "${db.url}"\n${limits}\n[env.fleet]\ntargets = ["${db.url}"]\n${limits}`,
    'library.cjs': LIBRARY,
    targets: db.url,
  });
  symlinkSync(SCRIPT, join(cwd, 'gomisql'));
  const begin = (command, { naming = ['-e', 'production'], force, env } = {}) =>
    WAYS[way]({ ...made, env }, naming, command, force);
  return { ...made, spare, begin, go: async (...args) => (await begin(...args))[0] };
}

const cells = (kinds, ways = Object.keys(WAYS)) => kinds.flatMap((kind) => ways.map((way) => [kind, way]));

describe.each(cells(KINDS.slice(0, 1)))('%s by the %s', (kind, way) => {
  test.each(['-e', '-u'])('a protected database, named by %s, loses nothing unasked', async (flag) => {
    const { go, db } = production(kind, way, { a: table('a') });
    const naming = [flag, flag === '-e' ? 'production' : db.url];
    expect((await go('deploy', { naming })).code).toBe(0);
    const refused = await go('revert', { naming });
    expect([refused.code, db.tables()]).toEqual([way === 'sql' ? 2 : 1, ['a']]);
    if (way === 'sql') return;
    expect(refused.err).toContain(' is protected');
    expect([(await go('revert', { naming, force: true })).code, db.tables()]).toEqual([0, []]);
  });

  test("the shell's variable does not lead to another database", async () => {
    const { go, db, spare } = production(kind, way, { a: table('a') });
    const { code } = await go('deploy', { env: { GOMISQL_URL: spare.url } });
    // These two are told their database outright.
    const expected = way === 'library' || way === 'bundle' ? [0, ['a']] : [2, []];
    expect([code, db.tables(), spare.tables()]).toEqual([...expected, []]);
  });

  test('a hint acts on the database that it was about', async () => {
    const { go, db, spare, cwd, write } = production(kind, way, { a: once('CREATE TABLE a (id integer);') });
    await go('deploy');
    write({ a: once('CREATE TABLE a (id bigint);') });
    const { err } = await go('deploy');
    const [command] = /(?:gomisql|\.\/migrate\.sh) mark .*/.exec(err);
    const pasted = spawnSync('sh', ['-c', command], { cwd, env: { PATH: `${cwd}:${PATH}` }, encoding: 'utf8' });
    expect([pasted.stdout, spare.tables()], command + pasted.stderr).toEqual(['marked a\n', []]);
    expect([(await go('deploy')).code, db.ownTables()]).toEqual([0, expect.arrayContaining(['a'])]);
  });
});

describe.each(cells(SERVERS))('%s by the %s', (kind, way) => {
  const ALTERS =
    'UPDATE a SET id = id + 1;\nALTER TABLE a ADD x integer;\nALTER TABLE b ADD x integer;\nUPDATE a SET id = id * 10;';
  const altering = async () => {
    const made = production(kind, way, { a: table('a'), b: table('b') });
    await made.go('deploy');
    made.db.sql('INSERT INTO a VALUES (1);');
    made.write({ c: once(ALTERS, { needs: 'a b' }) });
    return { ...made, release: await made.db.hold(writing('b')) };
  };

  test('a statement does not wait long for a lock, and is tried again', async () => {
    const { begin, go, db, release } = await altering();
    if (way === 'sql') {
      expect((await go('deploy')).err).toMatch(/lock timeout|Lock wait timeout/);
      return release();
    }
    const [running] = await begin('deploy');
    await until(() => running.printed.err.includes('trying again (1 of 2)'), 'a second try');
    await release();
    const { code, err } = await running;
    expect([code, db.sql('SELECT a.id, count(a.x), count(b.x) FROM a LEFT JOIN b ON true GROUP BY 1;')], err).toEqual([
      0,
      '20|0|0',
    ]);
    expect((await go('deploy')).code).toBe(0);
  });

  test.skipIf(way === 'sql')('what a server says shows no value, and steers no terminal', async () => {
    const { go, db, write } = production(kind, way, {}, 'set = { secret = "correct-horse" }');
    db.sql("CREATE TABLE a (id integer, n integer); CREATE TABLE b (id text); INSERT INTO b VALUES ('x\x1b[2Jy');");
    const outputs = [];
    for (const sql of [
      "INSERT INTO a VALUES (1, :'secret');",
      `INSERT INTO a (id) SELECT id${kind === 'postgres' ? '::int' : ''} FROM b;`,
    ]) {
      write({ a: once(sql) });
      const { code, out, err } = await go('deploy');
      expect(code, err).toBe(1);
      outputs.push(out + err);
    }
    expect(outputs[0]).toContain("VALUES (1, :'secret')");
    expect(outputs[1]).toMatch(/x.+2Jy/);
    expect([outputs.join().includes('correct-h'), outputs.join().includes('\x1b')]).toEqual([false, false]);
  });

  test.runIf(kind === 'postgres')('only those who deploy can change the counter', async () => {
    const { go, db, write } = production(kind, way, { a: once('CREATE TABLE a (id integer);') });
    const anon = db.name;
    db.sql(`CREATE ROLE ${anon}; ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO ${anon};`);
    const mayChange = () => db.sql(`SELECT has_table_privilege('${anon}', 'gomisql__counter', 'UPDATE, DELETE');`);
    expect([(await go('deploy')).code, mayChange()]).toEqual([0, 'f']);
    // The first is how fba86e1 left it.
    db.sql('GRANT UPDATE ON gomisql__counter TO PUBLIC;');
    write({ b: once(`GRANT ALL ON ALL TABLES IN SCHEMA public TO ${anon};`) });
    expect([(await go('deploy')).code, mayChange()]).toEqual([0, 'f']);
    // With nothing to deploy there is no SQL.
    if (way !== 'sql') db.sql('GRANT UPDATE ON gomisql__counter TO PUBLIC;');
    expect([(await go('deploy')).code, mayChange()]).toEqual([0, 'f']);
  });

  test.runIf(kind === 'postgres' && way !== 'library')(
    'an index that is built beside the writers outwaits them',
    async () => {
      const { begin, go, db, write } = production(kind, way, { a: table('a') });
      await go('deploy');
      write({ b: migration({ header: '-- #Once:', deploy: 'CREATE INDEX CONCURRENTLY i ON a (id);' }) });
      const writer = start(db.backend, [...db.bare, '-c', 'UPDATE a SET id = 1; SELECT pg_sleep(3);']);
      await until(() => db.sql(db.listBusy), 'the writer');
      const { code, err } = await (await begin('deploy'))[0];
      await writer;
      expect([code, db.sql("SELECT indisvalid FROM pg_index WHERE indexrelid = 'i'::regclass;")], err).toEqual([
        0,
        't',
      ]);
    },
  );
});
