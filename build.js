import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

/** Ordinary JavaScript, in which each source file keeps its name as a comment, so that it can be audited. */
async function bundle(entry, outfile, firstLine) {
  const options = { bundle: true, platform: 'node', target: 'node20', format: 'cjs', logLevel: 'warning' };
  // A module that is loaded late is then required like any other.
  options.supported = { 'dynamic-import': false };
  const { metafile } = await build({ ...options, entryPoints: [entry], outfile, metafile: true });
  const code = readFileSync(outfile, 'utf8').replaceAll('/* @__PURE__ */ ', '');
  // Node reads a file that is all ASCII several times as fast.
  const notices = licences(Object.keys(metafile.inputs)).replace(
    /[^\n -~]/gu,
    (letter) => `&#${letter.codePointAt(0)};`,
  );
  writeFileSync(outfile, `${firstLine}${code}\n${notices}`);
}

function licences(inputs) {
  const packages = inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []);
  const texts = ['.', ...new Set(packages.sort())].map((folder) => {
    const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    if (!file) throw new Error(`${name} has no licence file`);
    return `${name} ${version}\n\n${readFileSync(`${folder}/${file}`, 'utf8').trim()}`;
  });
  const text = ['The licences of this file and of what it bundles', ...texts].join('\n\n----\n\n');
  return `${text.replace(/\r/g, '').replace(/^/gm, '// ')}\n`;
}

await bundle('gomisql.ts', 'dist/gomisql.cjs', '#!/usr/bin/env node\n');
await bundle('src/index.ts', 'dist/index.cjs', '');
chmodSync('dist/gomisql.cjs', 0o755);
execFileSync(process.execPath, ['dist/gomisql.cjs', 'man', '-q', '-o', 'dist/gomisql.1']);
