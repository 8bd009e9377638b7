import { readFileSync, rmSync, statfsSync } from 'node:fs';
import { KINDS, LACKS_DUCKDB } from './databases.js';
import { privateFolder, startMysql, startPostgres } from './servers.js';

const MEMORY = '/dev/shm';

/** In a container it is mostly tiny, and may not hold programs. */
function hasRoomInMemory() {
  try {
    const { bavail, bsize } = statfsSync(MEMORY);
    return bavail * bsize > 8e9 && !/ \/dev\/shm .*noexec/.test(readFileSync('/proc/mounts', 'utf8'));
  } catch {
    return false;
  }
}

/** A server that does not start fails the whole run. */
export default async function setup({ provide }) {
  if (hasRoomInMemory()) process.env.TMPDIR ??= MEMORY;
  const folder = privateFolder('tests');
  // The library would keep its copies in the user's own cache.
  process.env.XDG_CACHE_HOME = folder;
  const started = await Promise.allSettled([
    KINDS.includes('postgres') && startPostgres(),
    KINDS.includes('mysql') && startMysql(),
  ]);
  const servers = started.flatMap(({ value }) => value || []);
  const teardown = async () => {
    await Promise.all(servers.map((server) => server.remove()));
    rmSync(folder, { recursive: true, force: true });
  };
  // After Ctrl-C there is no teardown, and nothing can be waited for. No listener runs after vitest's own.
  process.prependOnceListener('exit', () => {
    for (const server of servers) void server.stop();
    for (const each of [...servers, { folder }]) rmSync(each.folder, { recursive: true, force: true, maxRetries: 5 });
  });
  const failure = started.find(({ reason }) => reason);
  if (failure) {
    await teardown();
    throw failure.reason;
  }
  const [postgres, mysql] = started.map(({ value }) => ({ folder: value.folder, port: value.port }));
  provide('servers', { sqlite: { folder }, duckdb: { folder }, postgres, mysql });
  return async () => {
    await teardown();
    if (LACKS_DUCKDB) console.warn('DuckDB was left out: put duckdb on the PATH, or micromamba to install it.');
  };
}
