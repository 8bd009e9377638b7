import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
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
