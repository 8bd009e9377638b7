import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** What another version of a client can change, and what one of a server can. The rest is the same code on each. */
const OF_CLIENTS = [
  'core/client/{clients,notices,stopping}',
  'core/databases/*',
  'core/engine/sections',
  'tools/routines/routines',
];
const OF_SERVERS = [
  'tools/routines/*',
  'tools/authoring/{generate,suggest}',
  'tools/catalog/*',
  'tools/scratch/scratch',
  'tools/preflight/*',
];
const OF_NEWEST = ['tools/authoring/{dangers,kept}', 'tools/bundle/bundle', 'core/engine/{blockers,commands,once}'];
/** The campaigns' slices and the other migration tools. */
const OF_FULL = ['*/slice', 'tools/import/real-tools'];

function files({ TEST_DATABASES: set = 'system', TEST_ALL, TEST_FULL }) {
  if (set === 'system' || TEST_ALL) return ['**/*'];
  if (!TEST_FULL) return [...OF_CLIENTS, 'core/engine/{commands,once}', 'tools/authoring/suggest'];
  return [...OF_CLIENTS, ...OF_SERVERS, ...(set.startsWith('mysql-8') ? [] : OF_NEWEST)];
}

const toGlob = (pattern) => `test/${pattern}.test.js`;

/** The largest files start first, so that no long one is left for the end. The campaigns are long, but their files are not. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(/\/(?:slice|real-tools|agreement)\.test/.test(moduleId));
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

/** The source loads a database's folder with `require`, and shell code as text. Only the build can do either. */
const likeTheBuild = {
  name: 'like-the-build',
  transform(code, file) {
    if (file.endsWith('.sh')) return `export default ${JSON.stringify(code)};`;
    if (!file.endsWith('/databases/index.ts')) return undefined;
    const paths = [];
    const body = code.replace(/require\((.*?)\)/g, (_, path) => `folder${paths.push(path)}`);
    return paths.map((path, at) => `import * as folder${at + 1} from ${path};`).join('') + body;
  },
};

export default defineConfig({
  plugins: [likeTheBuild],
  test: {
    include: files(process.env).map(toGlob),
    exclude: ['galera/*', ...(process.env.TEST_FULL ? [] : OF_FULL)].map(toGlob),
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
