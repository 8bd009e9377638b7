import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { SEALS, SERIES_LENGTH, STEP, weightOf } from '../../../src/core/plan/counter.ts';
import { progressText, readProgress } from '../../../src/core/plan/progress.ts';
import { decodeField, encodeField, objectFor, shortHash } from '../../../src/core/plan/receipt.ts';
import { readReceipts, storedWith } from '../../../src/core/plan/stored.ts';

const row = (name, number, state = 'done') => `here gomisql_${name} gomisql 2 ${state} ${name} - abc ${number}`;
const OLD = 'here gomisql_old gomisql 1 done old users@f00:email';

test('any word gives a field and an object that mean nothing to SQL or a shell', () => {
  const property = fc.property(fc.string({ unit: 'grapheme', maxLength: 8 }), (word) => {
    expect(encodeField(word)).toMatch(/^[\w./%-]*$/);
    expect(decodeField(encodeField(word))).toBe(word);
    expect(objectFor(word.repeat(9), '0123abcd')).toMatch(/^gomisql_[a-z0-9_]{0,46}_0123abcd$/);
  });
  fc.assert(property, { seed: 1 });
});

test('a receipt is read with the entries of all its rows and pages', () => {
  const listing = [
    'here gomisql_a_p1 gomisql 2 more gomisql_a z@f3',
    'here gomisql_a gomisql 2 done a 0123abcd abc 7 x@f1@h1',
    'here gomisql_a gomisql 2 done a 0123abcd abc 7 y@f2:email',
  ];
  expect(readReceipts(listing.join('\n')).found).toMatchObject([
    {
      state: 'done',
      id: '0123abcd',
      hash: 'abc',
      number: 7,
      pages: ['gomisql_a_p1'],
      entries: [{ name: 'x', hash: 'h1' }, { name: 'y', part: 'email' }, { name: 'z' }],
    },
  ]);
});

test.each([
  ['of a later release', 'here gomisql_a gomisql 3 done a', 'unreadable'],
  ['whose rows disagree', `${row('a', 1)}\n${row('a', 1, 'begun')}`, 'unreadable'],
  ["that is somebody else's object", 'here gomisql_a a view of ours', 'alien'],
])('a receipt %s is not taken for done', (_, listing, state) => {
  expect(readReceipts(listing).found).toMatchObject([{ state }]);
});

test("the first form is read as today's, and is due to be written again", () => {
  const abroad = `${Buffer.from('app').toString('hex')} gomisql_far gomisql 1 begun far`;
  const { found, outdated } = readReceipts([OLD, abroad, row('new', 1)].join('\n'));
  expect(found).toMatchObject([
    { name: 'old', state: 'done', number: 0, entries: [{ name: 'users', fingerprint: 'f00', part: 'email' }] },
    { name: 'far', state: 'begun', schema: 'app', isMisplaced: true },
    { name: 'new' },
  ]);
  expect([...outdated].map(({ name }) => name)).toEqual(['old', 'far']);
});

test.each([
  ['none is ahead of the counter', [row('a', 1), row('b', 2)], 2, ''],
  ['one is ahead of the counter', [row('a', 1), row('b', 2)], 1, 'b'],
  ['the counter is gone', [row('a', 1), OLD], undefined, 'a'],
  ['two share a number', [row('a', 1), row('b', 1), row('c', 2)], 2, 'a b'],
  ['one is of another series', [row('a', 1), row('b', SERIES_LENGTH + 1)], SERIES_LENGTH + 1, 'a'],
  ['a backup brought back the first form', [OLD, row('a', 1)], 1, 'a'],
  ['one says so', [row('a', 1, 'stale')], 1, 'a'],
])('stale receipts, where %s', (_, rows, counter, expected) => {
  const { stale } = storedWith(readReceipts(rows.join('\n')), counter);
  expect([...stale].map(({ name }) => name).join(' ')).toBe(expected);
});

describe('the seal', () => {
  const receipts = Array.from({ length: 120 }, (_, at) => ({ object: `gomisql_r${at}`, hash: shortHash(`${at}`) }));
  const rowOf = ({ object, hash }, state = 'done') =>
    `here ${object} gomisql 2 ${state} ${object} - ${hash} ${(receipts.findIndex((each) => each.object === object) + 1) * STEP}`;
  const counterFor = (held) => 500 * STEP + (held.reduce((sum, each) => sum + weightOf(each, 'done'), 0) % SEALS);
  const read = (found, held) => storedWith(readReceipts(found.map((each) => rowOf(each)).join('\n')), counterFor(held));

  test('any receipts too many are stale, and any too few are missed', () => {
    const property = fc.property(
      fc.subarray(receipts),
      fc.subarray(receipts, { minLength: 1, maxLength: 49 }),
      (some, odd) => {
        const fewer = some.filter((each) => !odd.includes(each));
        const more = [...fewer, ...odd];
        expect(read(more, more)).toMatchObject({ seal: 'fits', missing: 0, stale: new Set() });
        const stale = [...read(more, fewer).stale].map(({ object }) => object);
        expect(stale).toEqual(expect.arrayContaining(odd.map(({ object }) => object)));
        expect(read(fewer, more).missing).toBe(odd.length);
      },
    );
    fc.assert(property, { seed: 1 });
  });

  test('an unfinished receipt may or may not be in it', () => {
    const [first, second] = receipts;
    const listed = readReceipts(`${rowOf(first)}\n${rowOf(second, 'begun')}`);
    for (const counter of [counterFor([first]), counterFor([first]) + 1, counterFor([first, second])])
      expect(storedWith(listed, counter)).toMatchObject({ missing: 0, stale: new Set() });
  });
});

test.each([
  ['statements 2 stopped aa bb - -', { kind: 'statements', done: 2, stopped: true, hashOfDone: 'aa' }],
  ['statements 0 running aa bb cc 01', { stopped: false, hashWithNext: 'bb', settings: 'cc', before: '01' }],
  ['ranges aa 0 - - -', { kind: 'ranges', key: 'aa', rows: 0, last: undefined }],
  ['ranges aa 500 t6162 t7a a:01,b:02', { rows: 500, last: 't6162', end: 't7a', values: ['a:01', 'b:02'] }],
])('the progress "%s" is read, and written the same', (text, progress) => {
  expect(readProgress(text)).toMatchObject(progress);
  expect(progressText(readProgress(text))).toBe(text);
});

test.each(['', 'statements 2', "ranges aa 5 n1';DROP", 'ranges aa 5 t616'])('"%s" is no progress', (text) => {
  expect(readProgress(text)).toBeUndefined();
});
