import { expect, test } from 'vitest';
import { DATABASES } from '../../../src/core/databases/index.ts';
import { buildGraph, closure, namesOf } from '../../../src/core/plan/graph.ts';
import { Ledger } from '../../../src/core/plan/ledger.ts';
import { problemsOf } from '../../../src/core/plan/plans.ts';
import { Retirements } from '../../../src/core/plan/retirements.ts';
import { judge } from '../../../src/core/plan/states.ts';
import { parseMigration } from '../../../src/core/project/parse.ts';
import { migration } from '../../support/gomisql.js';

/** `b c!` depends on b and supersedes c. Each makes a table of its name, and drops that of the one it supersedes. */
function graphOf(links, more = '') {
  const parse = ([name, needs]) => {
    const supersedes = needs.match(/\S+(?=!)/g)?.join(' ');
    const deploy = `CREATE TABLE "${name}" (id integer);${supersedes ? `DROP TABLE ${supersedes};` : more}`;
    const text = migration({ needs: needs.replaceAll('!', ''), supersedes, deploy, verify: 'B;' });
    return parseMigration(name, `${name}.sql`, text, { syntax: DATABASES[0].syntax(), dialects: DATABASES });
  };
  return buildGraph(Object.entries(links).map(parse));
}

function states(links, passing, { empty = false, more } = {}) {
  const graph = graphOf(links, more);
  const verdict = ({ name }) => (passing.includes(name) ? { result: 'passes' } : { result: 'fails', problem: {} });
  const verdicts = new Map(graph.order.map((node) => [node, verdict(node)]));
  const judged = judge(graph, {
    verdicts,
    empty,
    ledger: new Ledger(graph),
    oldRecords: new Map(),
    retirements: new Retirements(),
    busy: false,
    traced: new Set(),
  });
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
