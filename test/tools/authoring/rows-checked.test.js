// What check finds in hand-written files by running them with rows, and in both orders.
import { expect, test } from 'vitest';
import { check } from '../../../src/index.ts';
import { KINDS } from '../../support/databases.js';
import { migration } from '../../support/gomisql.js';
import { newDatabase } from '../../support/project.js';

const file = (deploy, needs) => migration({ needs, header: '-- #Once:\n-- #Accept: no-revert', deploy });
const ofKinds = (cases) =>
  cases.flatMap(([kinds, ...rest]) => KINDS.filter((kind) => kinds.includes(kind)).map((kind) => [kind, ...rest]));
const findings = async (kind, migrations) => {
  const { findings } = await check({ url: newDatabase(kind).url, migrations });
  return findings.map(({ rule, message, hint }) => `${rule}: ${message}; ${hint}`).join('\n');
};

const T = 'CREATE TABLE t (id integer PRIMARY KEY, v integer);';
const rebuild = (list) => `CREATE TABLE next (id integer PRIMARY KEY, v integer);
INSERT INTO next (${list}) SELECT ${list} FROM t;\nDROP TABLE t;\nALTER TABLE next RENAME TO t;`;

test.each(
  ofKinds([
    [
      KINDS,
      'a column that is dropped and added again',
      T,
      'ALTER TABLE t DROP COLUMN v;\nALTER TABLE t ADD v integer;',
      /data-loss: .*column t\.v/,
    ],
    [KINDS, 'a rebuild that leaves a column out', T, rebuild('id'), /data-loss: .*column t\.v/],
    [['sqlite'], 'nothing in a whole rebuild', T, rebuild('id, v'), /^$/],
    [
      ['sqlite'],
      'children that point at a table that is gone',
      `${T}\nCREATE TABLE c (up integer REFERENCES t (id));`,
      `ALTER TABLE t RENAME TO old;\n${T}\nINSERT INTO t SELECT * FROM old;\nDROP TABLE old;`,
      /old/,
    ],
    [
      ['mysql'],
      'a dropped partition',
      'CREATE TABLE p (d int) PARTITION BY RANGE (d) (PARTITION a VALUES LESS THAN (5), PARTITION b VALUES LESS THAN (99));',
      'ALTER TABLE p DROP PARTITION a;',
      /data-loss/,
    ],
    [
      ['mysql'],
      'a MODIFY that forgets the rest',
      'CREATE TABLE t (v int NOT NULL DEFAULT 5);',
      'ALTER TABLE t MODIFY v bigint;',
      /unnamed-drop: .*t\.v/,
    ],
    [
      ['postgres'],
      'a backfill that forced row security turns into no work',
      `${T}\nALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;`,
      'UPDATE t SET v = 1;',
      /row security/,
    ],
  ]),
)('%s: finds %s', async (kind, _, base, next, expected) => {
  expect(await findings(kind, { base: file(base), next: file(next, 'base') })).toMatch(expected);
});

const replace = (value) => `CREATE OR REPLACE FUNCTION f() RETURNS integer RETURN ${value};`;
const view = (value) => `CREATE OR REPLACE VIEW s AS SELECT ${value} AS v;`;

test.each(
  ofKinds([
    [['postgres'], 'a function', replace(0), replace(1), replace(2), /routine f\(\) then differs/],
    [['postgres', 'mysql'], 'a view', view(0), view(1), view(2), /view s then differs/],
    [KINDS, 'rows', T, 'UPDATE t SET v = v + 1;', 'UPDATE t SET v = v * 2;', /the rows of t\.v then differ/],
    [
      KINDS,
      'a backfill and a drop',
      T,
      'UPDATE t SET id = v + 100 WHERE v > 0;',
      'ALTER TABLE t DROP COLUMN v;',
      /one fails after two/,
    ],
  ]),
)('%s: two branches that change %s need an order', async (kind, _, base, one, two, expected) => {
  const found = await findings(kind, { base: file(base), one: file(one, 'base'), two: file(two, 'base') });
  expect(found).toMatch(expected);
  expect(found).toContain('#Dependencies: one');
  expect(await findings(kind, { base: file(base), one: file(one, 'base'), two: file(two, 'one') })).not.toContain(
    'either order',
  );
});

test.each(KINDS)('%s: two branches that each add a column need none', async (kind) => {
  const add = (name) => file(`ALTER TABLE t ADD ${name} integer;\nUPDATE t SET ${name} = v;`, 'base');
  expect(await findings(kind, { base: file(T), one: add('a'), two: add('b') })).not.toContain('either order');
});
