import { expect, inject, test } from 'vitest';
import * as library from '../../src/index.ts';
import { KINDS } from '../support/databases.js';
import { SCRIPT } from '../support/gomisql.js';
import { tempFolder } from '../support/project.js';
import { playLifetimes } from './lifetime.js';

const play = (kind, seeds, more) =>
  playLifetimes(seeds, {
    kind,
    server: inject('servers')[kind],
    library,
    script: SCRIPT,
    folder: tempFolder(),
    ...more,
  });

test.each(KINDS)('%s stays like its twin through a slice of the lifetime campaign', async (kind) => {
  const tally = await play(kind, kind === 'sqlite' ? [1, 2, 3, 4, 5, 6] : [1, 2]);
  expect(tally).toMatchObject({ wrong: 0, needless: 0, notes: [] });
  expect(tally.migrations).toBeGreaterThan(2 * tally.lifetimes);
});

test('the campaign finds wrong outcomes when the files lose their #Once', async () => {
  expect((await play('sqlite', [1, 2, 3, 4, 5, 6], { without: 'once' })).wrong).toBeGreaterThan(0);
});
