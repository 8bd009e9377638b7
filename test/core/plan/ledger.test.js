import { expect, test } from 'vitest';
import { counterpartsIn } from '../../../src/core/plan/counterparts.ts';
import { explain } from '../../../src/core/plan/drift.ts';
import { migration, table } from '../../support/gomisql.js';
import { graphOf, ledgerOf, receiptRow, statesOf } from '../../support/planning.js';

const ONCE = '-- #Once: raise 0123abcd';
const raise = (deploy = 'UPDATE a SET id = id + 1;', header = ONCE) => migration({ needs: 'a', header, deploy });
const dropsA = migration({ needs: 'a', supersedes: 'a', header: '-- #Once: gone 4567cdef', deploy: 'DROP TABLE a;' });
const release = graphOf({ a: table('a'), raise: raise(), gone: dropsA });

test.each([
  ['the same file', raise(), 'done', 1, 'own'],
  ['a file with other spaces and comments', raise('UPDATE a -- all\n  SET id = id + 1;'), 'done', 1, 'own'],
  ['a file with another Deploy', raise('UPDATE a SET id = id + 2;'), 'done', 1, 'edited'],
  ['a file with another id', raise(undefined, '-- #Once: raise 99999999'), 'done', 1, 'similar'],
  ['a file with another word', raise(undefined, '-- #Once: lift 0123abcd'), 'done', 1, 'similar'],
  ['a file with nothing alike', raise(undefined, '-- #Once: lift 99999999'), 'done', 1, 'none'],
  ['a Deploy that has begun', raise(), 'begun', 0, 'begun'],
  ['a Revert that has begun', raise(), 'undoing', 1, 'undoing'],
  ['rows from an earlier backup', raise(), 'done', 10, 'stale'],
])('the record of %s', (_, text, state, number, record) => {
  const graph = graphOf({ a: table('a'), renamed: text });
  const ledger = ledgerOf(graph, [receiptRow(release.node('raise'), state, number)]);
  expect(ledger.recordOf(graph.node('renamed'))).toBe(record);
});

test.each([
  ['under its name', { a: table('a') }, 'a', 'superseded'],
  ['under another name', { first: table('a') }, 'first', 'superseded'],
  ['in doubt, if only its name fits', { a: table('other') }, 'a', 'drifted'],
  ['untouched, if nothing fits', { b: table('b') }, 'b', 'pending'],
])("an older release finds what a newer one's receipt supersedes: %s", (_, files, name, state) => {
  const older = graphOf(files);
  const ledger = ledgerOf(older, [receiptRow(release.node('gone'))]);
  expect(statesOf(older, '', { ledger }).of(older.node(name)).state).toBe(state);
  expect(ledger.withoutFile.map(({ object }) => object)).toEqual(['gomisql_gone_4567cdef']);
});

test('a receipt that cannot be read leaves what seems pending unknown, and the reason names it', () => {
  const ledger = ledgerOf(release, ['here gomisql_later gomisql 3 done later']);
  const states = statesOf(release, '', { ledger });
  expect(states.of(release.node('a')).state).toBe('unknown');
  expect(explain(release.node('a'), states).message).toBe('the receipt gomisql_later cannot be read');
});

test('two files cannot share a receipt', () => {
  const { order } = graphOf({ a: table('a'), one: raise(), two: raise() });
  expect(order.flatMap(({ problems }) => problems.map(({ message }) => message))).toEqual([
    'it would share the receipt gomisql_raise_0123abcd with two.sql',
    'it would share the receipt gomisql_raise_0123abcd with one.sql',
  ]);
});

test('each file is found in another release, by its name or else by its Deploy', () => {
  const ours = graphOf({ a: table('a'), b: table('b'), c: table('c'), d: table('d') });
  const theirs = graphOf({ a: table('a'), b: table('other'), sea: table('c') });
  const found = Array.from(counterpartsIn(theirs, ours), ([own, { node, how }]) => `${own.name} ${how} ${node.name}`);
  expect(found).toEqual(['a same a', 'b edited b', 'c renamed sea']);
});
