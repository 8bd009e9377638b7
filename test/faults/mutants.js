// Builds of gomisql with one safeguard cut out, to show that the campaign can fail.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { ROOT } from '../support/gomisql.js';

const CUTS = {
  lock: [/engine\/execute\.ts$/, /await database\.lock\(/g, 'void ('],
  progress: [/runner\/ranges\.ts$/, /if \(note\) await/g, 'if (false) await'],
  unknown: [/client\/verify\.ts$/, /'unknown'/g, "'fails'"],
};

export async function buildWithout(safeguard, outfile) {
  const [filter, pattern, replacement] = CUTS[safeguard];
  let cuts = 0;
  const load = ({ path }) => {
    const source = readFileSync(path, 'utf8');
    cuts += source.match(pattern)?.length ?? 0;
    return { contents: source.replace(pattern, replacement), loader: 'ts' };
  };
  const plugins = [{ name: 'cut', setup: ({ onLoad }) => onLoad({ filter }, load) }];
  await build({
    entryPoints: [join(ROOT, 'gomisql.ts')],
    outfile,
    bundle: true,
    platform: 'node',
    plugins,
    loader: { '.sh': 'text' },
    logLevel: 'error',
  });
  if (cuts === 0) throw new Error(`the code of the ${safeguard} safeguard has moved`);
}
