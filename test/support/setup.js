import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { KINDS } from './databases.js';
import { COMPILED } from './gomisql.js';
import { privateFolder, startMysql, startPostgres } from './servers.js';

/** A server that does not start fails the whole run; nothing is skipped. */
export default async function setup({ provide }) {
  const folder = privateFolder('tests');
  process.env.TEST_CODE_CACHE = join(folder, 'code-cache');
  execFileSync(process.execPath, [COMPILED, process.env.TEST_CODE_CACHE, '--write-cache']);
  // The library would keep its copies in the user's own cache.
  process.env.XDG_CACHE_HOME = folder;
  const started = await Promise.allSettled([
    KINDS.includes('postgres') && startPostgres(),
    KINDS.includes('mysql') && startMysql(),
  ]);
  const teardown = async () => {
    await Promise.all(started.map(({ value }) => value?.remove?.()));
    rmSync(folder, { recursive: true, force: true });
  };
  const failure = started.find(({ reason }) => reason);
  if (failure) {
    await teardown();
    throw failure.reason;
  }
  const [postgres, mysql] = started.map(({ value }) => ({ folder: value.folder, port: value.port }));
  provide('servers', { sqlite: { folder }, duckdb: { folder }, postgres, mysql });
  return teardown;
}
