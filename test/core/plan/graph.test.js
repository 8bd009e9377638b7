import { expect, test } from 'vitest';
import { closure, namesOf } from '../../../src/core/plan/graph.ts';
import { problemsOf } from '../../../src/core/plan/plans.ts';
import { migration } from '../../support/gomisql.js';
import { graphOf as graphOfFiles, statesOf } from '../../support/planning.js';

/** `b c!` depends on b and supersedes c. Each makes a table of its name, and drops that of the one it supersedes. */
function graphOf(links, more = '') {
  const withText = ([name, needs]) => {
    const supersedes = needs.match(/\S+(?=!)/g)?.join(' ');
    const deploy = `CREATE TABLE "${name}" (id integer);${supersedes ? `DROP TABLE ${supersedes};` : more}`;
    return [name, migration({ needs: needs.replaceAll('!', ''), supersedes, deploy, verify: 'B;' })];
  };
  return graphOfFiles(Object.fromEntries(Object.entries(links).map(withText)));
}

function states(links, passing, { empty = false, more } = {}) {
  const graph = graphOf(links, more);
  const judged = statesOf(graph, [...passing].join(' '), { empty });
  return graph.order.map((node) => judged.of(node).state).join(' ');
}

test('dependencies come first, then natural order, and a diamond visits each once', () => {
  const order = (links) => namesOf(graphOf(links).order).join(' ');
  expect(order({ 'x-10': '', 'x-2': '', '1.10.0': '', '1.9.0': '' })).toBe('1.9.0 1.10.0 x-2 x-10');
  expect(order({ a: 'c b', b: 'z', c: 'z', z: '' })).toBe('z b c a');
});

test('all problems are reported together', () => {
  const { order } = graphOf({ a: 'b', b: 'c', c: 'a', self: 'self', orders: 'usres', users: '' });
  expect(
    problemsOf(order)
      .map(({ file, line, message, hint }) => [file, line, message, hint])
      .sort(),
  ).toEqual([
    ['c.sql', 2, 'the dependencies form a cycle: a -> b -> c -> a', undefined],
    ['orders.sql', 2, 'it depends on usres, which does not exist', 'did you mean users?'],
    ['self.sql', 2, 'the dependencies form a cycle: self -> self', undefined],
  ]);
});

test.each([1, -1])('a chain 50,000 deep does not overflow the stack (direction %i)', (direction) => {
  const name = (at) => `m${direction > 0 ? at : 50_000 - at}`;
  const graph = graphOf(
    Object.fromEntries(Array.from({ length: 50_000 }, (_, at) => [name(at), at ? name(at - 1) : ''])),
  );
  expect(graph.order.every((node, at) => node.name === name(at))).toBe(true);
  expect(closure([graph.order[0]], 'neededBy').size).toBe(50_000);
});

test.each([
  ['', 'pending pending pending'],
  ['a', 'deployed pending pending'],
  ['b', 'superseded deployed pending'],
  ['c', 'superseded superseded deployed'],
])('a chain of supersessions where %j passes', (passing, expected) => {
  expect(states({ a: '', b: 'a!', c: 'b!' }, passing)).toBe(expected);
});

test.each(['UPDATE prices SET cents = cents * 100;', 'CALL convert();'])(
  '#Supersedes is no evidence for %s',
  (more) => {
    expect(states({ a: '', b: 'a!' }, 'b', { more })).toBe('drifted drifted');
  },
);

test('drift is seen however indirect the dependent is', () => {
  expect(states({ a: '', b: 'a', c: 'b', d: '' }, 'c')).toBe('drifted drifted deployed pending');
});

test('in an empty database, a proof of absence does not count', () => {
  expect(states({ a: '', b: 'a!' }, 'b', { empty: true })).toBe('pending pending');
});
