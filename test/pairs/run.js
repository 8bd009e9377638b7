// npm run pairs -- [--sqlite N] [--postgres N] [--mysql N] [--seed N] [--build dist]
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT } from '../support/gomisql.js';
import { PATH } from '../support/programs.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';
import { playPairs } from './pair.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    sqlite: text('1000'),
    postgres: text('500'),
    mysql: text('500'),
    duckdb: text('200'),
    seed: text('1'),
    build: text(join(ROOT, 'dist')),
  },
});
process.env.PATH = PATH;
const library = createRequire(import.meta.url)(resolve(values.build, 'index.cjs'));
const folder = privateFolder('pairs');
const START = { sqlite: () => ({ folder }), postgres: startPostgres, mysql: startMysql, duckdb: () => ({ folder }) };

const rows = {};
let silent = 0;
for (const [kind, start] of Object.entries(START)) {
  const seeds = Array.from({ length: Number(values[kind]) }, (_, at) => Number(values.seed) + at);
  if (seeds.length === 0) continue;
  const onNote = ({ seed, outcome, details, log }) => {
    console.error(`${outcome}: ${kind}, seed ${seed}, ${log[0]}:\n${details}`);
    if (seeds.length === 1) console.error(log.join('\n----\n'));
  };
  const server = await start();
  try {
    const { notes: _, ...counts } = await playPairs(seeds, { kind, server, library, folder, onNote });
    silent += counts.silent;
    for (const [what, count] of Object.entries(counts)) rows[what] = { ...rows[what], [kind]: count };
  } finally {
    await server.remove?.();
  }
}
rmSync(folder, { recursive: true, force: true });
console.table(Object.fromEntries(Object.entries(rows).sort()));
process.exitCode = silent > 0 ? 1 : 0;
