// npm run lifetimes -- [--sqlite N] [--postgres N] [--mysql N] [--seed N] [--library dist/index.cjs] [--without once]
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT } from '../support/gomisql.js';
import { PATH } from '../support/programs.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';
import { playLifetimes } from './lifetime.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    sqlite: text('900'),
    postgres: text('50'),
    mysql: text('50'),
    seed: text('1'),
    library: text(join(ROOT, 'dist/index.cjs')),
    without: text(''),
  },
});
process.env.PATH = PATH;
const library = createRequire(import.meta.url)(resolve(values.library));
const folder = privateFolder('lifetimes');
const START = { sqlite: () => ({ folder }), postgres: startPostgres, mysql: startMysql };

const tallies = {};
for (const [kind, start] of Object.entries(START)) {
  const seeds = Array.from({ length: Number(values[kind]) }, (_, at) => Number(values.seed) + at);
  if (seeds.length === 0) continue;
  const server = await start();
  try {
    const { notes, ...counts } = await playLifetimes(seeds, { kind, server, library, folder, without: values.without });
    for (const { files, ...note } of notes.slice(0, 3)) console.error(kind, note, `\n${files?.join('\n')}`);
    tallies[kind] = counts;
  } finally {
    await server.remove?.();
  }
}
rmSync(folder, { recursive: true, force: true });
console.table(tallies);
process.exitCode = Object.values(tallies).some(({ wrong, needless }) => wrong + needless > 0) ? 1 : 0;
