import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** What another version of a client can change, and what one of a server can. The rest is the same code on each. */
const OF_CLIENTS = ['client/{clients,notices,stopping}', 'databases/*', 'engine/sections', 'routines/*'];
const OF_SERVERS = ['authoring/{generate,suggest,whole-catalog}', 'catalog/scratch', 'preflight/*'];
const OF_NEWEST = ['authoring/{dangers,kept}', 'bundle/bundle', 'engine/{blockers,once}'];

function files({ TEST_DATABASES: set = 'system', TEST_ALL }) {
  if (set === 'system' || TEST_ALL) return ['**/*'];
  return [...OF_CLIENTS, ...OF_SERVERS, ...(set.startsWith('mysql-8') ? [] : OF_NEWEST)];
}

/** The largest files start first, so that no long one is left for the end. The campaigns are long, but their files are not. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(/\/(?:slice|real-tools|agreement)\.test/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

export default defineConfig({
  test: {
    include: files(process.env).map((pattern) => `test/${pattern}.test.js`),
    exclude: ['test/galera/**'],
    globalSetup: 'test/support/setup.js',
    // Some files have nothing for some kinds.
    passWithNoTests: !!process.env.TEST_KINDS,
    // These only catch hangs; speed belongs to the benchmark.
    testTimeout: 240_000,
    hookTimeout: 120_000,
    sequence: { sequencer: LongestFirst },
    minWorkers: 1,
    maxWorkers: 3,
  },
});
