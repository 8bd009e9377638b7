import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { build, transform } from 'esbuild';

const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };

/**
 * Node takes longer to compile the whole program than most commands take to run. So the script holds each part that
 * is imported on demand as text, and compiles it on first use.
 */
const LOADER = `const loaded = {};
function load(name) {
  if (!parts[name]) return require(name);
  if (!loaded[name]) {
    loaded[name] = { exports: {} };
    const options = { filename: \`gomisql/\${name}\` };
    require('node:vm').compileFunction(parts[name], ['module', 'require'], options)(loaded[name], load);
  }
  return loaded[name].exports;
}
load('./gomisql.js');
`;

async function embed({ path, text }) {
  const { code } = await transform(text, {
    format: 'cjs',
    target: 'node20',
    supported: { 'dynamic-import': false },
    minifyWhitespace: true,
    legalComments: 'inline',
  });
  return `'./${basename(path)}': ${JSON.stringify(code)},\n`;
}

const split = { entryPoints: ['gomisql.ts'], format: 'esm', splitting: true, outdir: 'dist', write: false };
const parts = await Promise.all((await build({ ...common, ...split })).outputFiles.map(embed));
mkdirSync('dist', { recursive: true });
writeFileSync('dist/gomisql.cjs', `#!/usr/bin/env node\nconst parts = {\n${parts.join('')}};\n${LOADER}`, {
  mode: 0o755,
});
await build({ ...common, format: 'cjs', entryPoints: ['src/index.ts'], outfile: 'dist/index.cjs' });
execFileSync(process.execPath, ['dist/gomisql.cjs', 'man', '-q', '-o', 'dist/gomisql.1']);
