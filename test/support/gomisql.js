// Runs the built file as a user would.
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { runInHost } from './hosts.js';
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

/** In a process of its own, which a test can signal. */
export const launch = (args, options) => start(process.execPath, [options?.script ?? SCRIPT, ...args], options);

/** Node reads these only as it starts. */
const OF_NODE = /^(?:NODE_|LANG|LC_|TZ$)/;

/** The same without the `child`. Where that makes no difference, it runs in a process that is started already. */
export function gomisql(args, options = {}) {
  const { cwd = process.cwd(), env = {}, ...more } = options;
  if (Object.keys(more).length > 0 || Object.keys(env).some((name) => OF_NODE.test(name))) return launch(args, options);
  return runInHost(SCRIPT, { args, cwd, env: { PATH, HOME: options.cwd, ...env } });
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
