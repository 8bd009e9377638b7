// Rows that a policy hides, and settings that could reach the next file.
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../../support/databases.js';
import { hasRow, migration } from '../../support/gomisql.js';
import { once } from '../../support/production.js';
import { ORACLE_SERVER } from '../../support/programs.js';
import { project, SETUPS } from '../../support/project.js';

describe.each(SETUPS.filter(([kind]) => kind === 'postgres'))(
  '%s with %s, under forced row security',
  (kind, runner) => {
    /** Its owner sees one row of three. */
    function guarded(file) {
      const made = project(kind, { m: file }, runner);
      const { db } = made;
      db.sql(`${db.createUser(db.name, 'pw')}${db.grantAll(db.name)} SET ROLE ${db.name};
CREATE TABLE t (id integer PRIMARY KEY, v integer); INSERT INTO t VALUES (1, 1), (2, 1), (3, 1);
CREATE POLICY p ON t USING (id = 1 OR id > 3); ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;`);
      return {
        ...made,
        deploy: () => made.runAs(db.name, 'deploy'),
        values: () => db.rows('SELECT v FROM t ORDER BY id;').join(),
      };
    }
    const RANGE = "UPDATE t SET v = 2 WHERE id BETWEEN :'batch_first' AND :'batch_last';";

    test.each([
      once('ALTER TABLE t ADD w integer;\nUPDATE t SET w = v;\nALTER TABLE t DROP v;'),
      once('CREATE TABLE u AS SELECT * FROM t;\nDROP TABLE t;'),
      once('CREATE TABLE u (LIKE t);\nINSERT INTO u (id, v) SELECT id, v FROM t;\nDROP TABLE t;'),
      once('DO $$ BEGIN UPDATE t SET v = 2; END $$;'),
      once("SELECT '#FAIL' FROM t WHERE id = 2;\nDROP TABLE t;"),
      once('SELECT 1;\nRESET ALL;\nDELETE FROM t;'),
      once(`CREATE FUNCTION bump() RETURNS integer LANGUAGE plpgsql AS 'BEGIN UPDATE t SET v = 2; RETURN 1; END';
CREATE TABLE u (id integer, n integer DEFAULT bump());\nINSERT INTO u (id) VALUES (1);`),
      once(`CREATE FUNCTION total() RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN count(*) FROM t; END';
ALTER TABLE t ADD n integer DEFAULT total();`),
      once('BEGIN;\nSET LOCAL row_security = on;\nSELECT 1 FROM t;\nCOMMIT;\nUPDATE t SET v = 2;'),
      once('VACUUM t;\nUPDATE t SET v = 2;'),
      once(RANGE, { header: '-- #Batch: t.id 2' }),
      migration({ deploy: 'DROP TABLE t;', verify: hasRow('t WHERE id = 2') }),
      migration({
        deploy: 'DROP TABLE t;',
        verify: `BEGIN;\nSET LOCAL jit = off;\n${hasRow('t WHERE id = 2')}\nROLLBACK;`,
      }),
    ])('what may meet a hidden row is refused: %#', async (file) => {
      const { deploy, values } = guarded(file);
      const { code, err } = await deploy();
      expect([code === 0, values(), err]).toEqual([
        false,
        '1,1,1',
        expect.stringMatching(/row-level security.*SET row_security = on/s),
      ]);
    });

    test.each(['', '-- #Transaction: off'])(
      'what meets none works, as does a file that switches it on: %j',
      async (header) => {
        const deploy = `SELECT count(*) FROM pg_class;
INSERT INTO t VALUES (4, length('select it from here'));
CREATE TABLE child (id integer, other integer); UPDATE child SET id = 1;
ALTER TABLE child ADD FOREIGN KEY (id) REFERENCES t;
DO $$ BEGIN ALTER TABLE child ADD FOREIGN KEY (other) REFERENCES t ON DELETE CASCADE ON UPDATE no action; END $$;
CREATE FUNCTION total() RETURNS bigint LANGUAGE sql AS 'SELECT sum(v) FROM t';
DELETE FROM child;
SET row_security = on;
UPDATE t SET v = v + 1;`;
        const verify = 'SELECT id FROM child LIMIT 0;\nSELECT v FROM t WHERE 1=0;';
        const made = guarded(migration({ header, deploy, verify }));
        const { code, err } = await made.deploy();
        expect([code, made.values()], err).toEqual([0, '2,1,1,20']);
      },
    );

    test.runIf(runner === 'node')('plain SQL is refused too', async () => {
      const { ok, db, values } = guarded(once('UPDATE t SET v = 2;'));
      const { stderr } = db.trySql(`SET ROLE ${db.name};\n${await ok('deploy', '--sql')}`);
      expect([stderr, values()]).toEqual([expect.stringContaining('row-level security'), '1,1,1']);
    });
  },
);

describe.each(KINDS.filter((kind) => kind === 'sqlite' || kind === 'duckdb'))('%s', (kind) => {
  const [setting, probe] = {
    sqlite: [(value) => `PRAGMA case_sensitive_like = ${value};`, "'a' NOT LIKE 'A'"],
    duckdb: [(value) => `SET integer_division = ${value};`, '1 / 2 = 0'],
  }[kind];
  const trigger = kind === 'sqlite' ? '\nCREATE TEMP TRIGGER x AFTER INSERT ON seen BEGIN DELETE FROM seen; END;' : '';
  const noting = (id) => `INSERT INTO seen VALUES (${id}, CAST(${probe} AS integer));`;

  test.each(['--atomic', '--sql', '--atomic --sql'])('with %s no setting reaches the next file', async (flags) => {
    for (const [init, own] of [
      [[], true],
      [['--init', setting(true)], false],
    ]) {
      const first = `${setting(own)}\nCREATE TEMP TABLE work (n integer);\n${noting(1)}${trigger}`;
      const second = `CREATE TEMP TABLE work (n integer);\n${noting(2)}`;
      const { ok, db } = project(kind, { a: once(first), b: once(second, { needs: 'a' }) });
      db.sql('CREATE TABLE seen (id integer, is_set integer);');
      const out = await ok('deploy', ...flags.split(' '), ...init);
      if (flags.includes('--sql')) db.sql(out);
      expect(db.rows('SELECT is_set FROM seen ORDER BY id;')).toEqual([`${+own}`, `${+!own}`]);
    }
  });
});

test.each(SERVERS)(
  '%s: in plain SQL, what a function or the client keeps does not reach the next file',
  async (kind) => {
    const [routine, more] = {
      postgres: [
        `CREATE FUNCTION next_one() RETURNS integer LANGUAGE sql
AS $$ SELECT length(set_config('app.n', concat(current_setting('app.n', true), 'x'), false)) $$;`,
        '\n\\if :{?k}\nDELETE FROM seen;\n\\endif\n\\set k 1',
      ],
      mysql: ['CREATE FUNCTION next_one() RETURNS integer NO SQL RETURN @n := coalesce(@n, 0) + 1;', ''],
    }[kind];
    const sql = 'INSERT INTO seen VALUES (next_one());';
    const { ok, db } = project(kind, { a: once(sql), b: once(sql + more), c: once(`${sql} ${more}`) });
    db.sql(`CREATE TABLE seen (n integer); ${routine}`);
    const script = await ok('deploy', '--sql');
    if (kind === 'mysql' && ORACLE_SERVER) db.bare.push('--loose-commands');
    db.sql(script);
    expect(db.rows('SELECT n FROM seen;')).toEqual(['1', '1', '1']);
  },
);

test.runIf(KINDS.includes('postgres'))(
  'postgres: a custom setting that cannot be unset does not reach the next file',
  async () => {
    const reads = "INSERT INTO seen VALUES (coalesce(current_setting('app.tenant', true), 'none'));";
    const { exits, ok, db } = project('postgres', { a: once(`SET LOCAL app.tenant = 'b';\n${reads}`), b: once(reads) });
    db.sql('CREATE TABLE seen (tenant text);');
    for (const flag of ['--atomic', '--sql'])
      expect((await exits(1, 'deploy', flag)).err).toMatch(/b\.sql:4\n.*app\.tenant/s);
    await ok('deploy');
    expect(db.rows('SELECT tenant FROM seen ORDER BY 1;')).toEqual(['b', 'none']);
  },
);

test.each(SERVERS)('%s: plain SQL keeps its letters in a client of another encoding', async (kind) => {
  const { ok, db } = project(kind, { a: once("INSERT INTO seen VALUES ('Zürich');") });
  db.sql('CREATE TABLE seen (word text);');
  db.sql(`SET NAMES 'latin1';\n${await ok('deploy', '--sql')}`);
  expect(db.sql('SELECT word FROM seen;')).toBe('Zürich');
});
