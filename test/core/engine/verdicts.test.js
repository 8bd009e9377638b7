// A pass that means nothing never counts.
import { copyFileSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { driverNamed } from '../../../src/core/databases/index.ts';
import { loadGraph } from '../../../src/core/engine/sources.ts';
import { connect, KINDS, SERVERS } from '../../support/databases.js';
import { hasRow, migration, start, table } from '../../support/gomisql.js';
import { project, SETUPS, SETUPS_OF_TWO } from '../../support/project.js';
import { startMysql } from '../../support/servers.js';

const INDEX = 'CREATE INDEX t_n ON t (n);';
const COLUMN = 'ALTER TABLE t ADD COLUMN w integer;';
const BASE = migration({ deploy: 'CREATE TABLE t (id integer, n integer);', verify: 'SELECT id FROM t WHERE 1=0;' });
const OTHERS = migration({
  header: '-- #Once:',
  deploy:
    'CREATE VIEW v AS SELECT id FROM t WHERE n > 0;\nCREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW SET NEW.n = 1;',
});
const TRIGGER_BY_NAME = hasRow("information_schema.triggers WHERE trigger_schema = DATABASE() AND trigger_name = 'g'");
const COLUMN_BY_NAME = hasRow(
  "information_schema.columns WHERE table_schema = DATABASE() AND table_name = 't' AND column_name = 'n'",
);
const REBUILD = `CREATE TABLE next (id integer, n integer NOT NULL, w integer);
INSERT INTO next (id, n) SELECT id, n FROM t;\nDROP TABLE t;\nALTER TABLE next RENAME TO t;`;

function problemsOf(dialect, deploy, verify) {
  const migrations = { t: BASE, v: OTHERS, m: migration({ needs: dialect === 'mysql' ? 't v' : 't', deploy, verify }) };
  return loadGraph({ migrations }, driverNamed(dialect).syntax).byName.get('m').problems;
}

test.each([
  [
    'mysql',
    INDEX,
    "SELECT 1 FROM information_schema.statistics WHERE table_schema = DATABASE() AND index_name = 't_n';",
  ],
  ['mysql', INDEX, "BEGIN;\nSELECT COUNT(*) FROM information_schema.statistics WHERE index_name = 't_n';\nROLLBACK;"],
  ['mysql', INDEX, "SELECT 1/COUNT(*) FROM information_schema.statistics WHERE index_name = 't_n';"],
  ['mysql', INDEX, "SHOW INDEX FROM t WHERE Key_name = 't_n';"],
  ['mysql', INDEX, "SELECT IF(COUNT(*) = 1, 'ok', 'FAIL') FROM information_schema.statistics; -- prints #FAIL"],
  ['mysql', COLUMN, "SHOW COLUMNS FROM t LIKE 'w';"],
  ['mysql', COLUMN, 'DESCRIBE t;'],
  ['mysql', 'CREATE TABLE b (id integer);', "SHOW TABLES LIKE 'b';"],
  ['mysql', 'ALTER TABLE t MODIFY n bigint;', 'SELECT n FROM t WHERE 0;'],
  ['postgres', INDEX, "SELECT 1 FROM pg_indexes WHERE indexname = 't_n';"],
  ['postgres', INDEX, "SELECT to_regclass('t_n');"],
  ['postgres', COLUMN, "SELECT 1 FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'w';"],
  [
    'postgres',
    'CREATE TABLE b (id integer);',
    "SELECT EXISTS (SELECT 1 FROM information_schema.tables WHERE table_name = 'b');",
  ],
  ['sqlite', COLUMN, 'SELECT * FROM t WHERE 1=0;'],
  ['sqlite', COLUMN, 'SELECT "w" FROM t WHERE 1=0;'],
  ['sqlite', COLUMN, 'PRAGMA table_info(t);'],
  ['sqlite', 'ALTER TABLE t DROP COLUMN n;', 'SELECT id FROM t LIMIT 0;'],
  ['sqlite', 'INSERT INTO t (id) VALUES (23);', 'SELECT 1 FROM t WHERE id = 23;'],
  ['sqlite', 'CREATE TABLE b (id integer);', 'SELECT id FROM t WHERE 1=0;'],
  ['sqlite', 'CREATE TABLE b (id integer);', 'SELECT 1;'],
  ['sqlite', COLUMN, '.schema t'],
  ['mysql', 'ALTER VIEW v AS SELECT id FROM t WHERE n > 1;', 'SELECT id FROM v;'],
  [
    'mysql',
    INDEX,
    'SET @db = DATABASE();\nSELECT COUNT(*) INTO @n FROM information_schema.statistics WHERE table_schema = @db;\nSELECT 1/@n;',
  ],
  [
    'mysql',
    INDEX,
    "SELECT COALESCE(index_name, '#FAIL') AS i FROM information_schema.statistics WHERE index_name = 't_n';",
  ],
  ['mysql', 'INSERT INTO t (id) VALUES (23);', "SELECT IF(id = 23, 'ok', '#FAIL') FROM t WHERE id = 23;"],
  ['mysql', COLUMN, 'SELECT count(*) AS w FROM t;'],
  ['mysql', INDEX, 'EXPLAIN SELECT * FROM t WHERE n = 1;'],
  ['mysql', 'CREATE OR REPLACE VIEW v AS SELECT id, n FROM t;', 'SELECT * FROM v;'],
  ['mysql', 'DROP TRIGGER g;\nCREATE TRIGGER g BEFORE UPDATE ON t FOR EACH ROW SET NEW.n = 2;', TRIGGER_BY_NAME],
  ['sqlite', REBUILD, 'SELECT id, n FROM t WHERE 1=0;'],
  ['mysql', 'CALL widen();', 'SELECT n FROM t WHERE 0;'],
  ['mysql', 'ALTER TABLE t MODIFY n bigint;', COLUMN_BY_NAME],
  ['postgres', 'ALTER TABLE t ALTER COLUMN n SET NOT NULL;', COLUMN_BY_NAME.replace('DATABASE()', "'public'")],
  ['postgres', 'CREATE INDEX ON public.t (n);', 'SELECT n FROM public.t WHERE false;'],
  ['postgres', 'CREATE TABLE b (id integer);', "SELECT to_regclass(quote_ident(current_schema) || '.b') IS NOT NULL;"],
])('%s: after %s, this cannot fail: %s', (...given) => {
  expect(problemsOf(...given)).toMatchObject([{ message: expect.stringContaining('cannot fail'), file: 'm.sql' }]);
});

test.each([
  ['mysql', INDEX, "SELECT COALESCE(index_schema, '#FAIL', COUNT(*)) FROM information_schema.statistics;"],
  ['mysql', INDEX, 'SELECT 1 FROM t USE INDEX (t_n) WHERE 0;'],
  ['mysql', INDEX, "SELECT CONCAT('#', 'FAIL') FROM information_schema.statistics HAVING COUNT(*) = 0;"],
  ['mysql', INDEX, "SELECT has_index('t_n');"],
  ['mysql', INDEX, 'SELECT (SELECT 1 FROM information_schema.statistics);'],
  ['mysql', 'CREATE TABLE b (id integer);', 'SHOW CREATE TABLE b;'],
  ['mysql', 'ALTER TABLE t CHANGE n m integer;', 'SELECT m FROM t WHERE 0;'],
  ['mysql', 'ALTER TABLE t ADD (v integer, w integer);', 'SELECT w FROM t WHERE 0;'],
  ['mysql', "ALTER TABLE t MODIFY n enum('a');", "SET sql_mode='TRADITIONAL';\nINSERT INTO t SET n='a';"],
  ['mysql', 'CALL widen();', 'SELECT w FROM t WHERE 0;'],
  ['postgres', 'DO $$ BEGIN PERFORM widen(); END $$;', "SELECT 1 FROM t WHERE n = 'glad';"],
  ['postgres', INDEX, "SELECT '#' || 'FAIL' WHERE to_regclass('t_n') IS NULL;"],
  ['postgres', 'CREATE INDEX ON public.t (n);', "SELECT 'public.t_n_idx'::regclass;"],
  ['mysql', 'ALTER TABLE t MODIFY n bigint;', COLUMN_BY_NAME.replace("'n'", "'n' AND data_type = 'bigint'")],
  ['mysql', 'ALTER TABLE t ADD w integer;\nALTER TABLE t MODIFY w bigint;', COLUMN_BY_NAME.replace("'n'", "'w'")],
  ['postgres', INDEX, "SELECT 1/count(*) FROM pg_indexes WHERE indexname = 't_n';"],
  ['postgres', INDEX, "SELECT 't_n'::regclass;"],
  ['postgres', COLUMN, 'SELECT "w" FROM t WHERE false;'],
  ['postgres', 'ALTER TABLE t ALTER n TYPE text;', "SELECT 1 FROM t WHERE n = 'a';"],
  ['postgres', "ALTER TYPE mood ADD VALUE 'glad';", "SELECT 1 FROM t WHERE n = 'glad';"],
  ['postgres', 'CREATE SCHEMA app;\nALTER TABLE t SET SCHEMA app;', 'SELECT id FROM app.t;'],
  ['postgres', 'ALTER TABLE t SET SCHEMA app;', 'SELECT id FROM app.t;'],
  ['sqlite', INDEX, 'SELECT 1 FROM t INDEXED BY t_n WHERE n = 1;'],
  ['sqlite', COLUMN, 'SELECT t."w" FROM t;'],
  ['sqlite', REBUILD, 'SELECT w FROM t WHERE 1=0;'],
  ['mysql', 'UPDATE t SET n = 1;', "SELECT COALESCE(n, '#FAIL') FROM t WHERE id = 23;"],
  ['mysql', 'UPDATE t SET n = 1;', "SELECT IF(n = 1, 'ok', '#FAIL') FROM t WHERE n = 1 OR id = 2;"],
  ['mysql', 'UPDATE t SET n = 1;', "SELECT IF(n = 1, 'ok', '#FAIL') FROM t WHERE n = 10;"],
  ['mysql', 'CREATE OR REPLACE VIEW v AS SELECT id, n FROM t;', 'SELECT n FROM v;'],
  ['mysql', 'DROP TRIGGER g;', TRIGGER_BY_NAME.replace('NOT ', '')],
  [
    'mysql',
    'DROP TRIGGER g;\nCREATE TRIGGER g AFTER UPDATE ON t FOR EACH ROW DO 1;',
    TRIGGER_BY_NAME.replace("'g'", "'g' AND action_timing = 'AFTER'"),
  ],
  ['mysql', `DELIMITER //\nUPDATE t SET n = 1;\n${COLUMN}\n//`, 'SELECT w FROM t;'],
  ['sqlite', 'UPDATE t SET n = 1;', 'SELECT * FROM some_view;'],
  ['sqlite', 'ALTER TABLE t RENAME TO b;', 'SELECT id FROM b;'],
])('%s: after %s, this may fail: %s', (...given) => {
  expect(problemsOf(...given)).toEqual([]);
});

test.each([
  ['SELECT count(*) FROM t WHERE n = 10;', 1],
  ['SELECT w FROM t;', 0],
  ["SELECT '#FAIL' FROM t WHERE n < 10;", 0],
])('after a program, %s has %i problems', (verify, count) => {
  const migrations = { t: BASE, m: `-- #Dependencies: t\n-- #Program: sh fill.sh\n-- #Verify:\n${verify}` };
  expect(loadGraph({ migrations }, driverNamed('sqlite').syntax).byName.get('m').problems).toHaveLength(count);
});

test.each(KINDS)('on %s the recipe of the error is a Verify that works', async (kind) => {
  const { exits, write, ok } = project(kind, {
    t: BASE,
    m: migration({ needs: 't', deploy: INDEX, verify: 'SELECT n FROM t;' }),
  });
  const [, verify] = /write: (.*)/.exec((await exits(2, 'deploy')).err);
  write({ m: migration({ needs: 't', deploy: INDEX, verify }) });
  expect(await ok('deploy')).toBe('deployed t\ndeployed m\n');
});

describe.each(SETUPS_OF_TWO)('%s with %s', (kind, runner) => {
  test('on a table that no file made, such a pass is no verdict; with #Once, the file runs', async () => {
    const file = { deploy: 'UPDATE old SET n = n * 100;', verify: 'SELECT id FROM old;' };
    const { db, exits, write } = project(kind, { m: migration(file) }, runner);
    db.sql('CREATE TABLE old (id integer, n integer); INSERT INTO old VALUES (1, 5);');
    expect((await exits(3, 'deploy')).err).toContain('cannot fail');
    write({ m: migration({ ...file, header: '-- #Once:' }) });
    for (const _ of [1, 2]) await exits(0, 'deploy');
    expect(db.sql('SELECT n FROM old;')).toBe('500');
  });
});

test("the template's #Once has an id of its own, so a Verify that passes early marks nothing", async () => {
  const { db, ok, exits, path, write } = project('sqlite');
  db.sql('CREATE TABLE t (n integer);');
  for (const name of ['fill', 'other']) await ok('create', name);
  const [text, other] = ['fill', 'other'].map((name) => readFileSync(`${path}/${name}.sql`, 'utf8'));
  const [line, id] = /^-- -- #Once: fill ([0-9a-f]{8})$/m.exec(text);
  expect(other).not.toContain(id);
  const filled = text.replace(line, line.slice(3)).replace('#Deploy:\n', '#Deploy:\nUPDATE t SET n = 1;');
  write({ fill: filled.replace('#Verify:\n', "#Verify:\nSELECT '#FAIL' FROM t WHERE n IS NULL;\n") });
  expect((await exits(1, 'deploy', 'fill')).err).toContain('has no receipt, yet its Verify passes');
});

test.each(KINDS)('the client of %s is known by any of its words', async (kind) => {
  const { db, raw } = project(kind, { a: table('a'), b: table('b', { deploy: 'CREATE TABLE b AS nonsense;' }) });
  const { code, out } = await raw(['-b', `env LC_ALL=C ${db.backend}`, '-a', db.args.join(' '), 'deploy']);
  expect([code, out, db.tables()]).toEqual([1, 'deployed a\n', ['a']]);
});

test.each([
  ['postgres', 'exits with 0'],
  ['sqlite', 'goes on after an error'],
])('an unknown client that forgives errors as that of %s does is refused', async (kind, why) => {
  const { db, raw } = project(kind, { a: table('a', { deploy: 'DROP TABLE no;\nCREATE TABLE a (id integer);' }) });
  for (const command of kind === 'sqlite' ? ['deploy'] : ['deploy', 'list']) {
    const { code, err } = await raw(['-b', `sh -c '${db.backend} ${db.args.join(' ')}'`, command]);
    expect([code, err]).toEqual([2, expect.stringContaining(why)]);
  }
});

describe.runIf(KINDS.includes('mysql'))('the defaults of a MySQL server', () => {
  test('hide no #FAIL and no error, and a read-only one is refused', async () => {
    const server = await startMysql();
    onTestFinished(() => server.remove());
    connect('mysql', server, 'mysql').sql('CREATE DATABASE app;');
    const db = connect('mysql', server, 'app');
    const verify = "SELECT IF(n IS NULL, '#FAIL', 'ok') FROM t ORDER BY id;";
    const files = {
      a: table('a'),
      m: migration({ deploy: 'UPDATE t SET n = 0 WHERE n IS NULL;', verify, revert: 'UPDATE t SET n = NULL;' }),
    };
    const { raw, cwd } = project('sqlite', files);
    await raw(['-b', 'mysql', 'bundle', '-qo', 'migrate.sh']);
    const ways = [
      (...args) => raw(['-u', db.url, ...args]),
      (...args) => start('dash', ['migrate.sh', '-a', db.args.join(' '), ...args], { cwd }),
    ];
    db.sql('CREATE TABLE t (id integer, n integer); INSERT INTO t VALUES (1, 1), (2, NULL);');
    for (const limit of [1, 0]) {
      db.sql(`SET GLOBAL sql_select_limit = ${limit}, GLOBAL max_error_count = 0, GLOBAL max_join_size = 1;`);
      for (const run of ways) expect((await run('list')).out).toBe('pending a\npending m\n');
    }

    db.sql('SET GLOBAL sql_select_limit = 1000, GLOBAL read_only = 1;');
    for (const run of ways)
      for (const args of [['deploy'], ['revert', 'a'], ['unmark', 'a']])
        expect(await run(...args)).toMatchObject({ code: 1, err: expect.stringContaining('read-only') });
    db.sql(
      'SET GLOBAL read_only = 0, GLOBAL max_join_size = DEFAULT; SET GLOBAL TRANSACTION ISOLATION LEVEL READ UNCOMMITTED;',
    );
    const release = await db.hold('BEGIN; UPDATE t SET n = 0;');
    const seen = await Promise.all(ways.map((run) => run('list')));
    await release();
    expect(seen).toMatchObject([{ out: 'pending a\npending m\n' }, { code: 3 }]);
  });
});

describe.each(SETUPS.filter(([kind]) => kind === 'postgres'))('%s with %s', (kind, runner) => {
  test('an ASSERT counts on a database that has switched them off', async () => {
    const verify = "DO $$ BEGIN ASSERT to_regclass('a') IS NOT NULL; END $$;";
    const { db, ok } = project(kind, { a: table('a', { verify }) }, runner);
    db.sql(`ALTER DATABASE ${db.name} SET plpgsql.check_asserts = off;`);
    expect(await ok('deploy')).toBe('deployed a\n');
  });

  test('a read-only server answers list and a deploy without work, and nothing else', async () => {
    const { db, exits, write } = project(kind, { a: table('a') }, runner);
    await exits(0, 'deploy');
    db.sql(`ALTER DATABASE ${db.name} SET default_transaction_read_only = on;`);
    await exits(0, 'deploy');
    write({ b: table('b') });
    const commands = [['deploy'], ['revert', 'b'], ['unmark', 'b'], ...(runner === 'node' ? [['redo', 'a']] : [])];
    for (const args of commands) expect((await exits(1, ...args)).err).toContain('says that it is read-only');
    expect((await exits(0, 'list')).out).toBe('deployed a\npending b\n');
  });
});

describe.each(SETUPS.filter(([kind]) => !SERVERS.includes(kind)))('%s with %s', (kind, runner) => {
  test.each(kind === 'sqlite' ? ['mv', 'cp'] : ['mv'])(
    'a file that %s replaces during the run is a failure',
    async (verb) => {
      const { db, run, write } = project(kind, {}, runner);
      db.sql('CREATE TABLE t (id integer);');
      copyFileSync(db.file, `${db.file}.old`);
      const deploy = `CREATE TABLE a (id integer);\n.system ${verb} ${db.file}.old ${db.file}`;
      write({
        a: migration({ header: '-- #Transaction: off', deploy, verify: hasRow("sqlite_master WHERE name = 'a'") }),
      });
      expect((await run('deploy')).code).not.toBe(0);
    },
  );
});
