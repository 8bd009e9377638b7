import { expect, inject, test } from 'vitest';
import * as library from '../../src/index.ts';
import { KINDS } from '../support/databases.js';
import { tempFolder } from '../support/project.js';
import { playPairs } from './pair.js';

const play = (kind, count, more) => {
  const seeds = Array.from({ length: count }, (_, at) => at + 1);
  return playPairs(seeds, { kind, server: inject('servers')[kind], library, folder: tempFolder(), ...more });
};

test.each(KINDS)('%s keeps its rows through a slice of the pair campaign', async (kind) => {
  const count = kind === 'sqlite' ? 30 : 10;
  expect(await play(kind, count)).toMatchObject({ reached: count, notes: [] });
});

test('the campaign finds silent changes when no consent is asked', async () => {
  const generate = (options) => library.generate({ ...options, allowDrop: true });
  expect((await play('sqlite', 30, { library: { ...library, generate } })).silent).toBeGreaterThan(0);
});
