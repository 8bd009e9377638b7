import fc from 'fast-check';
import { expect, test } from 'vitest';
import { closure } from '../../../src/core/plan/graph.ts';
import { planDeploy, planMarks, planRevert, requireRevertible, withAlways } from '../../../src/core/plan/plans.ts';
import { migration, table } from '../../support/gomisql.js';
import { graphOf, ledgerOf, names, receiptRow, statesOf } from '../../support/planning.js';

const diamond = graphOf({
  a: table('a'),
  b: table('b', { needs: 'a' }),
  c: table('c', { needs: 'a' }),
  d: table('d', { needs: 'b c' }),
  z: table('z'),
});
const { node } = diamond;
const step = (header) => migration({ needs: 'a', header, deploy: 'UPDATE a SET id = id + 1;', revert: 'SELECT 1;' });

test('a deploy takes what its targets lack, and nothing else', () => {
  expect(names(planDeploy(diamond, statesOf(diamond, ''), [node('d')]))).toBe('a b c d');
  expect(names(planDeploy(diamond, statesOf(diamond, 'a b'), [node('d')]))).toBe('c d');
  expect(names(planDeploy(diamond, statesOf(diamond, 'a b'), [node('b')]))).toBe('');
});

test('a drifted migration stops a deploy, until it is repaired', () => {
  const states = statesOf(diamond, 'b');
  expect(() => planDeploy(diamond, states, [node('d')])).toThrow('refusing to deploy a: drifted');
  expect(names(planDeploy(diamond, states, [node('z')]))).toBe('z');
  expect(names(planDeploy(diamond, states, [node('d')], []))).toBe('a c d');
});

test('a dependent that cannot be judged stops a deploy of what it needs', () => {
  const { verdicts } = statesOf(diamond, '').survey;
  verdicts.set(node('d'), { result: 'unknown', problem: { message: 'no answer' } });
  const states = statesOf(diamond, '', { verdicts });
  expect(() => planDeploy(diamond, states, [node('a')])).toThrow('cannot tell whether d is deployed');
  expect(names(planDeploy(diamond, states, [node('z')]))).toBe('z');
});

test('a begun step goes on only with --resume, and a repair must name it', () => {
  const graph = graphOf({ a: table('a'), s: step('-- #Once: s 0123abcd') });
  const states = statesOf(graph, 'a', { ledger: ledgerOf(graph, [receiptRow(graph.node('s'), 'begun', 0)]) });
  expect(() => planDeploy(graph, states, graph.order)).toThrow('refusing to deploy s: partly applied');
  expect(() => planDeploy(graph, states, graph.order, [])).toThrow('partly applied');
  expect(names(planDeploy(graph, states, graph.order, [graph.node('s')]))).toBe('s');
  expect(names(planDeploy(graph, states, graph.order, undefined, true))).toBe('s');
});

test('only a file without an id is given the receipt that it lacks', () => {
  const graph = graphOf({ a: table('a', { header: '-- #Once:' }), b: table('b', { header: '-- #Once: b 0123abcd' }) });
  expect(names(planMarks(graph, statesOf(graph, 'a b')))).toBe('a');
  const ledger = ledgerOf(graph, [receiptRow(graph.node('a'))]);
  expect(names(planMarks(graph, statesOf(graph, 'a b', { ledger })))).toBe('');
});

test('#Always files go around a plan, if what they need is there by its end', () => {
  const graph = graphOf({
    a: table('a'),
    b: table('b'),
    early: migration({ header: '-- #Always: first', deploy: 'SELECT 1;' }),
    late: step('-- #Always: last'),
  });
  const around = (passing, name) => {
    const states = statesOf(graph, passing);
    return names(withAlways(graph, states, [graph.node(name)]).deploy);
  };
  expect([around('', 'a'), around('', 'b'), around('a', 'b')]).toEqual(['early a late', 'early b', 'early b late']);
});

test('a revert takes the deployed dependents first, and says which nobody asked for', () => {
  const { steps, dependents } = planRevert(diamond, statesOf(diamond, 'a b c z'), [node('a')]);
  expect([names(steps), names(dependents)]).toEqual(['c b a', 'c b']);
  expect(planRevert(diamond, statesOf(diamond, 'z'), [node('a')]).steps).toEqual([]);
});

test('nothing is reverted if one step has no Revert, or a receipt that its file does not know', () => {
  const graph = graphOf({ a: table('a'), b: table('b', { needs: 'a', revert: '' }) });
  expect(() => requireRevertible(graph.order, statesOf(graph, 'a b'))).toThrow('cannot revert b; nothing was changed');
  const later = graphOf({ a: table('a', { header: '-- #Once:' }) });
  const ledger = ledgerOf(graph, [receiptRow(later.node('a'))]);
  expect(() => requireRevertible([graph.node('a')], statesOf(graph, 'a', { ledger }))).toThrow('its file has no #Once');
});

test('on any graph, a deploy and a revert leave each deployed migration with all that it needs', () => {
  const some = fc.uniqueArray(fc.nat(7), { maxLength: 3 });
  const property = fc.property(fc.array(some, { minLength: 8, maxLength: 8 }), some, fc.nat(7), (links, before, at) => {
    // The names run against the dependencies, so that their order cannot pass for the plan's.
    const needsOf = (own) => links[own].filter((other) => other > own).map((other) => `m${other}`);
    const graph = graphOf(
      Object.fromEntries(links.map((_, own) => [`m${own}`, table(`m${own}`, { needs: needsOf(own).join(' ') })])),
    );
    const target = graph.node(`m${at}`);
    const deployed = closure(
      before.map((each) => graph.node(`m${each}`)),
      'needs',
    );
    for (const next of planDeploy(graph, statesOf(graph, names(deployed)), [target])) {
      expect([deployed.has(next), next.needs.every((need) => deployed.has(need))]).toEqual([false, true]);
      deployed.add(next);
    }
    expect(deployed.has(target)).toBe(true);
    for (const next of planRevert(graph, statesOf(graph, names(deployed)), [target]).steps) {
      expect([deployed.has(next), next.neededBy.some((later) => deployed.has(later))]).toEqual([true, false]);
      deployed.delete(next);
    }
    expect(deployed.has(target)).toBe(false);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
