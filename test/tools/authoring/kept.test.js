// What a generated migration keeps, as the bare client sees it. The campaign in ../pairs plays the everyday edits.
import { spawnSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { KINDS } from '../../support/databases.js';
import { generating } from '../../support/generating.js';
import { migration, SCRIPT } from '../../support/gomisql.js';
import { ORACLE_SERVER, PATH } from '../../support/programs.js';
import { newDatabase } from '../../support/project.js';
import { until } from '../../support/servers.js';

const on = (kind) => describe.runIf(KINDS.includes(kind));
const column = (type) => `CREATE TABLE t (id integer PRIMARY KEY, v ${type});\n`;
const once = (deploy, needs = 'start') => migration({ needs, header: '-- #Once:', deploy });

/** Whether each change of type is known to keep every value. */
const TYPES = {
  duckdb: [
    [true, 'integer', 'bigint'],
    [true, 'decimal(6,2)', 'decimal(9,4)'],
    [true, "enum('a')", 'varchar'],
    [false, 'decimal(6,2)', 'decimal(6,4)'],
    [false, 'timestamp', 'date'],
    [false, 'bigint', 'double'],
  ],
  postgres: [
    [true, 'integer', 'numeric'],
    [true, 'numeric(6,2)', 'numeric(9,4)'],
    [true, 'timestamp(3)', 'timestamp'],
    [false, 'numeric(6,2)', 'numeric(6,4)'],
    [false, 'timestamp', 'timestamp(0)'],
    [false, 'bigint', 'double precision'],
    [false, 'json', 'jsonb'],
  ],
  mysql: [
    [true, 'text', 'longtext'],
    [true, 'int unsigned', 'bigint unsigned'],
    [true, 'varchar(9) CHARACTER SET latin1', 'varchar(9) CHARACTER SET utf8mb4'],
    [false, 'datetime(6)', 'datetime'],
    [false, 'decimal(6,2)', 'decimal(6,4)'],
    [false, 'int', 'bigint unsigned'],
    [false, 'varchar(9) CHARACTER SET utf8mb4', 'varchar(9) CHARACTER SET latin1'],
  ],
  sqlite: [
    [true, 'char(2)', 'varchar(9)'],
    [true, 'integer', 'numeric'],
    [false, 'text', 'integer'],
    [false, 'integer', 'real'],
  ],
};

describe.each(KINDS)('%s', (kind) => {
  test.each(TYPES[kind])('needs no consent (%s) from %s to %s', async (keeps, was, is) => {
    const { reach, want, run } = generating(kind);
    await reach('start', column(was));
    want(column(is));
    const { code, err } = await run('generate', 'next');
    expect([code, err.includes('converts column t.v')], err).toEqual([keeps ? 0 : 1, !keeps]);
  });

  test('a drop waits for a pending file, whatever that says', async () => {
    const { reach, write, ok, want, db } = generating(kind);
    const saved = 'CREATE TABLE saved (v varchar(9));\n';
    await reach('start', column('varchar(9)') + saved);
    db.sql("INSERT INTO t VALUES (1, '555');");
    const backfill = {
      postgres: "DO $$ BEGIN EXECUTE 'INSERT INTO saved SELECT to_json(x) ->> ''v'' FROM ' || 't x'; END $$;",
      mysql: "PREPARE s FROM 'INSERT INTO saved SELECT v FROM t';\nEXECUTE s;",
      duckdb: "INSERT INTO saved SELECT v FROM query_table('t');",
      sqlite: 'INSERT INTO saved SELECT v FROM t;',
    };
    write({ 'z-save': once(backfill[kind]) });
    want(`CREATE TABLE t (id integer PRIMARY KEY);\n${saved}`);
    await ok('generate', 'a-drop', '--allow-drop');
    await ok('deploy', 'a-drop');
    expect(db.sql('SELECT v FROM saved;')).toBe('555');
  });

  test('a view does not stand in the way of the proof, or of a wider column', async () => {
    const { reach, db } = generating(kind);
    const view = 'CREATE VIEW s AS SELECT id, v FROM t;';
    await reach('start', column('varchar(5)') + view);
    db.sql("INSERT INTO t VALUES (1, 'a');");
    expect((await reach('next', column('varchar(9)') + view)).cautions.join()).not.toContain('not proven');
    expect(db.sql('SELECT v FROM s;')).toBe('a');
  });

  test('a proof that cannot be made is said', async () => {
    const { reach } = generating(kind);
    const table = (more) => `CREATE TABLE t (id integer NOT NULL CHECK (id * id = 1522756 + id - id)${more});`;
    await reach('start', table(''));
    expect((await reach('next', table(', v integer'))).cautions.join()).toContain('not proven to keep the rows of t');
  });

  test('a file that is generated anew with another type is not taken for deployed', async () => {
    const { reach, want, ok, exits, path, run } = generating(kind);
    await reach('start', 'CREATE TABLE t (id integer PRIMARY KEY);');
    await reach('next', column('integer'));
    spawnSync('rm', [`${path}/next.sql`]);
    want(column('text'));
    await ok('generate', 'next');
    await exits(1, 'list', '--check');
    expect((await run('deploy')).code).toBe(1);
  });

  test('a computed column that is made plain keeps its values', async () => {
    const { reach, db } = generating(kind);
    await reach('start', column(`integer GENERATED ALWAYS AS (id * 2) ${kind === 'postgres' ? 'STORED' : 'VIRTUAL'}`));
    db.sql('INSERT INTO t (id) VALUES (4);');
    await reach('next', column('integer'));
    expect(db.sql('SELECT v FROM t;')).toBe('8');
  });

  test('a column under a check is renamed', async () => {
    const { reach, db } = generating(kind);
    const table = (name) => `CREATE TABLE t (id integer, ${name} integer, CONSTRAINT big CHECK (${name} > 0));`;
    await reach('start', table('v'));
    db.sql('INSERT INTO t VALUES (1, 5);');
    await reach('next', table('w'), '--rename', 't.v=w');
    expect(db.sql('SELECT w FROM t;')).toBe('5');
  });

  test("the old tool's table may stay in the wanted schema, and the schema may come on the standard input", async () => {
    const { reach, cwd, db, files, ok, want } = generating(kind);
    await reach('start', column('integer'));
    const input = `${column('integer')}CREATE TABLE schema_migrations (version varchar(128) PRIMARY KEY);
CREATE INDEX by_v ON t (v);`;
    const args = [SCRIPT, '-u', db.url, 'generate', 'next', '--from', '-'];
    expect(spawnSync(process.execPath, args, { cwd, input, env: { PATH }, encoding: 'utf8' })).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('added index by_v'),
    });
    expect(files()).toEqual(['next.sql', 'start.sql']);
    want(input);
    await ok('generate', '--check');
  });

  test('what `schema` prints can be added to', async () => {
    const { reach, ok, read, want } = generating(kind);
    await reach('start', column('integer'));
    await ok('schema', '-o', 'schema.sql');
    want(`${read('schema.sql')}CREATE INDEX by_v ON t (v);\n`);
    await ok('generate', 'next');
    expect(read('migrations/next.sql')).toContain('by_v');
  });
});

on('postgres')('postgres', () => {
  const start = async (sql) => {
    const given = generating('postgres');
    await given.reach('start', sql);
    return given;
  };
  const refuses = async ({ want, exits }, sql, words) => {
    want(sql);
    expect((await exits(1, 'generate', 'next')).err).toContain(words);
  };

  test('the old check stays if the new one does not hold', async () => {
    const check = (floor) => column(`integer CONSTRAINT big CHECK (v > ${floor})`);
    const { want, ok, exits, db } = await start(check(0));
    db.sql('INSERT INTO t VALUES (1, 5);');
    want(check(9));
    await ok('generate', 'next');
    await exits(1, 'deploy');
    const checks = "SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = 't'::regclass;";
    expect(db.rows(checks)).toContain('CHECK ((v > 0))');
  });

  test('a unique index that failed is built again', async () => {
    const { want, ok, exits, db } = await start(column('integer'));
    db.sql('INSERT INTO t VALUES (1, 5), (2, 5);');
    want(`${column('integer')}CREATE UNIQUE INDEX one ON t (v);`);
    await ok('generate', 'next');
    await exits(1, 'deploy');
    db.sql('DELETE FROM t WHERE id = 2;');
    await ok('deploy');
    expect(db.sql("SELECT indisvalid FROM pg_index WHERE indexrelid = 'one'::regclass;")).toBe('t');
  });

  test('a narrower domain and lost rights take consent', async () => {
    const schema = (scale, more) => `CREATE DOMAIN d AS numeric(10,${scale}); ${column('d')}${more}`;
    const [secured, granted] = ['ALTER TABLE t ENABLE ROW LEVEL SECURITY;', 'GRANT SELECT ON t TO pg_monitor;'];
    const given = await start(schema(2, secured + granted));
    await refuses(given, schema(0, secured + granted), 'converts column t.v');
    await refuses(given, schema(2, granted), 'turns off the row security of table t');
    await refuses(given, schema(2, secured), 'pg_monitor');
  });

  test('an identity gives out no id of a deleted row', async () => {
    const { reach, db } = await start('CREATE TABLE t (id serial PRIMARY KEY);');
    db.sql('INSERT INTO t SELECT FROM generate_series(1, 9); DELETE FROM t WHERE id > 2;');
    await reach('next', 'CREATE TABLE t (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY);');
    expect(db.sql('INSERT INTO t DEFAULT VALUES RETURNING id;')).toBe('10');
  });

  test('a new table keeps its default privileges', async () => {
    const defaults = 'ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO pg_monitor;\n';
    const { want, ok, db } = await start(defaults);
    want(column('integer') + defaults);
    await ok('generate', 'next');
    await ok('deploy');
    expect(db.sql("SELECT has_table_privilege('pg_monitor', 't', 'SELECT');")).toBe('t');
  });

  test('a key may refer to a table of the host', async () => {
    const { db, want, ok } = generating('postgres');
    db.sql('CREATE SCHEMA auth; CREATE TABLE auth.users (id uuid PRIMARY KEY);');
    want(column('uuid REFERENCES auth.users'));
    await ok('generate', 'start', '--exclude', 'auth');
    await ok('deploy');
    await ok('diff', '--exclude', 'auth');
    await ok('check');
    expect(db.sql("SELECT confrelid::regclass FROM pg_constraint WHERE contype = 'f';")).toBe('auth.users');
  });

  test('a table moves to another schema', async () => {
    const { reach, db } = await start(column('integer'));
    db.sql('INSERT INTO t VALUES (1, 5);');
    await reach(
      'next',
      `CREATE SCHEMA archive; ${column('integer').replace(' t ', ' archive.t ')}`,
      '--rename',
      't=archive.t',
    );
    expect(db.sql('SELECT v FROM archive.t;')).toBe('5');
  });

  const parted = 'CREATE TABLE p (d integer, n text) PARTITION BY RANGE (d); CREATE TABLE p1 PARTITION OF p DEFAULT;';
  const inDefault = (type) => `CREATE FUNCTION f() RETURNS ${type} RETURN 1; ${column('bigint DEFAULT f()')}`;
  const counting = "CREATE FUNCTION f() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM t';";
  test.each([
    ['a schema named nomad', 'SELECT 1;', 'CREATE SCHEMA nomad; CREATE TABLE nomad.t (id serial PRIMARY KEY);'],
    ['an index on a partitioned table', parted, `${parted} CREATE INDEX by_n ON p (n);`],
    ['a new result for a function in a default', inDefault('integer'), inDefault('bigint')],
    [
      'a new column whose default reads its table',
      column('integer'),
      `${column('integer')}${counting} ALTER TABLE t ADD n bigint DEFAULT f();`,
    ],
  ])('%s', async (_, first, second) => {
    const { reach, ok } = await start(first);
    const { files } = await reach('next', second);
    await ok('check', '--strict', ...files.map(({ name }) => name));
  });

  test('a NOT NULL that is not valid is seen', async (context) => {
    const { db, exits, reach } = await start(column('integer NOT NULL'));
    if (Number(db.sql('SHOW server_version_num;')) < 180_000) context.skip();
    const unchecked = 'ALTER TABLE t ADD NOT NULL v NOT VALID;';
    db.sql(`ALTER TABLE t ALTER v DROP NOT NULL; ${unchecked}`);
    expect((await exits(1, 'diff')).out).toContain('t.v');
    db.sql('ALTER TABLE t ALTER v SET NOT NULL;');
    await reach('next', column('integer') + unchecked);
  });

  test('diff looks where --init has put the search_path', async () => {
    const { write, db, ok, exits } = generating('postgres');
    const init = ['--init', 'SET search_path = app'];
    db.sql('CREATE SCHEMA app;');
    write({ start: migration({ deploy: column('integer'), verify: 'SELECT v FROM t WHERE false;' }) });
    await ok('deploy', ...init);
    expect(await ok('diff', ...init)).toBe('');
    db.sql('ALTER TABLE app.t ADD hotfix integer;');
    expect((await exits(1, 'diff', ...init)).out).toBe('added column t.hotfix\n');
  });
});

on('mysql')('mysql', () => {
  const start = async (sql) => {
    const given = generating('mysql');
    await given.reach('start', sql);
    return given;
  };

  test('no write goes unaudited while a changed trigger waits for its table', async () => {
    const schema = (word, more) => `${column('integer')}CREATE TABLE audit (word text);
CREATE TABLE busy (id integer${more});
CREATE TRIGGER audited AFTER INSERT ON t FOR EACH ROW INSERT INTO audit VALUES ('${word}');`;
    const { want, ok, db, run } = await start(schema('old', ''));
    want(schema('new', ', n integer'));
    await ok('generate', 'next');
    const release = await db.hold('BEGIN; SELECT * FROM busy;');
    const deploying = run('deploy');
    await until(() => db.sql('SHOW PROCESSLIST;').includes('metadata lock|ALTER TABLE busy'), 'the ALTER to wait');
    db.sql('INSERT INTO t VALUES (1, 1);');
    await release();
    expect((await deploying).code).toBe(0);
    db.sql('INSERT INTO t VALUES (2, 2);');
    expect(db.rows('SELECT word FROM audit;')).toEqual([expect.any(String), 'new']);
  });

  test('a changed trigger stays before the one that follows it', async () => {
    const schema = (
      step,
    ) => `${column('integer')}CREATE TRIGGER b BEFORE INSERT ON t FOR EACH ROW SET NEW.v = NEW.v + ${step};
CREATE TRIGGER a BEFORE INSERT ON t FOR EACH ROW FOLLOWS b SET NEW.v = NEW.v * 10;`;
    const { reach, db } = await start(schema(1));
    await reach('next', schema(2));
    expect(db.sql('INSERT INTO t VALUES (1, 1); SELECT v FROM t;')).toBe('30');
  });

  test('a changed procedure keeps its grants, or consent is asked', async () => {
    const { want, run, ok, db } = await start('CREATE PROCEDURE p() SELECT 1;');
    db.sql(`${db.createUser(db.name, 'pw')} GRANT EXECUTE ON PROCEDURE p TO ${db.name};`);
    want('CREATE PROCEDURE p() SELECT 2;');
    const { code, err } = await run('generate', 'next');
    expect([code, err.includes('grants')]).toEqual(ORACLE_SERVER ? [1, true] : [0, false]);
    await ok('deploy');
    expect(db.sql(`SHOW GRANTS FOR ${db.name};`)).toContain('GRANT EXECUTE ON PROCEDURE');
  });

  test('a new table starts at its AUTO_INCREMENT, and an emoji stays one', async () => {
    const { db } = await start(
      "CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, v varchar(9) DEFAULT 'a😀') AUTO_INCREMENT=1000;",
    );
    expect(db.sql('INSERT INTO t () VALUES (); SELECT id, v FROM t;')).toBe('1000|a😀');
  });

  const event = (hour) => `CREATE EVENT e ON SCHEDULE EVERY 1 DAY STARTS '2037-01-01 ${hour}:00:00' DO DO 1;`;
  const procedure = (mode) => `SET sql_mode = '${mode}'; CREATE PROCEDURE p() SELECT 1;`;
  const both = (value) =>
    `CREATE PROCEDURE p() SELECT ${value}; CREATE FUNCTION p() RETURNS int DETERMINISTIC RETURN ${value};`;
  const child = (action) =>
    `${column('int')}CREATE TABLE c (up int, FOREIGN KEY (up) REFERENCES t (id) ON DELETE ${action});`;
  test.each([
    [
      'the hour of an event',
      event('03'),
      event('05'),
      'SELECT hour(starts) FROM information_schema.events WHERE event_schema = DATABASE();',
    ],
    [
      'an emoji',
      column("char(1) DEFAULT '😀'"),
      column("char(1) DEFAULT '😎'"),
      'INSERT INTO t (id) VALUES (1); SELECT v FROM t;',
    ],
    ['swapped columns', 'CREATE TABLE t (a int, b int);', 'CREATE TABLE t (b int, a int);', 'SHOW COLUMNS FROM t;'],
    [
      'the mode of a routine',
      procedure(''),
      procedure('PIPES_AS_CONCAT'),
      'SELECT sql_mode FROM information_schema.routines WHERE routine_schema = DATABASE();',
    ],
    ['a function and a procedure of one name', both(1), both(2), 'CALL p(); SELECT p();'],
    ['a replaced key without a name', child('CASCADE'), child('SET NULL'), 'SHOW CREATE TABLE c;'],
  ])('%s', async (_, first, second, query) => {
    const { reach, db } = await start(first);
    await reach('next', second, '--allow-drop');
    const judge = newDatabase('mysql');
    judge.sql(second);
    expect(db.sql(query)).toBe(judge.sql(query));
  });
});

on('sqlite')('sqlite', () => {
  test('a rebuild refuses a table to which another branch has added a column', async () => {
    const { reach, want, ok, exits, db } = generating('sqlite');
    await reach('start', column('text'));
    want(column("text NOT NULL DEFAULT '', code text"));
    await ok('generate', 'mine');
    db.sql("ALTER TABLE t ADD code text; INSERT INTO t VALUES (1, 'a', 'theirs');");
    await exits(1, 'deploy');
    expect(db.sql('SELECT code FROM t;')).toBe('theirs');
  });

  test('a search finds the same row after a rebuild, and the old rows when it is new', async () => {
    const { reach, db } = generating('sqlite');
    const table = (more) => `CREATE TABLE t (v text ${more});\n`;
    const search = "CREATE VIRTUAL TABLE search USING fts5(v, content='t');";
    await reach('start', table(''));
    db.sql("INSERT INTO t VALUES ('a'), ('b'), ('c'); DELETE FROM t WHERE v = 'a';");
    await reach('search', table('') + search);
    await reach('required', table('NOT NULL') + search);
    expect(db.sql("SELECT v FROM search('b');")).toBe('b');
  });

  test('what .schema prints is a wanted schema', async () => {
    const { want, ok } = generating('sqlite');
    const model = newDatabase('sqlite');
    model.sql('CREATE TABLE t (id integer PRIMARY KEY AUTOINCREMENT); CREATE VIRTUAL TABLE s USING fts5(v); ANALYZE;');
    want(model.sql('.schema'));
    await ok('generate', 'start');
    await ok('generate', '--check');
  });
});
