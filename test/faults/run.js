// npm run faults -- [--count N] [--seed N] [--build dist] [--without lock|unknown|progress]
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { KINDS } from '../support/databases.js';
import { ROOT } from '../support/gomisql.js';
import { campaign } from './campaign.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: { count: text('150'), seed: text('1'), without: text(''), build: text(join(ROOT, 'dist')) },
});
const options = {
  count: Number(values.count),
  seed: Number(values.seed),
  without: values.without,
  build: resolve(values.build, 'gomisql.cjs'),
};
const tallies = await Promise.all(KINDS.map((kind) => campaign(kind, options)));

if (!values.without) for (const note of tallies.flatMap(({ notes }) => notes)) console.error(note);
console.table(Object.fromEntries(tallies.map(({ notes, ...counts }, at) => [KINDS[at], counts])));
const found = tallies.some(({ notes }) => notes.length > 0);
// Without a safeguard, it is finding nothing that is wrong.
process.exitCode = found === Boolean(values.without) ? 0 : 1;
