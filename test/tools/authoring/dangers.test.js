import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import * as library from '../../../src/index.ts';
import { KINDS, SHARED } from '../../support/databases.js';
import { hasRow, migration, table } from '../../support/gomisql.js';
import { project } from '../../support/project.js';
import { until } from '../../support/servers.js';

const OFF = '-- #Transaction: off\n';
const TABLES = `CREATE TABLE parent (id integer PRIMARY KEY);
CREATE TABLE t (id integer NOT NULL, n integer, v varchar(20));
CREATE INDEX t_v ON t (v);`;
const MORE = {
  postgres: `CREATE MATERIALIZED VIEW m AS SELECT id FROM t;
CREATE UNIQUE INDEX m_id ON m (id);
CREATE TYPE mood AS ENUM ('sad');
CREATE TABLE days (day integer) PARTITION BY RANGE (day);
CREATE TABLE early PARTITION OF days FOR VALUES FROM (0) TO (10);
CREATE TABLE late (day integer);
CREATE TABLE fitted (day integer NOT NULL CHECK (day >= 20 AND day < 30));
CREATE TABLE checked (n integer CHECK (n IS NOT NULL), k integer);
CREATE UNIQUE INDEX checked_k ON checked (k);
ALTER TABLE checked ADD CONSTRAINT later CHECK (k > 0) NOT VALID;
CREATE DOMAIN code AS integer;
CREATE TABLE coded (c code);`,
};

const COMMON = [
  ['breaks-code', 'ALTER TABLE t RENAME COLUMN n TO k;'],
  ['breaks-code', 'ALTER TABLE parent RENAME TO elder;'],
  ['', 'ALTER TABLE parent RENAME TO elder;\nCREATE VIEW parent AS SELECT id FROM elder;'],
  ['fails-on-rows', 'ALTER TABLE t ADD COLUMN k integer NOT NULL;'],
  ['', 'ALTER TABLE t ADD COLUMN k integer NOT NULL DEFAULT 0;'],
  ['', 'ALTER TABLE t ADD COLUMN k integer;'],
  ['', 'CREATE TABLE u (id integer NOT NULL);\nCREATE INDEX u_id ON u (id);'],
  ['', 'UPDATE t SET n = 1;'],
  ['data-loss', 'ALTER TABLE t DROP COLUMN n;'],
];
/** The warnings that each change must get, and no others. */
const CASES = {
  postgres: [
    ...[
      'CREATE INDEX ON t (n);',
      'CREATE INDEX ON days (day);',
      'DROP INDEX t_v;',
      'REINDEX TABLE t;',
      'VACUUM FULL t;',
      'CLUSTER t USING t_v;',
      'REFRESH MATERIALIZED VIEW m;',
      'ALTER TABLE t ADD CHECK (n > 0);',
      'ALTER TABLE t ADD FOREIGN KEY (n) REFERENCES parent;',
      'ALTER TABLE t ADD UNIQUE (n);',
      'ALTER TABLE t ADD PRIMARY KEY (id);',
      'ALTER TABLE t ADD EXCLUDE (n WITH =);',
      'ALTER TABLE t ALTER n SET NOT NULL;',
      'ALTER TABLE t ALTER n TYPE bigint;',
      'ALTER TABLE t ADD k float DEFAULT random();',
      'ALTER TABLE t ADD k serial;',
      'ALTER TABLE t ADD k integer GENERATED ALWAYS AS IDENTITY;',
      'ALTER TABLE t ADD k integer GENERATED ALWAYS AS (n + 1) STORED;',
      'ALTER TABLE t ADD k integer UNIQUE;',
      'ALTER TABLE t SET UNLOGGED;',
      'ALTER TABLE t ADD k integer;\nUPDATE t SET k = n;',
      'ALTER TABLE parent ADD k integer;\nUPDATE t SET n = 1;',
      'ALTER TABLE t ADD CONSTRAINT c CHECK (n > 0) NOT VALID;\nALTER TABLE t VALIDATE CONSTRAINT c;',
      'ALTER TABLE checked ADD PRIMARY KEY USING INDEX checked_k;',
      'ALTER TABLE days ATTACH PARTITION late FOR VALUES FROM (10) TO (20);',
      'ALTER TABLE days DETACH PARTITION early;',
      'ALTER DOMAIN code ADD CHECK (VALUE > 0);',
      'DO $$ BEGIN CREATE INDEX ON t (n); END $$;',
      `${OFF}CREATE INDEX ON t (n);`,
    ].map((sql) => ['blocking', sql]),
    ['blocking fails-on-rows', 'ALTER TABLE t ALTER v TYPE varchar(5);'],
    ['blocking fails-on-rows', 'ALTER TABLE t ADD k integer DEFAULT 1 UNIQUE;'],
    ['breaks-code', "ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';"],
    ['breaks-code', 'ALTER TABLE t ADD doc json;'],
    ['data-loss', 'TRUNCATE t;'],
    ['data-loss unnamed-drop', 'DROP TABLE t CASCADE;'],
    ...[
      'CREATE INDEX CONCURRENTLY ON t (n);',
      'CREATE INDEX ON ONLY days (day);',
      'DROP INDEX CONCURRENTLY t_v;',
      'REINDEX TABLE CONCURRENTLY t;',
      'REFRESH MATERIALIZED VIEW CONCURRENTLY m;',
      'ALTER TABLE t ADD CHECK (n > 0) NOT VALID;',
      'ALTER TABLE t ADD FOREIGN KEY (n) REFERENCES parent NOT VALID;',
      'ALTER TABLE checked VALIDATE CONSTRAINT later;',
      'ALTER TABLE checked ALTER n SET NOT NULL;',
      'ALTER TABLE checked ADD UNIQUE USING INDEX checked_k;',
      'ALTER TABLE t ALTER v TYPE varchar(99);',
      'ALTER TABLE t ALTER v TYPE text;',
      'ALTER TABLE t ADD k timestamptz DEFAULT now();',
      'ALTER TABLE t ADD doc jsonb;',
      'ALTER TABLE t ALTER n SET DEFAULT 1;',
      'ALTER TABLE days ATTACH PARTITION fitted FOR VALUES FROM (20) TO (30);',
      'ALTER TABLE days DETACH PARTITION early CONCURRENTLY;',
      'ALTER INDEX t_v RENAME TO t_by_v;',
      `${OFF}CREATE TABLE u (id integer) PARTITION BY HASH (id);\nREINDEX TABLE CONCURRENTLY t;\nCREATE INDEX u_id ON u (id);\nCLUSTER u USING u_id;`,
      'CREATE TABLE u (id integer);\nALTER TABLE u ADD FOREIGN KEY (id) REFERENCES parent;',
      'UPDATE t SET n = 1;\nALTER TABLE t ADD k integer;',
      `${OFF}ALTER TABLE t ADD k integer;\nUPDATE t SET k = n;`,
      `${OFF}ALTER TABLE t ADD CONSTRAINT c CHECK (n > 0) NOT VALID;\nALTER TABLE t VALIDATE CONSTRAINT c;`,
    ].map((sql) => ['', sql]),
  ],
  mysql: [
    ['blocking', 'ALTER TABLE t MODIFY n bigint;'],
    ['blocking', 'ALTER TABLE t ADD CONSTRAINT fk FOREIGN KEY (n) REFERENCES parent (id);'],
    ['blocking', 'CREATE FULLTEXT INDEX words ON t (v);'],
    ['blocking', 'ALTER TABLE t MODIFY n bigint;\nCREATE TABLE gomisql_trial_0 (id integer);'],
    ['blocking', 'ALTER TABLE t ADD k integer;\nALTER TABLE `t` MODIFY k text;'],
    ['blocking fails-on-rows', 'ALTER TABLE t MODIFY v varchar(5);'],
    ['', 'SET FOREIGN_KEY_CHECKS = 0;\nALTER TABLE t ADD CONSTRAINT fk FOREIGN KEY (n) REFERENCES parent (id);'],
    ['', 'CREATE INDEX t_n ON t (n);'],
    ['', 'ALTER TABLE t MODIFY v varchar(30);'],
    ['', 'DROP INDEX t_v ON t;'],
  ],
  sqlite: [['fails-on-rows', 'ALTER TABLE t ADD COLUMN at text DEFAULT CURRENT_TIMESTAMP;']],
};

describe.each(KINDS)('%s', (kind) => {
  // DuckDB itself refuses these forms on such tables.
  test.runIf(kind !== 'duckdb')('check warns of each danger, and of no safe form', async () => {
    const { db } = project(kind);
    const header = '-- #Once:\n-- #Accept: no-revert';
    const base = migration({ header, deploy: `${TABLES}\n${MORE[kind] ?? ''}` });
    const cases = [...COMMON, ...CASES[kind]];
    const found = [];
    for (const [, sql] of cases) {
      const next = migration({
        needs: 'base',
        header: header + (sql.startsWith(OFF) ? `\n${OFF}` : ''),
        deploy: sql.replace(OFF, ''),
      });
      const { findings } = await library.check({ url: db.url, migrations: { base, next } });
      found.push([[...new Set(findings.map(({ rule }) => rule))].sort().join(' '), sql]);
    }
    expect(found).toEqual(cases);
  });

  test('the statement of a Verify that fails is named, with its line', async () => {
    const verify = [1, 2, 3].map((id) => hasRow(`a WHERE id = ${id}`)).join('\n');
    const { db, ok } = project(kind, { a: table('a', { verify }) });
    db.sql('CREATE TABLE a (id integer); INSERT INTO a VALUES (1), (3);');
    for (const flags of [[], ['--isolate']])
      expect(await ok('list', '--why', ...flags)).toMatch(/a\.sql:6: it printed #FAIL, from: .*id = 2\)/);
  });

  test.runIf(SHARED.includes(kind))('--retries tries again after a lock timeout, as often as it says', async () => {
    const files = {
      a: table('a'),
      b: migration({ needs: 'a', header: '-- #Once:', deploy: 'ALTER TABLE a ADD COLUMN x integer;' }),
    };
    const { db, ok, exits, raw } = project(kind, files);
    await ok('deploy', 'a');
    await exits(2, 'deploy', '--retries', '1');
    const reading = {
      postgres: 'BEGIN; LOCK a IN ROW EXCLUSIVE MODE;',
      mysql: 'BEGIN; DELETE FROM a;',
      sqlite: 'BEGIN IMMEDIATE;',
    };
    const release = await db.hold(reading[kind]);
    const flags = ['deploy', '--lock-timeout', '0.05', '--retries'];
    expect((await exits(1, ...flags, '2')).err.match(/trying again/g)).toHaveLength(2);
    const running = raw(['-u', db.url, ...flags, '9']);
    await until(() => running.printed.err.includes('trying again'), 'a retry');
    await release();
    expect(await running).toMatchObject({ code: 0, out: 'deployed b\n' });
  });
});

test('a rebuild that forgets an index or a constraint is an error, and suggest does not approve it', async () => {
  const a = table('a', {
    deploy:
      'CREATE TABLE a (id integer, n integer CHECK (n > 0), PRIMARY KEY (n));\nCREATE UNIQUE INDEX one ON a (id);',
  });
  const rebuild = (columns, more, header) =>
    migration({
      needs: 'a',
      header: `-- #Once:\n${header ?? ''}`,
      deploy: `CREATE TABLE next (${columns});\nINSERT INTO next SELECT * FROM a;\nDROP TABLE a;\nALTER TABLE next RENAME TO a;\n${more}`,
    });
  const { exits, ok, write } = project('sqlite', { a, b: rebuild('id text, n integer', '') });
  expect((await exits(1, 'check')).out).toMatch(/error: b \(unnamed-drop\).*index one on a.*constraint CHECK/s);
  expect((await exits(1, 'suggest', 'b')).err).toMatch(/index one on a.*#Accept: unnamed-drop/s);
  write({ b: rebuild('id text, n integer', '', '-- #Accept: unnamed-drop') });
  await ok('suggest', 'b');
  write({ b: rebuild('id text, n integer CHECK (n > 0), PRIMARY KEY (id, n)', 'CREATE UNIQUE INDEX one ON a (id);') });
  expect(await ok('check')).not.toMatch(/unnamed-drop|breaks-code/);
});

test('--since reports on what was added or edited after a commit', async () => {
  const bare = (name) => table(name, { revert: '' });
  const { cwd, write, ok, exits } = project('sqlite', {
    old: bare('old'),
    edited: bare('edited'),
    moved: bare('moved'),
  });
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], { cwd, stdio: 'pipe' });
  git('init');
  git('add', '.');
  git('commit', '-m', 'first');
  git('tag', 'shipped');
  git('mv', 'migrations/moved.sql', 'migrations/renamed.sql');
  write({ edited: table('edited', { revert: '', verify: 'SELECT 1 FROM edited;' }), nëw: bare('fresh') });
  const { findings } = JSON.parse(await ok('check', '--since', 'shipped', '--json'));
  expect(findings.map(({ migration, rule }) => `${migration} ${rule}`)).toEqual([
    'edited no-revert',
    'edited released-file',
    'nëw no-revert',
  ]);
  expect((await exits(2, 'check', '--since=--output=x')).err).toContain('cannot compare');
});
