// The judge is the database: each case is also deployed, and must fail just where the preflight said so.
import { describe, expect, test } from 'vitest';
import { deploy, preflight } from '../../../src/index.ts';
import { OLDER, SERVERS } from '../../support/databases.js';
import { dump } from '../../support/dump.js';
import { writeFiles } from '../../support/gomisql.js';
import { once, writing } from '../../support/production.js';
import { newDatabase, project } from '../../support/project.js';

const SHOP = `CREATE TABLE teams (id integer PRIMARY KEY);
CREATE TABLE users (id integer PRIMARY KEY, email varchar(40), age bigint, team integer, code varchar(20), cost decimal(12,2));
INSERT INTO teams VALUES (1);
INSERT INTO users VALUES (1, 'a@x', 30, 1, '12', 1.5), (2, 'a@x', -1, 2, '7', 999.99), (3, NULL, 40000, 3, 'twelve', 1000),
  (4, NULL, NULL, NULL, NULL, NULL), (5, 'A-very-long@example.com', 5, 1, '99999', 0);`;

function shop(kind, ...deploys) {
  const files = deploys.map((sql, at) => [`m${at}`, once(sql, { needs: at > 0 && `m${at - 1}` })]);
  const made = project(kind, Object.fromEntries(files));
  made.db.sql(SHOP);
  return made;
}

const rebuild = (columns, more = '') => `CREATE TABLE new_users (id integer PRIMARY KEY, ${columns});
INSERT INTO new_users (id, x) SELECT id, ${more} FROM users;\nDROP TABLE users;\nALTER TABLE new_users RENAME TO users;`;
const alter = (text) => `ALTER TABLE users ${text};`;

/** For each Deploy, how many rows break it. */
const EVERYWHERE = [
  ['CREATE UNIQUE INDEX u ON users (email);', 2],
  ['CREATE UNIQUE INDEX u ON users (email, age DESC);', 0],
  [`${alter('ADD flag integer DEFAULT 3')}\nCREATE UNIQUE INDEX u ON users (flag, team);`, 2],
  [`${alter('ADD flag integer')}\nCREATE UNIQUE INDEX u ON users (flag);`, 0],
  [
    `${alter('RENAME COLUMN email TO mail')}\nALTER TABLE users RENAME TO people;\nCREATE UNIQUE INDEX u ON people (mail);`,
    2,
  ],
  [`${alter('DROP COLUMN email')}\n${alter('ADD email varchar(9)')}\nCREATE UNIQUE INDEX u ON users (email);`, 0],
  ["UPDATE users SET code = 'x';\nCREATE UNIQUE INDEX u ON users (email);", 2],
  [rebuild('x varchar(40) NOT NULL', 'email'), 2],
  [rebuild('x varchar(40) NOT NULL', "coalesce(email, 'none')"), 0],
  [rebuild('x bigint, CONSTRAINT positive CHECK (x > 0)', 'age'), 1],
  [rebuild('x integer UNIQUE', 'team'), 2],
];
const ON_SERVERS = [
  [alter("ADD CONSTRAINT sane CHECK (age BETWEEN 0 AND 150 AND code <> ';)')"), 2],
  [alter('ADD CONSTRAINT member FOREIGN KEY (team) REFERENCES teams (id) ON DELETE SET NULL'), 2],
  [alter('ADD CONSTRAINT boss FOREIGN KEY (team) REFERENCES users (id)'), 0],
  [`CREATE TABLE clubs (id integer PRIMARY KEY);\n${alter('ADD FOREIGN KEY (team) REFERENCES clubs (id)')}`, 4],
  [alter('ADD UNIQUE (team)'), 2],
];
const CASES = {
  sqlite: [
    ['CREATE UNIQUE INDEX u ON users (lower(email)) WHERE age > 0;', 0],
    [alter('ADD x integer NOT NULL'), 5],
    [alter('ADD x integer NOT NULL DEFAULT 0 CHECK (x < age)'), 1],
    [rebuild('x text COLLATE NOCASE UNIQUE', 'substr(email, 1, 1)'), 3],
  ],
  postgres: [
    ...ON_SERVERS,
    [alter('ALTER email SET NOT NULL'), 2],
    [alter('ADD x integer NOT NULL'), 5],
    [alter('ADD x timestamptz NOT NULL DEFAULT now(), ADD y serial UNIQUE, ADD z integer REFERENCES teams'), 0],
    [alter('ALTER email TYPE varchar(5)'), 1],
    [alter('ALTER email TYPE varchar(5) USING email::varchar(5)'), 0],
    [alter('ALTER age TYPE smallint'), 1],
    [alter('ALTER cost TYPE numeric(4,1)'), 2],
    [alter('ALTER code TYPE smallint USING code::smallint'), 2],
    [alter('ADD FOREIGN KEY (team) REFERENCES teams'), 2],
    [alter('ADD CONSTRAINT c CHECK (age > 0) NOT VALID'), 0],
    [`${alter('ADD CONSTRAINT c CHECK (age > 0) NOT VALID')}\n${alter('VALIDATE CONSTRAINT c')}`, 1],
    [alter('ADD UNIQUE NULLS NOT DISTINCT (email)'), 4],
    [
      'CREATE UNIQUE INDEX CONCURRENTLY u ON public.users USING btree (lower(email) text_pattern_ops) INCLUDE (age) WHERE id < 9;',
      2,
    ],
    ['SET search_path = public;\nCREATE UNIQUE INDEX ON "users" ("email");', 2],
  ],
  mysql: [
    ...ON_SERVERS,
    [alter('MODIFY email varchar(40) NOT NULL'), 2],
    [alter('ADD x integer NOT NULL'), 0],
    [alter('ADD x integer NOT NULL UNIQUE'), 5],
    [alter("CHANGE email mail varchar(5) NULL COMMENT 'not null' AFTER age"), 1],
    [alter('MODIFY age smallint'), 1],
    [alter('MODIFY age bigint unsigned'), 1],
    [alter('MODIFY cost decimal(4,1)'), 2],
    [alter('MODIFY code smallint'), 2],
    [alter("MODIFY code enum('12', '7')"), 2],
    [alter('ADD UNIQUE KEY u (email(1))'), 3],
    [`SET foreign_key_checks = 0;\n${alter('ADD FOREIGN KEY (team) REFERENCES teams (id)')}`, 0],
  ],
};

describe.each(OLDER)('%s', (kind) => {
  test.each([...EVERYWHERE, ...CASES[kind]])('%s', async (sql, rows) => {
    const { options, db } = shop(kind, sql);
    const { ok, findings } = await preflight(options);
    const failing = findings.filter(({ verdict }) => verdict === 'fails');
    expect(findings.filter(({ verdict }) => verdict === 'cannot tell')).toEqual([]);
    expect(failing.map((each) => each.rows)).toEqual(rows ? [rows] : []);
    if (rows) expect(db.rows(failing[0].query)).toHaveLength(rows);
    expect(await deploy(options).then(Boolean, () => false)).toBe(ok);
  });

  test.each([
    'UPDATE users SET email = id;',
    'DELETE FROM users WHERE id = 2;',
    ...(kind === 'sqlite' ? [] : ['DELETE FROM teams;', 'CALL tidy();']),
    'INSERT INTO audit VALUES (1);',
  ])('it cannot tell after %s', async (first) => {
    const { exits, db } = shop(kind, first, 'CREATE UNIQUE INDEX u ON users (email);');
    db.sql('CREATE TABLE audit (id integer);');
    if (SERVERS.includes(kind))
      db.sql(`UPDATE users SET team = 1; ${alter('ADD FOREIGN KEY (team) REFERENCES teams (id) ON DELETE CASCADE')}`);
    const body = {
      sqlite: 'BEGIN DELETE FROM users; END',
      mysql: 'DELETE FROM users',
      postgres: 'EXECUTE FUNCTION suppress_redundant_updates_trigger()',
    };
    db.sql(`CREATE TRIGGER wipe AFTER INSERT ON audit FOR EACH ROW ${body[kind]};`);
    const { out } = await exits(0, 'deploy', '--preflight');
    expect(out).toMatch(/cannot tell: m1\n.*m1\.sql:5\n.*\n.*unique key u: m0 changes those rows first/);
  });

  test('it cannot tell of a table that the plan itself fills', async () => {
    const { options } = shop(
      kind,
      'CREATE TABLE n (a integer);\nINSERT INTO n VALUES (1), (1);',
      'CREATE UNIQUE INDEX u ON n (a);',
    );
    expect(await preflight(options)).toMatchObject({
      ok: true,
      findings: [{ verdict: 'cannot tell', migration: 'm1' }],
    });
  });

  test('it changes nothing, names the size and who is there, and waits for no writer', async () => {
    const { exits, db } = shop(kind, 'CREATE UNIQUE INDEX u ON users (email);\nALTER TABLE nowhere ADD x integer;');
    db.sql({ sqlite: '', postgres: 'ANALYZE users;', mysql: 'ANALYZE TABLE users;' }[kind]);
    const before = dump(db);
    const release = await db.hold(writing('users'));
    const { findings } = JSON.parse((await exits(1, 'deploy', '--preflight', '--json', '--timeout', '20')).out);
    await release();
    expect(findings).toMatchObject([
      { about: 'rows', verdict: 'fails', constraint: 'the unique key u', rows: 2, line: 4 },
      { about: 'lock', verdict: 'note', table: 'users', rows: 5, blocksWrites: kind !== 'mysql' },
      ...(kind === 'sqlite' ? [] : [{ about: 'sessions', sessions: [{ running: false }] }]),
      { about: 'table', verdict: 'fails', table: 'nowhere', line: 5 },
    ]);
    expect(dump(db)).toBe(before);
  });

  test('--targets gives each its own answer', async () => {
    const { raw, db, cwd } = shop(kind, 'CREATE UNIQUE INDEX u ON users (email);');
    const clean = newDatabase(kind);
    clean.sql(`${SHOP} DELETE FROM users WHERE id = 2;`);
    writeFiles(cwd, { fleet: `${db.url}\n${clean.url}\n` });
    const { code, out } = await raw(['deploy', '--preflight', '--targets', 'fleet']);
    expect(code).toBe(1);
    expect(out).toMatch(new RegExp(`${db.name}.* 1 thing would fail\n[^]*2 rows of users`));
    expect(out).toMatch(new RegExp(`${clean.name}.* found nothing that would fail`));
  });

  test.runIf(SERVERS.includes(kind))('a query can write nothing, and obeys --timeout', async () => {
    const [sleep, body] =
      kind === 'mysql'
        ? ['SLEEP(60)', 'DETERMINISTIC BEGIN DELETE FROM teams; RETURN 1; END']
        : ['length(pg_sleep(60)::text)', 'LANGUAGE sql AS $$ DELETE FROM teams RETURNING 1 $$'];
    const { exits, db } = shop(kind, alter(`ADD CHECK (sneak() = 1), ADD CHECK (${sleep} = 0)`));
    db.sql(
      `${kind === 'mysql' ? 'DELIMITER //\n' : ''}CREATE FUNCTION sneak() RETURNS integer ${body}${kind === 'mysql' ? '//' : ';'}`,
    );
    const { out } = await exits(0, 'deploy', '--preflight', '--timeout', '2');
    expect(out).toMatch(/read.only[\s\S]*--timeout/i);
    expect(db.sql('SELECT count(*) FROM teams;')).toBe('1');
  });

  test.runIf(SERVERS.includes(kind))('it names the rights that the account lacks', async () => {
    const { db, runAs } = shop(kind, "UPDATE users SET code = 'x' WHERE id = 1;\nALTER TABLE teams ADD x integer;");
    const user = db.name;
    const [first, rest, lacking] = {
      postgres: [
        `GRANT SELECT ON users, teams TO ${user}; ${db.grantAll(user)}`,
        `GRANT UPDATE ON users TO ${user}; ALTER TABLE teams OWNER TO ${user};`,
        ['UPDATE on users', 'ownership of teams'],
      ],
      mysql: [
        `GRANT SELECT, CREATE, DROP, INSERT ON ${db.name}.* TO ${user}; GRANT ALTER ON teams TO ${user};`,
        db.grantAll(user),
        [`ALTER on ${user}, for the receipt`, `UPDATE on ${user}, for the receipt`, 'UPDATE on users'],
      ],
    }[kind];
    db.sql(db.createUser(user, 'pw') + first);
    const { code, out } = await runAs(user, 'deploy', '--preflight');
    expect([code, ...Array.from(out.matchAll(/this account lacks (.*)/g), ([, right]) => right)]).toEqual([
      1,
      ...lacking,
    ]);
    db.sql(rest);
    expect((await runAs(user, 'deploy', '--preflight')).code).toBe(0);
    expect((await runAs(user, 'deploy')).code).toBe(0);
  });

  test('it follows what generate writes', async () => {
    const { ok, exits, db, cwd } = project(kind);
    const schema = (more) =>
      writeFiles(cwd, { 'schema.sql': `CREATE TABLE t (id integer PRIMARY KEY, v integer ${more});` });
    schema('');
    await ok('generate', 'first');
    await ok('deploy');
    db.sql('INSERT INTO t VALUES (1, NULL), (2, 5);');
    schema('NOT NULL');
    await ok('generate', 'second', '--allow-drop');
    expect((await exits(1, 'deploy', '--preflight')).out).toMatch(/1 row of \w+ would break/);
    db.sql('UPDATE t SET v = 1;');
    expect(await ok('deploy', '--preflight')).not.toContain('cannot tell');
  });
});
