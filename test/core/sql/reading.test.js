// What is read from SQL to decide a state: a Deploy's hash, whether it may run twice, and what a Verify looks at.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { driverNamed } from '../../../src/core/databases/index.ts';
import { digestOf } from '../../../src/core/sql/digest.ts';
import { isRepeatable } from '../../../src/core/sql/repeatable.ts';
import { Statement, statementsOf } from '../../../src/core/sql/statement.ts';
import { hasPhrase, phraseAt, tokenize } from '../../../src/core/sql/tokens.ts';
import { VerifyPart } from '../../../src/core/sql/verify.ts';

const syntaxOf = (kind) => driverNamed(kind).syntax;

test('a statement says of a phrase what its tokens say', () => {
  const bits = [
    'drop',
    'DROP',
    'table',
    'dropped',
    "'drop'",
    '"table"',
    '(',
    '.',
    '/* drop */',
    '-- table\n',
    'é',
    ' ',
  ];
  const texts = fc.array(fc.constantFrom(...bits), { maxLength: 6 }).map((picked) => picked.join(' '));
  const phrases = fc.constantFrom('DROP', 'DROP TABLE', 'CREATE|DROP TABLE|(', '(', '. DROP', 'TABLE');
  const agree = (text, phrase) => {
    const statement = new Statement(text, syntaxOf('postgres'));
    const tokens = tokenize(text, syntaxOf('postgres'));
    expect(statement.startsWith(phrase)).toBe(phraseAt(tokens, 0, phrase));
    expect(statement.has(phrase)).toBe(hasPhrase(tokens, phrase));
  };
  fc.assert(fc.property(texts, phrases, agree), { seed: 1, numRuns: 2000 });
});

describe.each(['sqlite', 'postgres', 'mysql'])('%s', (kind) => {
  const digest = (text) => digestOf(text, syntaxOf(kind));
  const sql = "UPDATE items SET note = 'a  b', price = price * 2;";

  test('the hash of a Deploy is the one that receipts hold', () => {
    // printf %s "UPDATE items SET note='a  b',price=price*2" | sha256sum
    expect(digest(sql)).toBe('3371cf86c0a7');
  });

  test('comments and white space do not change it, and all else does', () => {
    expect(digest("-- why\r\nUPDATE items\n\tSET note='a  b' , /* twice */ price=price*2\n")).toBe(digest(sql));
    const edits = [
      sql.replace('a  b', 'a b'),
      sql.replace('a  b', 'a  b -- c'),
      sql.replace('2', '3'),
      `${sql} ${sql}`,
    ];
    expect(new Set([sql, ...edits, sql.replace('items SET', 'itemsSET')].map(digest)).size).toBe(6);
  });
});

test.each([
  ['mysql', 'CREATE OR REPLACE TABLE t (id int)', false],
  ['mysql', 'CREATE OR REPLACE SEQUENCE s', false],
  ['mysql', 'ALTER TABLE t ADD x int, AUTO_INCREMENT = 1', false],
  ['mysql', 'ALTER TABLE t TRUNCATE PARTITION p', false],
  ['mysql', 'ALTER TABLE t EXCHANGE PARTITION p WITH TABLE u', false],
  ['postgres', 'ALTER SEQUENCE s RESTART WITH 1000', false],
  ['postgres', 'ALTER TABLE t ALTER id RESTART', false],
  ['postgres', "SELECT setval('s', 1)", false],
  ['postgres', 'TRUNCATE t', false],
  ['postgres', 'CREATE OR REPLACE VIEW v AS SELECT 1', true],
  ['postgres', 'ALTER TABLE t ADD x int, ALTER y SET NOT NULL', true],
  ['sqlite', 'CREATE INDEX i ON t (x)', true],
])('%s: whether %s is known to do no harm the second time', (kind, sql, expected) => {
  const [[statement]] = statementsOf(`${sql};`, syntaxOf(kind));
  expect(isRepeatable(statement)).toBe(expected);
});

test.each([
  ["SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM app.users WHERE id = 1)", ['users'], true],
  ["SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM pg_class WHERE relname = 'users')", [], true],
  ["SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM users WHERE nick IS NULL)", ['users'], false],
  ["SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM users) = false", ['users'], false],
  ["SELECT '#FAIL' WHERE to_regclass('users') IS NOT NULL", [], false],
  ['SELECT id FROM users u JOIN posts p ON true WHERE 1=0', ['users', 'posts'], false],
])('a Verify is read into its tables, and whether it surely needs a row: %s', (sql, tables, requiresRow) => {
  const part = new VerifyPart(`${sql} /* from logs */`, 0, syntaxOf('postgres'));
  expect([part.tables, part.requiresRow]).toEqual([tables, requiresRow]);
  expect([part.looksAt('users'), part.looksAt('logs')]).toEqual([true, false]);
});
