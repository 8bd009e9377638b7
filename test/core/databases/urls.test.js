// URLs as other tools spell them.
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resolveTarget } from '../../../src/core/databases/target.ts';
import { migration, table, writeFiles } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

const one = { a: table('a') };
const pool = 'connection_limit=5&pool_timeout=10';

test.each([
  ['postgres', ({ tcpUrl }) => `${tcpUrl()}&schema=public&${pool}&pgbouncer=true`],
  [
    'postgres',
    ({ server, name }) => `jdbc:postgresql://127.0.0.1:${server.port}/${name}?user=admin&ApplicationName=x&ssl=false`,
  ],
  ['postgres', ({ tcpUrl }) => `${tcpUrl().replace('postgres', 'postgresql+psycopg2')}&x-migrations-table=m`],
  ['postgres', ({ tcpUrl }) => tcpUrl().replace('postgres', 'db:pg')],
  [
    'mysql',
    ({ server, name }) => `mysql://root@tcp(127.0.0.1:${server.port})/${name}?parseTime=true&charset=utf8mb4&tls=false`,
  ],
  [
    'mysql',
    ({ server, name }) => `mysql://root@unix(${server.folder}/socket)/${name}?multiStatements=true&tls=preferred`,
  ],
  [
    'mysql',
    ({ server, name }) => `jdbc:mysql://127.0.0.1:${server.port}/${name}?user=root&useSSL=false&serverTimezone=UTC`,
  ],
  ['mysql', ({ tcpUrl }) => `${tcpUrl().replace('mysql', 'mysql+pymysql')}&${pool}`],
  ['sqlite', ({ file }) => `sqlite:file:${file}?cache=shared`],
  ['sqlite', ({ file }) => `sqlite:file://${file}`],
  ['sqlite', ({ file }) => `jdbc:sqlite:${file}`],
])('%s is reached by %s', async (kind, urlOf) => {
  const { cwd, db, raw } = project(kind, one);
  expect(await raw(['-u', urlOf(db), 'deploy'])).toMatchObject({ code: 0, out: 'deployed a\n', err: '' });
  expect([db.tables(), readdirSync(cwd)]).toEqual([['a'], ['migrations']]);
});

test.each([
  ['search_path=app', 'app'],
  ['currentSchema=app,public', 'app'],
  ['schema=My%20App', 'My App'],
])('%s holds for every section, through a RESET too, and in a scratch database', async (option, schema) => {
  const { db, raw } = project('postgres', {
    a: table('a', { deploy: "SET search_path = '';\nRESET search_path;\nCREATE TABLE a (id integer);" }),
    b: table('b', { deploy: 'CREATE TABLE b AS SELECT 1 AS id;' }),
    c: table('c'),
  });
  db.sql(`CREATE SCHEMA "${schema}";`);
  const run = (...args) => raw(['-u', `${db.url}&${option}`, ...args]);
  expect(await run('deploy')).toMatchObject({ code: 0, err: '' });
  expect(db.rows("SELECT DISTINCT schemaname FROM pg_tables WHERE tablename ~ '^[abc]$';")).toEqual([schema]);
  for (const command of ['check', 'diff']) expect(await run(command)).toMatchObject({ code: 0, out: '' });
});

test.each([
  ['sqlite', '?_foreign_keys=on', 'SELECT * FROM pragma_foreign_keys', '1'],
  ['sqlite', '?_pragma=foreign_keys(1)', 'SELECT * FROM pragma_foreign_keys', '1'],
  ['mysql', '&time_zone=%27%2B03:00%27', 'SELECT @@time_zone', '+03:00'],
  ['postgres', '&timezone=Asia/Tokyo', "SELECT current_setting('TimeZone')", 'Asia/Tokyo'],
])('%s takes the setting %s, in deploy --sql too', async (kind, option, select, expected) => {
  const saved = (name) => migration({ deploy: `CREATE TABLE ${name} AS ${select};`, verify: `SELECT 1 FROM ${name};` });
  const { db, raw } = project(kind, { a: saved('a'), b: saved('b') });
  await raw(['-u', db.url + option, 'deploy', 'a']);
  db.sql((await raw(['-u', db.url + option, 'deploy', '--sql'])).out);
  expect(db.rows('SELECT * FROM a UNION ALL SELECT * FROM b;')).toEqual([expected, expected]);
});

test.each([
  ['root:s3cret@tcp(127.0.0.1:3306)/app', /put mysql:\/\/ in front/],
  ['file:./dev.db', /write sqlite:/],
  ['sqlite+pysqlite:///app.db', /write sqlite:app\.db/],
  ['mysql://root:s3cret@127.0.0.1/app?charset=latin1', /not known: charset/],
  ['postgres://me:s3cret@127.0.0.1/app?colour=red', /does not know: colour/],
  [`sqlite:$\{DB}.db`, /variable that nothing filled in/],
  ['sqlite:$DB.db', /variable that nothing filled in/],
])('%s is wrong usage, with the fix', async (url, fix) => {
  const { cwd, raw } = project('sqlite', one);
  const { code, err } = await raw(['-u', url, 'deploy']);
  expect([code, err, readdirSync(cwd)]).toEqual([2, expect.stringMatching(fix), ['migrations']]);
  expect(err).not.toContain('s3cret');
});

test('a password may hold what looks like a variable or an address', () => {
  expect(resolveTarget({ url: `mysql://u:$\{a}@b/c@tcp(h:1)/app` })).toMatchObject({
    password: `$\{a}@b/c`,
    args: expect.arrayContaining(['--host=h', '--port=1', '--database=app']),
  });
});

describe('an env file', () => {
  const deployWith = async (text, env) => {
    const { cwd, raw } = project('sqlite', one);
    writeFiles(cwd, { '.env': text.replaceAll('#{', '${') });
    const result = await raw(['--env-file', '.env', 'deploy'], { env });
    return { ...result, files: readdirSync(cwd).filter((name) => name.endsWith('.db')) };
  };

  test.each([
    ['DB=app\nDATABASE_URL=sqlite:#{DB}.db', {}, 'app.db'],
    ['DB=app\nDATABASE_URL="sqlite:file:$DB.db?cache=shared"', {}, 'app.db'],
    ['DATABASE_URL=sqlite:$DB.db', { DB: 'outer' }, 'outer.db'],
    ['OTHER=#{UNSET}\nGOMISQL_URL=sqlite:#{DB:-dev}.db', {}, 'dev.db'],
    ["DB=app\nGOMISQL_BACKEND=sqlite3\nGOMISQL_ARGS='a$DB.db'", {}, 'a$DB.db'],
    ['GOMISQL_BACKEND=sqlite3\nGOMISQL_ARGS=pa$word.db', {}, 'pa$word.db'],
    ['GOMISQL_BACKEND=sqlite3 # the client\nexport GOMISQL_ARGS=a#b.db', {}, 'a#b.db'],
    ['KEY="one\nnot a pair"\n## DB=no\nDB=a\nDB=#{DB}b\nGOMISQL_URL=sqlite:#{DB}.db', {}, 'ab.db'],
  ])('%j names its database', async (text, env, file) => {
    expect(await deployWith(text, env)).toMatchObject({ code: 0, files: [file] });
  });

  test.each(['A="open', "A='open", 'just words', 'A="a"b'])('is refused for the line %s', async (line) => {
    expect(await deployWith(`GOMISQL_URL=sqlite:a.db\n${line}`)).toMatchObject({
      code: 2,
      err: expect.stringMatching(/\.env:2\n.*not NAME=value/),
    });
  });

  test('is refused if it leaves a variable of ours unfilled', async () => {
    expect(await deployWith('\nDATABASE_URL=sqlite:#{DB}.db')).toMatchObject({
      code: 2,
      files: [],
      err: expect.stringMatching(/\.env:2\n.*DB is not set/),
    });
  });
});

test("a config's file: URL is relative to the config", async () => {
  const { cwd, raw } = project('sqlite', one);
  writeFiles(cwd, { 'sub/gomisql.toml': 'url = "sqlite:file:app.db?cache=shared"\npath = "../migrations"' });
  await raw(['--config', 'sub/gomisql.toml', 'deploy']);
  expect(readdirSync(`${cwd}/sub`)).toContain('app.db');
});
