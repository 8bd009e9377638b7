// Runs the built file as a user would.
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PATH } from './programs.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const SCRIPT = join(ROOT, 'dist/gomisql.cjs');

/** A promise of `{code, out, err}` that also has the `child`, and what it has `printed` so far. */
export function start(command, args, { cwd, env, ...options } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: { PATH, HOME: cwd, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  const printed = { out: '', err: '' };
  for (const [name, stream] of [
    ['out', child.stdout],
    ['err', child.stderr],
  ]) {
    stream.setEncoding('utf8').on('data', (chunk) => {
      printed[name] += chunk;
    });
  }
  const done = new Promise((resolve) =>
    child.once('close', (code, signal) => resolve({ code: code ?? signal, ...printed })),
  );
  return Object.assign(done, { child, printed });
}

export const COMPILED = join(ROOT, 'test/support/compiled.cjs');

/** The suite's setup names a cache of the script's compiled code. */
export function gomisql(args, options) {
  const cache = process.env.TEST_CODE_CACHE;
  const script = options?.script ?? SCRIPT;
  return start(process.execPath, [...(cache && script === SCRIPT ? [COMPILED, cache] : [script]), ...args], options);
}

export function writeFiles(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

export function migration({ needs, supersedes, header, deploy, verify, revert }) {
  const parts = [
    '-- #Comments: keep',
    needs && `-- #Dependencies: ${needs}`,
    supersedes && `-- #Supersedes: ${supersedes}`,
    header,
    `-- #Deploy:\n${deploy}`,
    verify && `-- #Verify:\n${verify}`,
    revert && `-- #Revert:\n${revert}`,
  ];
  return `${parts.filter(Boolean).join('\n')}\n`;
}

export const table = (name, more) =>
  migration({
    deploy: `CREATE TABLE ${name} (id integer);`,
    verify: `SELECT id FROM ${name} WHERE 1=0;`,
    revert: `DROP TABLE ${name};`,
    ...more,
  });

export const hasRow = (source) => `SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM ${source});`;

/** The processes that one of ours has started. Linux only. */
export function childrenOf(pid) {
  const read = (path) => {
    try {
      return readFileSync(path, 'utf8').trim();
    } catch {
      return '';
    }
  };
  const ids = read(`/proc/${pid}/task/${pid}/children`).split(' ').filter(Boolean);
  return ids.map((id) => ({ pid: Number(id), name: read(`/proc/${id}/comm`) }));
}
