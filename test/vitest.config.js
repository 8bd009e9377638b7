import { defineConfig } from 'vitest/config';

/** What another version of a client can change, and what one of a server can. The rest is the same code on each. */
const OF_CLIENTS = ['client/{clients,notices,stopping}', 'databases/*', 'engine/sections', 'routines/*'];
const OF_SERVERS = ['authoring/{generate,suggest,whole-catalog}', 'catalog/scratch', 'preflight/*'];
const OF_NEWEST = ['authoring/{dangers,kept}', 'bundle/bundle', 'engine/{blockers,once}'];

function files({ TEST_DATABASES: set = 'system', TEST_ALL }) {
  if (set === 'system' || TEST_ALL) return ['**/*'];
  return [...OF_CLIENTS, ...OF_SERVERS, ...(set.startsWith('mysql-8') ? [] : OF_NEWEST)];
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
    minWorkers: 1,
    maxWorkers: 3,
  },
});
