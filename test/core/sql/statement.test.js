import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { driverNamed } from '../../../src/core/databases/index.ts';
import { statementsOf } from '../../../src/core/sql/statement.ts';

// Names stand in braces, so that the property test can quote them. A `!` marks what cannot be in a transaction.
const EVERYWHERE = [
  ['CREATE TABLE {t} ({a} int, {drop} int)', 'create: create table t'],
  ['CREATE TABLE IF NOT EXISTS {s}.{t} AS SELECT 1', 'create: create table s.t'],
  ['CREATE UNIQUE INDEX {i} ON {t} ({a})', 'create: create index i of t'],
  ['CREATE VIEW {v} AS SELECT {a} FROM {t}', 'create: create view v'],
  ['DROP TABLE IF EXISTS {t}', 'drop: drop table t'],
  ['ALTER TABLE {tenants} ADD {schema_migrations} int', 'alter: create column schema_migrations of tenants'],
  ["ALTER TABLE {t} ADD COLUMN {a} text DEFAULT 'DROP b, RENAME c'", 'alter: create column a of t'],
  ['ALTER TABLE {t} DROP COLUMN {a}', 'alter: drop column a of t'],
  ['ALTER TABLE {t} DROP {key} CASCADE', 'alter: drop column key of t'],
  ['ALTER TABLE {t} WAIT 5 DROP {index}', 'alter: drop column index of t'],
  ['ALTER TABLE {t} RENAME {key} TO {b}', 'rename: rename column key of t to b'],
  ['ALTER TABLE {t} RENAME TO {u}', 'rename: rename table t to u'],
  ['ALTER TABLE {t} RENAME COLUMN {a} TO {b}', 'rename: rename column a of t to b'],
];

const ROWS = [
  ['INSERT INTO {t} ({a}) VALUES (1)', 'rows: insert table t'],
  ['UPDATE {t} SET {a} = f(1, 2), {b} = 2 WHERE {c} = 3', 'rows: update table t (a, b)'],
  ['DELETE FROM {t} WHERE {a} IN (SELECT 1)', 'rows: delete table t'],
  ['WITH {w} AS (SELECT 1) DELETE FROM {t}', 'rows: delete table t'],
  ["SELECT replace({a}, 'UPDATE t', '') FROM {t}", 'query: '],
  ['SAVEPOINT {s}', 'transaction: '],
];

const TABLES = {
  postgres: [
    ['CREATE INDEX CONCURRENTLY ON ONLY {t} ({a})', '!create: create index  of t'],
    ['CREATE OR REPLACE FUNCTION {f}() RETURNS int AS $$ DROP TABLE x; $$', 'create: create function f'],
    [
      'CREATE CONSTRAINT TRIGGER {g} AFTER UPDATE OF {a} ON {t} EXECUTE FUNCTION {f}()',
      'create: create trigger g of t',
    ],
    ['CREATE MATERIALIZED VIEW {v} AS SELECT 1', 'create: create view v'],
    ['DROP FUNCTION {f}(int, text), {g}() CASCADE', 'drop: drop function f; drop function g'],
    ['DROP TRIGGER {g} ON {t}', 'drop: drop trigger g of t'],
    [
      'ALTER TABLE ONLY {t} ALTER {a} TYPE numeric(10, 2) USING {a} / 100, ALTER COLUMN {b} SET NOT NULL, ALTER {c} DROP DEFAULT',
      'alter: alter column a of t [type]; alter column b of t [not null]; alter column c of t',
    ],
    [
      'ALTER TABLE {t} ADD CONSTRAINT {k} CHECK ({a} > 0) NOT VALID, ADD PRIMARY KEY ({a}), DROP CONSTRAINT IF EXISTS {j}',
      'alter: create constraint k of t [not valid]; create constraint  of t [unique]; drop constraint j of t',
    ],
    [
      'ALTER TABLE {t} ADD key text, ADD COLUMN index int CHECK (index > 0)',
      'alter: create column key of t; create column index of t',
    ],
    ['ALTER INDEX {i} RENAME TO {j}', 'rename: rename index i to j'],
    ['ALTER FUNCTION {f}(int) RENAME TO {g}', 'rename: rename function f to g'],
    ['ALTER TABLE {t} DETACH PARTITION {p} CONCURRENTLY', '!alter: alter table t'],
    ["COMMENT ON COLUMN {t}.{a} IS 'x'", 'alter: alter column a of t'],
    ['GRANT SELECT ON {t}, {u} TO {r}', 'grant: alter table t; alter table u'],
    ['TRUNCATE {t}, ONLY {u}', 'rows: delete table t; delete table u'],
    [
      'WITH {w} AS (UPDATE {t} SET {a} = 1 RETURNING 1) INSERT INTO {u} SELECT 1',
      'rows: update table t (a); insert table u',
    ],
    ['DO $$ BEGIN END $$', 'opaque: '],
    ['VACUUM', '!opaque: '],
    ['SET search_path = {s}', 'session: '],
  ],
  mysql: [
    [
      'CREATE ALGORITHM = MERGE DEFINER = {user}@{host} SQL SECURITY INVOKER VIEW {v} AS SELECT 1',
      '!create: create view v',
    ],
    [
      '/*!50003 CREATE*/ /*!50003 TRIGGER {g} BEFORE INSERT ON {t} FOR EACH ROW DO 1 */',
      '!create: create trigger g of t',
    ],
    ['DROP INDEX {i} ON {t}', '!drop: drop index i of t'],
    ['RENAME TABLE {t} TO {u}, {v} TO {w}', '!rename: rename table t to u; rename table v to w'],
    [
      'ALTER TABLE {t} CHANGE {a} {b} int, MODIFY {c} text, DROP FOREIGN KEY {k}, DROP PRIMARY KEY',
      '!alter: alter column a of t [type]; rename column a of t to b [type]; alter column c of t [type]; drop constraint k of t; drop constraint  of t',
    ],
    [
      'ALTER TABLE {t} ADD ({a} int, {b} int), ADD UNIQUE KEY {i} ({a}), RENAME INDEX {j} TO {k}',
      '!alter: create column a of t; create column b of t; create index i of t; rename index j of t to k',
    ],
    ['INSERT IGNORE {t} SET {a} = 1', 'rows: insert table t'],
    ['REPLACE INTO {t} VALUES (1)', 'rows: update table t'],
    ['CALL {p}()', '!opaque: '],
    ['SET autocommit = 0', '!session: '],
    ['SET @a = 1', 'session: '],
  ],
  sqlite: [
    ['CREATE VIRTUAL TABLE {t} USING fts5({a})', 'create: create table t'],
    ['CREATE TEMP TRIGGER {g} AFTER DELETE ON {t} BEGIN DELETE FROM {u}; END', 'create: create trigger g of t'],
    ['INSERT OR ROLLBACK INTO {t} SELECT 1', 'rows: insert table t'],
    ['INSERT OR REPLACE INTO {t} SELECT 1', 'rows: update table t'],
    ['ALTER TABLE {t} RENAME {a} TO {b}', 'rename: rename column a of t to b'],
    ['PRAGMA main.journal_mode = wal', '!session: '],
    ['PRAGMA user_version = 1', 'session: '],
  ],
};
const QUOTES = { postgres: ['""'], mysql: ['``', '""'], sqlite: ['""', '``', '[]'] };

const bare = (sql) => sql.replace(/[{}]/g, '');

function read(sql, dialect) {
  const [[statement], ...more] = statementsOf(sql, driverNamed(dialect).syntax);
  expect(more).toEqual([]);
  return statement;
}

function describeStatement({ kind, fitsTransaction, effects }) {
  const path = ({ qualifier, name }) => (qualifier ? `${qualifier}.${name}` : name);
  const parts = effects.map(({ action, type, object, table, newName, columns, detail }) =>
    [
      `${action} ${type} ${path(object)}`,
      table && ` of ${path(table)}`,
      newName && ` to ${path(newName)}`,
      columns && ` (${columns.join(', ')})`,
      detail && ` [${detail}]`,
    ].join(''),
  );
  return `${fitsTransaction ? '' : '!'}${kind}: ${parts.join('; ')}`;
}

test.each([
  ["CREATE TABLE t (a int DEFAULT nextval('s') CHECK (f(a)))", true],
  ['CREATE TABLE t AS SELECT 1', false],
  ['CREATE MATERIALIZED VIEW v AS SELECT 1', false],
  ['CREATE EXTENSION e', false],
  ['CREATE UNIQUE INDEX i ON t (lower(a))', true],
  ["ALTER TABLE t ADD a varchar(9) NOT NULL DEFAULT 'x' REFERENCES u (id), DROP b", true],
  ["ALTER TABLE t ADD a int DEFAULT nextval('s')", false],
  ['ALTER TABLE t ADD a timestamptz DEFAULT CURRENT_TIMESTAMP', false],
  ['ALTER TABLE t ADD a numbered_domain', false],
  ['ALTER TABLE t ADD a int GENERATED ALWAYS AS (f(b)) STORED', false],
  ['ALTER TABLE t ADD CHECK (f(a))', false],
  ['ALTER TABLE t ALTER a TYPE bigint', true],
  ["ALTER TABLE t ALTER a TYPE bigint USING nextval('s')", false],
  ['ALTER TABLE t VALIDATE CONSTRAINT k', false],
  ['DROP INDEX i', true],
  ['DROP TABLE t', false],
])('%s runs no code: %s', (sql, expected) => {
  expect(read(sql, 'postgres').does.runsNoCode).toBe(expected);
});

describe.each(Object.keys(TABLES))('%s', (dialect) => {
  const schema = EVERYWHERE.map(([sql, expected]) => [sql, dialect === 'mysql' ? `!${expected}` : expected]);
  const cases = [...schema, ...ROWS, ...TABLES[dialect]];

  test.each(cases)('%s', (sql, expected) => {
    expect(describeStatement(read(bare(sql), dialect))).toBe(expected);
  });

  test.each([
    ['BEGIN', 'begin'],
    ['commit work', 'commit'],
    ['ROLLBACK', 'rollback'],
    ['COMMIT AND CHAIN', 'other'],
    ['ROLLBACK TO s', undefined],
  ])('%s is the control %s', (sql, control) => {
    expect(read(sql, dialect).control).toBe(control);
  });

  test('comments, letter case and quoting change nothing', () => {
    const gaps = [' ', '\n', '\t ', ' /* DROP TABLE x; ( */ ', " -- RENAME it's\n"];
    const summary = (each) => [describeStatement(each), each.leavesSessionState, each.isDestructive, each.onlyReads];
    const holds = fc.property(fc.constantFrom(...cases), fc.infiniteStream(fc.nat()), ([sql], numbers) => {
      const pick = (list) => list[numbers.next().value % list.length];
      const respelled = sql.replace(/'[^']*'|\$\$.*?\$\$|\{(\w+)\}|([A-Za-z_]+)|( )/g, (whole, name, word, gap) => {
        if (gap) return sql.startsWith('/*!') ? gap : pick(gaps);
        if (word) return pick([word.toLowerCase(), word.toUpperCase()]);
        const [open = '', close = ''] = pick(['', ...QUOTES[dialect]]);
        return name ? open + name + close : whole;
      });
      expect(summary(read(respelled, dialect)), respelled).toEqual(summary(read(bare(sql), dialect)));
    });
    fc.assert(holds, { seed: 1, numRuns: 2000 });
  });
});
