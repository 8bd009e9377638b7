// npm run lifetimes -- [--sqlite N] [--postgres N] [--mysql N] [--seed N] [--build dist] [--without once]
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { inspect, parseArgs } from 'node:util';
import { ROOT } from '../support/gomisql.js';
import { PATH } from '../support/programs.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';
import { playLifetimes } from './lifetime.js';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: {
    sqlite: text('300'),
    postgres: text('300'),
    mysql: text('300'),
    duckdb: text('100'),
    seed: text('1'),
    build: text(join(ROOT, 'dist')),
    without: text(''),
  },
});
process.env.PATH = PATH;
const library = createRequire(import.meta.url)(resolve(values.build, 'index.cjs'));
const script = resolve(values.build, 'gomisql.cjs');
const folder = privateFolder('lifetimes');
const START = { sqlite: () => ({ folder }), postgres: startPostgres, mysql: startMysql, duckdb: () => ({ folder }) };

const rows = {};
let findings = 0;
for (const [kind, start] of Object.entries(START)) {
  const seeds = Array.from({ length: Number(values[kind]) }, (_, at) => Number(values.seed) + at);
  if (seeds.length === 0) continue;
  const onNote = ({ seed, kind: what, details, log, files }) => {
    console.error(`${what}: ${kind}, seed ${seed}:`, details);
    if (seeds.length === 1) console.error(inspect(log, { maxArrayLength: null }), `\n${files?.join('\n')}`);
  };
  const server = await start();
  try {
    const { notes, ...counts } = await playLifetimes(seeds, {
      kind,
      server,
      library,
      script,
      folder,
      onNote,
      without: values.without,
    });
    findings += notes.length;
    for (const [what, count] of Object.entries(counts)) rows[what] = { ...rows[what], [kind]: count };
  } finally {
    await server.remove?.();
  }
}
rmSync(folder, { recursive: true, force: true });
console.table(Object.fromEntries(Object.entries(rows).sort()));
process.exitCode = findings > 0 ? 1 : 0;
