// The programs that are timed.
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { resolveBinary } from 'dbmate';
import { ROOT, SCRIPT } from '../support/gomisql.js';
import { timed } from './measure.js';

export const node = () => timed([process.execPath, '-e', '0']);
export const gomisql = (url, cwd, ...args) => timed([process.execPath, SCRIPT, '-u', url, ...args], { cwd });
export const bare = (db, cwd, file, more = []) => timed([db.backend, ...db.bare, ...more], { input: join(cwd, file) });
/** Its MySQL driver would pass `sslmode` to the server. */
const forDbmate = (url) => (url.startsWith('mysql') ? url.replace(/[?&]sslmode=disable$/, '') : url);
export const dbmate = (url, cwd, command = 'up') =>
  timed(
    [
      resolveBinary(),
      '-u',
      forDbmate(url),
      '-d',
      'dbmate',
      '--no-dump-schema',
      '--migrations-table',
      'dbmate_applied',
      command,
    ],
    { cwd },
  );

export const sqitch = (db, cwd, args, env) =>
  timed(['sqitch', ...args, db.tcpUrl().replace('postgres', 'db:pg')], {
    cwd: join(cwd, 'sqitch'),
    env: { SQITCH_FULLNAME: 'bench', SQITCH_EMAIL: 'bench@example.com', ...env },
  });

export async function withUsage(db, cwd, ...command) {
  const result = await timed(
    [process.execPath, '-r', join(ROOT, 'test/bench/usage.cjs'), SCRIPT, '-u', db.url, ...command],
    { cwd },
  );
  return { ...result, ...JSON.parse(result.err.split('\n').at(-1)) };
}

/** The CPU seconds of `migrate.sh`: with all that it starts, and without the clients. */
export async function bundleUsage(db, cwd, command) {
  const client = `./${{ sqlite: 'sqlite3', postgres: 'psql', mysql: 'mysql', duckdb: 'duckdb' }[db.kind]}`;
  // Unlike dash, bash gives times to the millisecond.
  writeFileSync(join(cwd, client), `#!/bin/bash\n${basename(client)} "$@"\ntimes >>clients.txt\n`, { mode: 0o755 });
  writeFileSync(join(cwd, 'clients.txt'), '');
  const words = ['-q', '-b', client, '-a', db.args.join(' '), command];
  const { out } = await timed(['bash', '-ec', 'dash migrate.sh "$@" >/dev/null; times', 'bash', ...words], { cwd });
  const seconds = (text) =>
    [...text.matchAll(/(\d+)m([\d.]+)s/g)].reduce((sum, [, m, s]) => sum + m * 60 + Number(s), 0);
  const all = seconds(out);
  return { all, own: all - seconds(readFileSync(join(cwd, 'clients.txt'), 'utf8')) };
}

/** One open connection of each server's usual driver, and the query of the benchmark's routine on it. */
export const DRIVERS = {
  async postgres(db) {
    const client = new (await import('pg')).default.Client(db.tcpUrl());
    await client.connect();
    const call = async () => (await client.query('SELECT id, nick FROM users WHERE id = $1', [1])).rows;
    return { call, end: () => client.end() };
  },
  async mysql(db) {
    const client = await (await import('mysql2/promise')).createConnection(forDbmate(db.tcpUrl()));
    const call = async () => (await client.query('SELECT id, nick FROM users WHERE id = ?', [1]))[0];
    return { call, end: () => client.end() };
  },
};
