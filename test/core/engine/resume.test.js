import { describe, expect, test } from 'vitest';
import { KINDS, SERVERS } from '../../support/databases.js';
import { launch, migration } from '../../support/gomisql.js';
import { OUTSIDE, once, printing, writing } from '../../support/production.js';
import { project } from '../../support/project.js';
import { until } from '../../support/servers.js';

const CONVERT = 'UPDATE p SET price = price * 100;';

function shop(kind, lines, more) {
  const shop = project(kind, { convert: once(lines.join('\n'), more) });
  shop.db.sql('CREATE TABLE p (id integer PRIMARY KEY, price integer); INSERT INTO p VALUES (1, 5);');
  return {
    ...shop,
    price: () => shop.db.sql('SELECT price FROM p;'),
    mend: (next) => shop.write({ convert: once(next.join('\n'), more) }),
  };
}

describe.each(KINDS)('%s', (kind) => {
  const start = [OUTSIDE[kind], CONVERT];

  test('--resume goes on at the mended statement, and repeats nothing', async () => {
    const { exits, ok, price, mend, db, states } = shop(kind, [
      ...start,
      'ALTER TABLE typo ADD a integer;',
      'CREATE TABLE z (id integer);',
    ]);
    const { err } = await exits(1, 'deploy');
    expect(err).toMatch(/convert\.sql:6\n[\s\S]*gomisql deploy --resume/);
    expect((await exits(1, 'deploy')).err).toContain('gomisql deploy --resume');
    await exits(1, 'deploy', '--resume');
    mend([...start, 'ALTER TABLE p ADD a integer;', 'CREATE TABLE z (id integer);']);
    expect(await ok('deploy', '--resume', '-n')).toMatch(/going on after 2 statements\nALTER TABLE p ADD a/);
    expect(await ok('deploy', '--resume')).toBe('deployed convert\n');
    expect(price()).toBe('500');
    expect(db.sql('SELECT count(a) FROM p; SELECT count(*) FROM z;')).toBe('0\n0');
    expect(await states()).toEqual({ convert: 'deployed' });
    expect(db.tables().filter((name) => name.startsWith('gomisql__at'))).toEqual([]);
  });

  test('--resume refuses if a statement that has run was edited, added or taken out', async () => {
    const { exits, price, mend } = shop(kind, [...start, 'DROP TABLE typo;']);
    await exits(1, 'deploy');
    const edits = [[OUTSIDE[kind], CONVERT.replace('100', '10')], [OUTSIDE[kind], 'SELECT 1;', CONVERT], [CONVERT]];
    for (const edit of edits) {
      mend([...edit, 'DROP TABLE IF EXISTS typo;']);
      expect((await exits(1, 'deploy', '--resume')).err).toContain('the first 2 statements of its Deploy had run');
    }
    mend([OUTSIDE[kind], '/* in cents */\nUPDATE p\n  SET price = price * 100;']);
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe('500');
  });

  test('--resume has the settings that the earlier statements left', async () => {
    const [setting, reading, value] = {
      duckdb: ['SET VARIABLE rate = 7;', "getvariable('rate')", '7'],
      sqlite: ['PRAGMA recursive_triggers = 1;', '(SELECT * FROM pragma_recursive_triggers)', '1'],
      postgres: ["SET TIME ZONE 'Asia/Tokyo';", 'extract(timezone_hour FROM now())', '9'],
      mysql: ['SET @rate = 7, SESSION foreign_key_checks = 0;', '@rate + @@foreign_key_checks', '7'],
    }[kind];
    const { exits, price, db } = shop(kind, [
      setting,
      ...start,
      'DELETE FROM later;',
      `UPDATE p SET price = price + ${reading};`,
    ]);
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer);');
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe(`${500 + Number(value)}`);
  });

  test('--resume refuses if the rest needs what the lost session held', async () => {
    const saving = 'CREATE TEMPORARY TABLE saved AS SELECT price FROM p;';
    const { exits, price, db } = shop(kind, [
      saving,
      ...start,
      'DELETE FROM later;',
      'UPDATE p SET price = (SELECT price + 1 FROM saved);',
    ]);
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer);');
    expect((await exits(1, 'deploy', '--resume')).err).toMatch(/CREATE TEMPORARY[\s\S]*left something in its session/);
    expect(price()).toBe('500');
  });

  test('a transaction of its own is taken again as a whole', async () => {
    const { exits, price, db } = shop(kind, [OUTSIDE[kind], 'BEGIN;', CONVERT, 'DELETE FROM later;', 'COMMIT;']);
    await exits(1, 'deploy');
    expect(price()).toBe('5');
    db.sql('CREATE TABLE later (id integer);');
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe('500');
  });

  test('after a kill inside a statement, --resume names it, and mark --step settles it', async () => {
    const pause = {
      duckdb: 'UPDATE p SET price = price + (SELECT count(*) FROM gate);',
      sqlite: 'UPDATE p SET price = price + (SELECT count(*) FROM gate);',
      postgres: 'SELECT pg_sleep(2);',
      mysql: 'DO SLEEP(2);',
    }[kind];
    const { cwd, exits, price, db, ok } = shop(kind, [...start, pause, 'UPDATE p SET price = price + 1;']);
    if (kind === 'sqlite')
      db.sql(
        'CREATE VIEW gate AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 9000000) SELECT i FROM n WHERE i < 0;',
      );
    if (kind === 'duckdb') db.sql('CREATE VIEW gate AS FROM range(300000000) WHERE range % 7 = 9;');
    const run = launch(['-u', db.url, 'deploy', '-d'], { cwd });
    await until(
      () => (db.listBusy ? db.sql(db.listBusy) : run.printed.err.includes('FROM gate')),
      'the statement to start',
    );
    run.child.kill('SIGKILL');
    await run;
    const { err } = await exits(1, 'deploy', '--resume');
    expect(err).toMatch(
      /convert\.sql:6\n[\s\S]*inside statement 3[\s\S]*mark --step 2 convert[\s\S]*mark --step 3 convert/,
    );
    expect(price()).toBe('500');
    await exits(1, 'mark', '--step', '9', 'convert');
    expect(await ok('mark', '--step', '3', 'convert')).toBe('marked convert up to statement 3\n');
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe('501');
    await exits(1, 'mark', '--step', '3', 'convert');
  });

  test('a restore from before the Deploy leaves nothing to go on with', async () => {
    const { exits, db } = shop(kind, [...start, 'DROP TABLE typo;']);
    await exits(1, 'deploy');
    db.sql('UPDATE gomisql__counter SET number = number - 10000; UPDATE p SET price = 5;');
    expect((await exits(1, 'deploy', '--resume')).err).toContain('is stale');
  });

  test('a failure of the first statement says that nothing changed', async () => {
    const { exits, write, states } = shop(kind, ['DROP TABLE typo;', ...start]);
    expect((await exits(1, 'deploy')).err).toContain('convert failed to deploy and changed nothing');
    expect(await states()).toEqual({ convert: 'pending' });
    write({ convert: migration({ deploy: `DROP TABLE typo;\n${OUTSIDE[kind]}`, verify: 'SELECT z FROM p;' }) });
    expect((await exits(1, 'deploy')).err).toContain('convert failed to deploy and changed nothing');
  });

  test('a Revert that failed half way is told from a Deploy', async () => {
    const revert = `${OUTSIDE[kind]}\nUPDATE p SET price = price / 100;\nDROP TABLE typo;`;
    const { exits, ok, states } = shop(kind, [CONVERT], { revert });
    await ok('deploy');
    for (const args of [['revert', 'convert'], ['deploy'], ['deploy', '--resume']]) {
      const { err } = await exits(1, ...args);
      expect(err).toContain('the rest of its Revert by hand, and then: gomisql unmark convert');
      expect(err).not.toContain('rest of its Deploy');
    }
    await ok('unmark', 'convert');
    expect(await states()).toEqual({ convert: 'pending' });
  });
});

describe.each(SERVERS)('%s', (kind) => {
  const twoTables = [OUTSIDE[kind], 'ALTER TABLE p ADD a integer;', CONVERT, 'ALTER TABLE q ADD b integer;'];
  const makeOther = 'CREATE TABLE q (id integer PRIMARY KEY); INSERT INTO q VALUES (1);';

  test.each([true, false])(
    '--retries covers a later statement, and repeats no earlier one; #Once: %s',
    async (isOnce) => {
      const { run, db, price, write } = shop(kind, twoTables);
      if (!isOnce) write({ convert: migration({ deploy: twoTables.join('\n'), verify: 'SELECT b FROM q;' }) });
      db.sql(makeOther);
      const release = await db.hold(writing('q'));
      const deploy = run('deploy', '--lock-timeout', '1', '--retries', '9');
      await printing(deploy, /trying again \(1 of 9\)/);
      await release();
      expect(await deploy).toMatchObject({ code: 0, out: 'deployed convert\n' });
      expect(price()).toBe('500');
    },
  );

  test('after a kill, the schema shows whether a statement took effect', async () => {
    const { launch, db, price, exits } = shop(kind, [...twoTables, 'UPDATE p SET price = price + 1;']);
    db.sql(makeOther);
    const release = await db.hold(writing('q'));
    const deploy = launch('deploy');
    await printing(deploy, /waiting for a lock, in convert/);
    deploy.child.kill('SIGKILL');
    await deploy;
    await release();
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe('501');
    expect(db.sql('SELECT count(b) FROM q;')).toBe('0');
  });

  test('a procedure that failed half way is not run again', async () => {
    const { exits, db, price } = shop(kind, [OUTSIDE[kind], 'CALL work();']);
    const body = `BEGIN ${CONVERT} COMMIT; DELETE FROM typo; END`;
    db.sql(
      kind === 'mysql'
        ? `DELIMITER //\nCREATE PROCEDURE work() ${body}//`
        : `CREATE PROCEDURE work() LANGUAGE plpgsql AS $$ ${body} $$;`,
    );
    await exits(1, 'deploy');
    db.sql('CREATE TABLE typo (id integer);');
    expect((await exits(1, 'deploy', '--resume')).err).toContain('inside statement 2');
    expect(price()).toBe('500');
  });
});

test.runIf(KINDS.includes('mysql'))(
  'mysql: a statement that failed on a table without transactions is not run again',
  async () => {
    const { exits, db } = shop('mysql', [OUTSIDE.mysql, 'UPDATE m SET v = v * 100 ORDER BY id;']);
    db.sql(
      'CREATE TABLE m (id int PRIMARY KEY, v int UNIQUE) ENGINE=MyISAM; INSERT INTO m VALUES (1, 7), (2, 1), (3, 100);',
    );
    await exits(1, 'deploy');
    expect((await exits(1, 'deploy', '--resume')).err).toContain('inside statement 2');
    expect(db.sql('SELECT v FROM m WHERE id = 1;')).toBe('700');
  },
);

describe.runIf(KINDS.includes('mysql'))('mysql: what the session holds', () => {
  const ROUTINES = `DELIMITER //
CREATE PROCEDURE set_rate() SET @rate = 3//
CREATE PROCEDURE use_rate() UPDATE p SET price = price * @rate//
CREATE FUNCTION next_one() RETURNS integer NO SQL RETURN @n := coalesce(@n, 0) + 1//
CREATE TABLE counted (id integer)//
CREATE TRIGGER counts AFTER INSERT ON counted FOR EACH ROW SET @rate = 3//`;
  const USE = 'UPDATE p SET price = price * @rate;';

  test.each([
    ['SET @rate = UTC_TIMESTAMP;', USE],
    ['SET @rate = UTC_DATE + 0;', USE],
    ['SET @other = 1, @rate = CURRENT_USER;', USE],
    ['SET @rate = @@timestamp;', USE],
    ['CALL set_rate();', USE],
    ['INSERT INTO counted VALUES (1);', 'UPDATE p SET price = PREVIOUS VALUE FOR numbers;'],
    ['UPDATE p SET id = next_one();', 'UPDATE p SET price = next_one();'],
    ['SET @rate = 1;\nCALL set_rate();', USE],
    ['CALL set_rate();', 'CALL use_rate();'],
    ['SELECT max(price) INTO @rate FROM p;', 'CALL use_rate();'],
    ['INSERT INTO counted VALUES (1);', USE],
    ['SET @rate = 1;\nINSERT INTO counted VALUES (1);', USE],
    ["PREPARE s FROM 'SET @rate = 3';\nEXECUTE s;", USE],
  ])('--resume refuses after %j, with %j to come', async (first, last) => {
    const { exits, price, db } = shop('mysql', [
      OUTSIDE.mysql,
      first,
      'CREATE TABLE z (id integer);',
      'DELETE FROM later;',
      last,
    ]);
    db.sql(ROUTINES);
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer);');
    expect((await exits(1, 'deploy', '--resume')).err).toMatch(/convert\.sql:\d+\n[\s\S]*session/);
    expect(price()).toBe('5');
  });

  test.each([
    'SET NAMES utf8mb4;\nSET @OLD = @@FOREIGN_KEY_CHECKS, FOREIGN_KEY_CHECKS = OFF, @rate = 1 + 2;',
    "SET @sql = IF((SELECT COUNT(*) FROM p) = 1, 'DO 1', 'DO 2');\nPREPARE s FROM @sql;\nEXECUTE s;\nDEALLOCATE PREPARE s;\nSET @rate = 3;",
    "INSERT INTO p VALUES (2, length('a@example.com'));\nDELETE FROM p WHERE id = 2;\nSET @rate = 3;",
  ])('--resume goes on after %j', async (first) => {
    const { exits, price, db } = shop('mysql', [first, 'CREATE TABLE z (id integer);', 'DELETE FROM later;', USE]);
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer);');
    await exits(0, 'deploy', '--resume');
    expect(price()).toBe('15');
  });

  test('--resume goes on beside a trigger that only reads a literal', async () => {
    const { exits, db } = shop('mysql', ["SET @actor = 'us';", CONVERT, 'ALTER TABLE later ADD a integer;', CONVERT]);
    db.sql(
      'CREATE TABLE audit (actor text); CREATE TRIGGER a AFTER UPDATE ON p FOR EACH ROW INSERT INTO audit VALUES (@actor);',
    );
    await exits(1, 'deploy');
    db.sql('CREATE TABLE later (id integer);');
    await exits(0, 'deploy', '--resume');
    expect(db.rows('SELECT actor FROM audit;')).toEqual(['us', 'us']);
  });

  test('--retries does not try again in a session that lacks what a procedure has set', async () => {
    const { exits, price, db } = shop('mysql', ['CALL set_rate();', 'ALTER TABLE counted ADD a integer;', USE]);
    db.sql(ROUTINES);
    const release = await db.hold(writing('counted'));
    const { err } = await exits(1, 'deploy', '--lock-timeout', '1', '--retries', '2');
    await release();
    expect([err.includes('trying again'), price()]).toEqual([false, '5']);
  });
});
