import { expect, test } from 'vitest';
import { KINDS } from '../support/databases.js';
import { campaign } from './campaign.js';

test.concurrent.each(KINDS)('%s survives a slice of the fault campaign', async (kind) => {
  const tally = await campaign(kind, { count: 12, seed: 7 });
  expect(tally).toMatchObject({ faults: 12, twice: 0, falseSuccess: 0, hangs: 0, notes: [] });
  expect(tally.stopped).toBeGreaterThan(0);
});
