// A command that only looks changes nothing: not the target, no other database, no file.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../support/databases.js';
import { dump } from '../support/dump.js';
import { hasRow, migration, table, writeFiles } from '../support/gomisql.js';
import { once } from '../support/production.js';
import { newDatabase, project } from '../support/project.js';

const LOOKING = [
  ['list', '--why'],
  ['verify', 't'],
  ['graph'],
  ['check'],
  ['diff'],
  ['schema'],
  ['schema', '--live'],
  ['suggest'],
  ['generate', 'next', '--dry-run'],
  ['pull', 'next', '--dry-run'],
  ['squash', '--all', '--dry-run'],
  ['types', '--from-migrations'],
  ['deploy', '--dry-run'],
  ['deploy', '--preflight'],
  ['deploy', '--sql'],
  ['revert', '--all', '--dry-run'],
];

/** The variables that lead a bare client to that database. */
function variablesOf({ kind, name, url, server }) {
  const ofClient = { PGHOST: server.folder, PGPORT: `${server.port}`, PGUSER: 'admin', PGDATABASE: name };
  return {
    APP_URL: url,
    DB_NAME: name,
    APP_PG: `host=${server.folder} dbname=${name}`,
    ...(kind === 'postgres' && ofClient),
  };
}

const program = (command, more = '') => `-- #Dependencies: t\n-- #Once:\n${more}-- #Program: ${command}\n`;

function beside(kind) {
  const made = project(kind, { t: table('t') });
  const other = newDatabase(kind);
  other.sql('CREATE TABLE t (id integer); INSERT INTO t VALUES (1);');
  return { ...made, other };
}

describe.each(KINDS)('%s', (kind) => {
  test('no command that looks changes the target, its neighbour or a file', async () => {
    const { db, other, cwd, write, ok, raw } = beside(kind);
    await ok('deploy');
    db.sql('INSERT INTO t VALUES (1);');
    const bare = (each) =>
      `echo 'UPDATE t SET id = id * 100;' | ${each.backend} ${each.bare.map((arg) => `'${arg}'`).join(' ')}`;
    writeFiles(cwd, { 'migrations/convert.sh': `${bare(db)}\n${bare(other)}\nrm -f upload\n` });
    write({ convert: program('sh convert.sh') });
    await ok('deploy');
    write({ later: program('sh convert.sh'), rows: once('DELETE FROM t;', { needs: 't' }) });
    writeFiles(cwd, { 'migrations/upload': '', 'schema.sql': 'CREATE TABLE t (id integer, n integer);' });

    const state = () => [dump(db), dump(other), existsSync(join(cwd, 'migrations/upload'))];
    const before = state();
    const codes = {};
    for (const args of LOOKING)
      codes[args.join(' ')] = (await raw(['-u', db.url, ...args], { env: variablesOf(db) })).code;
    expect(state()).toEqual(before);
    expect(codes).toMatchObject({ check: 0, diff: 0, schema: 0, 'generate next --dry-run': 0 });
  });
});

describe.runIf(KINDS.includes('postgres'))('postgres', () => {
  const MAKES_TABLE = `psql -qc "CREATE TABLE u (id integer)"`;

  test('a program that changes the schema is told the word, and then finds only the scratch database', async () => {
    const { db, other, write, raw, read } = beside('postgres');
    const run = (...args) => raw(['-u', db.url, ...args], { env: variablesOf(other) });
    const verify = '-- #Verify:\nSELECT 1 FROM u;\n';
    write({ u: program(`sh -c '${MAKES_TABLE}; echo $APP_URL $APP_PG $DB_NAME >seen'`) + verify });
    expect([(await run('deploy')).code, db.ownTables(), other.tables()]).toEqual([0, ['t', 'u'], ['t']]);
    for (const command of ['check', 'diff']) {
      const { code, out, err } = await run(command);
      expect([code, out + err]).toEqual([1, expect.stringContaining('-- #Accept: runs-in-scratch')]);
    }
    write({ u: read('migrations/u.sql').replace('-- #Program', '-- #Accept: runs-in-scratch\n$&') });
    expect([(await run('check')).code, (await run('diff')).code, other.tables()]).toEqual([0, 0, ['t']]);
    expect(read('migrations/seen')).toMatch(/^(postgres\S+gomisql_scratch_\S+) \1 gomisql_scratch_\w+\n$/);
  });

  test("a bundle's program finds the bundle's database", async () => {
    const { db, ok } = project('postgres', { t: table('t'), u: program(MAKES_TABLE) }, 'dash');
    await ok('deploy');
    expect(db.ownTables()).toEqual(['t', 'u']);
  });

  test('a Verify that misses only the rows of a program is no finding', async () => {
    const { ok } = project('postgres', { t: table('t'), u: `${program('false')}-- #Verify:\n${hasRow('t')}\n` });
    expect(await ok('check')).not.toContain('error');
  });
});

const OUTSIDE = {
  postgres: [
    "CREATE FUNCTION f() RETURNS text AS E'SELECT\\ndblink_exec(current_user, current_user)' LANGUAGE sql;",
    "CREATE FUNCTION f() RETURNS text AS $$ SELECT dblink_exec('dbname=other', 'DELETE FROM t') $$ LANGUAGE sql;",
    "CREATE PROCEDURE p() AS 'BEGIN PERFORM public.dblink_exec(''x'', ''y''); END' LANGUAGE plpgsql;",
    "INSERT INTO t VALUES (1), (length(dblink_exec('dbname=other', 'DELETE FROM t')));",
    'CREATE FUNCTION f() RETURNS void AS $$ BEGIN CREATE ROLE other; END $$ LANGUAGE plpgsql;\nSELECT f();',
  ],
  mysql: [
    'DROP TABLE t, other.t;',
    'DROP TABLE IF EXISTS t, `other` . `t`;',
    "PREPARE s FROM 'DROP TABLE other.t';\nEXECUTE s;",
    'SET @s = "DELETE FROM `other`.t";\nPREPARE s FROM @s;\nEXECUTE s;',
    "SET @s = CONCAT('DROP TABLE ', 'other', '.t');\nPREPARE s FROM @s;\nEXECUTE s;",
    'UPDATE t, other.t o SET o.id = 2;',
    'UPDATE t other, other.t o SET o.id = 2;',
    'RENAME TABLE t TO x, other.t TO t;',
    'CREATE INDEX other ON other.t (id);',
    'ALTER TABLE t RENAME other.u;',
    'SELECT other.f();',
    'DELIMITER //\nBEGIN NOT ATOMIC DROP DATABASE other; END //',
    'SET STATEMENT max_statement_time = 10 FOR DROP DATABASE other;',
    "EXECUTE IMMEDIATE 'DELETE FROM\\nother.t';",
    "CALL run('TRUNCATE other.t');",
    'DELIMITER //\nCREATE PROCEDURE p() BEGIN DELETE a FROM t, other.t a; END //',
  ],
};

const ORDINARY = {
  postgres: [
    "CREATE FUNCTION f(a text) RETURNS boolean AS $$ SELECT a ~ '\\w+\\c' $$ LANGUAGE sql;\nCREATE TABLE dblink_log (id integer);",
    "DO $$ BEGIN PERFORM 'a' ~ '\\w'; END $$;",
  ],
  mysql: [
    "CREATE PROCEDURE p() SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'Use another; stop';",
    "CREATE TABLE w (v text);\nLOCK TABLES w WRITE;\nINSERT INTO w VALUES ('Use this'), ('Grant writing');\nUNLOCK TABLES;",
  ],
};

describe.each(SERVERS)('%s', (kind) => {
  test('text that only reads like such SQL is replayed whole', async () => {
    const { write, run } = project(kind);
    for (const sql of ORDINARY[kind]) {
      write({ u: once(sql) });
      expect(await run('schema'), sql).toMatchObject({ code: 0, err: '' });
    }
  });

  test('SQL that would reach another database is refused', async () => {
    const { other, write, run } = beside(kind);
    const before = dump(other);
    for (const sql of OUTSIDE[kind]) {
      write({ u: once(sql.replaceAll('other', other.name), { needs: 't' }) });
      const { code, err } = await run('check');
      expect([code, err], sql).toEqual([1, expect.stringMatching(/refusing to run this SQL.*u\.sql:\d/s)]);
    }
    expect(dump(other)).toBe(before);
  });
});

describe.runIf(KINDS.includes('mysql'))('mysql', () => {
  test('a table, an alias or a value may have the name of another database', async () => {
    const { db, other, write, ok } = beside('mysql');
    const sql = `CREATE TABLE other (id integer, host text);\nINSERT INTO other VALUES (1, 'other.example.com');
UPDATE t JOIN other ON other.id = t.id SET t.id = 1, other.id = 2;\nINSERT INTO t SELECT other.id FROM t other ORDER BY 1, other.id;
DELETE other.* FROM other WHERE EXTRACT(YEAR FROM other.host) = 1 AND other.id = 9;
CREATE PROCEDURE p(url text) DO 1;\nCALL p('https://other.example.com');\nCREATE VIEW v AS SELECT own.id FROM t own;`;
    write({ u: once(sql.replaceAll('other', other.name).replaceAll('own', db.name), { needs: 't' }) });
    await ok('schema');
  });

  describe.each(['node', 'dash'])('with %s', (runner) => {
    const ROUTINES = `SET GLOBAL log_bin_trust_function_creators = 1;
CREATE TABLE kept (id integer) ENGINE=MyISAM;\nCREATE TABLE t (id integer);\nCREATE TABLE audited (id integer);
CREATE TRIGGER g AFTER INSERT ON audited FOR EACH ROW INSERT INTO kept VALUES (1);
CREATE PROCEDURE p() INSERT INTO kept VALUES (1);
DELIMITER //\nCREATE FUNCTION f() RETURNS integer BEGIN INSERT INTO kept VALUES (1); RETURN 1; END //
CREATE VIEW v AS SELECT f() AS n //
CREATE PROCEDURE empties() TRUNCATE t //`;
    const stateBy = async ({ write, states }, verify) => {
      write({ a: migration({ deploy: 'CREATE TABLE t (id integer);', verify: `${verify}\nSELECT id FROM t;` }) });
      return (await states()).a;
    };

    test('a Verify leaves no row in a table without transactions', async () => {
      const made = project('mysql', {}, runner);
      made.db.sql(ROUTINES);
      const writes = [
        'INSERT INTO kept VALUES (1);',
        'INSERT INTO audited VALUES (1);',
        'CALL p;',
        'SELECT f();',
        'SELECT n FROM v;',
      ];
      for (const verify of [...writes, "PREPARE s FROM 'INSERT INTO kept VALUES (1)';\nEXECUTE s;"])
        expect([await stateBy(made, verify), made.db.sql('SELECT count(*) FROM kept;')], verify).toEqual([
          'unknown',
          '0',
        ]);
      for (const verify of ['SELECT id FROM kept;', 'INSERT INTO t VALUES (1);'])
        expect(await stateBy(made, verify), verify).toBe('deployed');
    });

    test('a Verify cannot commit', async () => {
      const made = project('mysql', {}, runner);
      made.db.sql(`${ROUTINES.replace('MyISAM', 'InnoDB')}\nINSERT INTO t VALUES (1) //`);
      const commits = [
        'DELETE FROM t;\nCHECK TABLE t;',
        'CALL empties();',
        "DELETE FROM t;\nPREPARE s FROM 'COMMIT';\nEXECUTE s;",
      ];
      for (const verify of commits)
        expect([await stateBy(made, verify), made.db.sql('SELECT count(*) FROM t;')], verify).toEqual(['unknown', '1']);
      for (const verify of [
        'CHECK TABLE t;',
        'CREATE TEMPORARY TABLE n (id integer);\nINSERT INTO n VALUES (1);\nCALL p();',
      ])
        expect([await stateBy(made, verify), made.db.sql('SELECT count(*) FROM kept;')], verify).toEqual([
          'deployed',
          '0',
        ]);
    });

    test('a function that writes what rolls back still gives a verdict', async () => {
      const made = project('mysql', {}, runner);
      made.db.sql(ROUTINES.replace('MyISAM', 'InnoDB'));
      expect([await stateBy(made, 'SELECT f();'), made.db.sql('SELECT count(*) FROM kept;')]).toEqual([
        'deployed',
        '0',
      ]);
    });
  });
});

test.each([
  ['postgres', "SELECT setval('s', 9), id FROM a;"],
  ['postgres', "\\copy a to 'out'"],
  ['postgres', "COPY (SELECT id FROM a) TO 'CWD/out' WITH (FORMAT csv);"],
  ['mysql', "SELECT id FROM a INTO OUTFILE 'CWD/out';"],
  ['sqlite', "SELECT writefile('out', id) FROM a;"],
])('on %s, a Verify may not say %s', async (kind, sql) => {
  const { db, cwd, write, run } = project(kind);
  write({ a: table('a', { verify: sql.replace('CWD', cwd) }) });
  db.sql(`${kind === 'postgres' ? 'CREATE SEQUENCE s;' : ''} CREATE TABLE a (id integer); INSERT INTO a VALUES (1);`);
  const before = dump(db);
  const { out, err } = await run('list', '--why');
  expect([out + err, dump(db), existsSync(join(cwd, 'out'))]).toEqual([
    expect.stringContaining('always rolled back'),
    before,
    false,
  ]);
});
