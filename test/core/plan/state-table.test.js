import { expect, test } from 'vitest';
import { FACTS, RULES, ruleFor } from '../../../src/core/plan/state-table.ts';

const VALUES = {
  record: [
    'none',
    'own',
    'edited',
    'similar',
    'stale',
    'begun',
    'paused',
    'undoing',
    'running',
    'unreadable',
    'listed',
    'failed',
    'part',
  ],
  verdict: ['passes', 'fails', 'none', 'unproven', 'unknown'],
  file: ['plain', 'once', 'id', 'imported', 'changed'],
  later: ['none', 'supersedes', 'bypassed', 'names', 'depends', 'removes', 'unrecorded', 'unreadable', 'missing'],
};
const ALL = FACTS.reduce(
  (all, fact) => all.flatMap((facts) => VALUES[fact].map((value) => ({ ...facts, [fact]: value }))),
  [{}],
);

/** The record, the verdict, the file and the later migrations; then the state, and its cause. */
const CASES = [
  ['unreadable passes once none', 'unknown'],
  ['running fails id none', 'running'],
  ['failed passes imported none', 'drifted', 'failed'],
  ['own none changed none', 'always'],
  ['edited none changed none', 'pending'],
  ['begun passes id supersedes', 'drifted', 'begun'],
  ['paused passes id none', 'drifted', 'paused'],
  ['undoing fails once depends', 'drifted', 'undoing'],
  ['edited passes id none', 'drifted', 'edited'],
  ['part passes id none', 'drifted', 'part way'],
  ['none fails plain supersedes', 'superseded'],
  ['own unknown id none', 'unknown'],
  ['stale passes id none', 'drifted', 'stale'],
  ['own fails once none', 'drifted', 'changed'],
  ['own none id none', 'deployed'],
  ['none unproven once none', 'drifted', 'unproven'],
  ['none passes plain none', 'deployed'],
  ['similar none once none', 'drifted', 'similar'],
  ['none passes id none', 'drifted', 'hotfix'],
  ['none passes once none', 'deployed'],
  ['none none id bypassed', 'drifted', 'bypassed'],
  ['none none imported unrecorded', 'drifted', 'unrecorded'],
  ['none none imported depends', 'deployed'],
  ['none none id names', 'drifted', 'merged'],
  ['none none once depends', 'drifted', 'skipped'],
  ['none fails id depends', 'drifted', 'skipped'],
  ['none fails plain removes', 'drifted', 'removed'],
  ['none fails plain depends', 'drifted', 'lost'],
  ['none fails plain unreadable', 'unknown'],
  ['none none once missing', 'drifted', 'missing'],
  ['none none id none', 'pending'],
];
const factsIn = (text) => Object.fromEntries(text.split(' ').map((value, at) => [FACTS[at], value]));

test.each(CASES)('%s is %s', (...[text, state, cause]) => {
  const rule = ruleFor(factsIn(text));
  expect([rule.state, rule.cause]).toEqual([state, typeof cause === 'string' ? cause : undefined]);
});

test('each row decides one of those cases', () => {
  expect(CASES.map(([text]) => RULES.indexOf(ruleFor(factsIn(text))))).toEqual([...RULES.keys()]);
});

test('a Deploy runs only where nothing at all says that it may have run', () => {
  const pending = ALL.filter((facts) => facts.file !== 'changed' && ruleFor(facts).state === 'pending');
  const seen = (fact) => [...new Set(pending.map((facts) => facts[fact]))];
  expect([seen('record'), seen('verdict'), seen('later')]).toEqual([['none'], ['fails', 'none'], ['none', 'missing']]);
});

test('a file with an id is deployed only by a record of its own', () => {
  const deployed = ALL.filter((facts) => facts.file === 'id' && ruleFor(facts).state === 'deployed');
  expect([...new Set(deployed.map(({ record }) => record))]).toEqual(['own', 'listed']);
});
