import { chmodSync } from 'node:fs';
import { build } from 'esbuild';

const common = { bundle: true, platform: 'node', target: 'node20', format: 'cjs', logLevel: 'warning' };

await build({
  ...common,
  entryPoints: ['gomisql.ts'],
  outfile: 'dist/gomisql.cjs',
  banner: { js: '#!/usr/bin/env node' },
});
await build({ ...common, entryPoints: ['src/index.ts'], outfile: 'dist/index.cjs' });
chmodSync('dist/gomisql.cjs', 0o755);
