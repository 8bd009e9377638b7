// Private PostgreSQL and MySQL or MariaDB servers, each in a temporary folder and on a socket in it.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { chmodSync, chownSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MYSQL_BASE, MYSQL_CLIENT, ORACLE_SERVER, PATH, WITHOUT_TLS } from './programs.js';

/** Neither server runs as root. */
export const unprivileged = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};

export function privateFolder(prefix) {
  const folder = mkdtempSync(join(tmpdir(), `gomisql-${prefix}-`));
  chmodSync(folder, 0o755);
  if (unprivileged.uid) chownSync(folder, unprivileged.uid, unprivileged.gid);
  return folder;
}

export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function until(condition, what, seconds = 60) {
  for (const deadline = Date.now() + seconds * 1000; !(await condition()); await sleep(25)) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

/** A process that can be started, stopped and killed again and again. */
export function daemon({ folder, port, command, args, probe, env, stopSignal = 'SIGTERM' }) {
  let child;
  let exited;
  const options = { ...unprivileged, cwd: folder, env: { PATH, HOME: folder, ...env } };
  const server = {
    folder,
    port,
    async start(...more) {
      const deadline = Date.now() + 90_000;
      for (;;) {
        child = spawn(command, [...args, ...more], { ...options, stdio: 'ignore', detached: true });
        let over = false;
        exited = new Promise((resolve) => child.once('close', resolve)).then(() => {
          over = true;
        });
        await until(
          () => over || spawnSync(probe[0], probe.slice(1), { env: options.env, stdio: 'ignore' }).status === 0,
          command,
          90,
        );
        if (!over) return server;
        // After a kill, the old server's children may still hold its files.
        if (Date.now() > deadline)
          throw new Error(`${command} did not start: ${readFileSync(join(folder, 'server.log'), 'utf8').slice(-2000)}`);
        await sleep(200);
      }
    },
    async stop(signal = stopSignal) {
      child.kill(signal);
      await exited;
    },
    async remove() {
      await server.stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return server;
}

const setUp = (folder, command, args) =>
  execFileSync(command, args, {
    ...unprivileged,
    cwd: folder,
    env: { PATH, HOME: folder, TMPDIR: folder },
    stdio: 'pipe',
  });

/** `durable` keeps fsync on, for benchmarks. The user `admin` needs no password; all others do. */
export async function startPostgres({ durable = false } = {}) {
  const folder = privateFolder('postgres');
  const port = await freePort();
  const data = join(folder, 'data');
  setUp(folder, 'initdb', ['-D', data, '-U', 'admin', '-E', 'UTF8', '--locale=C', '--no-sync']);
  const rules = [
    'local all admin trust',
    'host all admin 127.0.0.1/32 trust',
    'local all all md5',
    'host all all 127.0.0.1/32 md5',
  ];
  writeFileSync(join(data, 'pg_hba.conf'), `${rules.join('\n')}\n`);
  const settings = {
    listen_addresses: '127.0.0.1',
    fsync: durable ? 'on' : 'off',
    wal_level: 'logical',
    max_logical_replication_workers: 12,
    max_worker_processes: 24,
    wal_retrieve_retry_interval: 50,
    logging_collector: 'on',
    log_directory: folder,
    log_filename: 'server.log',
  };
  const args = [
    '-D',
    data,
    '-k',
    folder,
    '-p',
    `${port}`,
    ...Object.entries(settings).flatMap(([name, value]) => ['-c', `${name}=${value}`]),
  ];
  const probe = ['psql', '-Xw', '-h', folder, '-p', `${port}`, '-U', 'admin', '-c', 'SELECT 1', 'postgres'];
  // Messages go by a locale's name alone, so a copy of the plain one lets a test ask for German.
  for (const name of ['C.utf8', 'de_DE.UTF-8'])
    cpSync('/usr/lib/locale/C.utf8', join(folder, 'locales', name), { recursive: true });
  const env = { LOCPATH: join(folder, 'locales') };
  return daemon({ folder, port, command: 'postgres', args, probe, env, stopSignal: 'SIGINT' }).start();
}

/** Oracle's MySQL or MariaDB, as the set of programs has it. Neither offers TLS. `root` needs no password. */
export async function prepareMysql({ durable = false, options = [] } = {}) {
  const folder = privateFolder('mysql');
  const port = await freePort();
  const socket = join(folder, 'socket');
  mkdirSync(join(folder, 'tmp'), { mode: 0o777 });
  chmodSync(join(folder, 'tmp'), 0o777);
  const common = [
    '--no-defaults',
    ...(MYSQL_BASE ? [`--basedir=${MYSQL_BASE}`] : []),
    `--datadir=${join(folder, 'data')}`,
    `--tmpdir=${join(folder, 'tmp')}`,
  ];
  const args = [
    ...common,
    `--socket=${socket}`,
    `--port=${port}`,
    '--bind-address=127.0.0.1',
    '--skip-name-resolve',
    `--log-error=${join(folder, 'server.log')}`,
    '--character-set-server=utf8mb4',
    '--max-allowed-packet=256M',
    ...(durable ? [] : ['--innodb-flush-log-at-trx-commit=2']),
    ...(ORACLE_SERVER ? installOracle(folder, common, durable) : installMariadb(folder, common, durable)),
    ...options,
  ];
  const probe = [
    MYSQL_CLIENT,
    '--no-defaults',
    WITHOUT_TLS,
    `--socket=${socket}`,
    '-uroot',
    '-e',
    'SELECT 1 FROM mysql.user',
  ];
  return daemon({ folder, port, command: ORACLE_SERVER ? 'mysqld' : 'mariadbd', args, probe });
}

/** Each of these two returns its server's own options. */
function installMariadb(folder, common, durable) {
  const log = '--innodb-log-file-size=32M';
  setUp(folder, 'mariadb-install-db', [...common, log, '--auth-root-authentication-method=normal', '--skip-test-db']);
  return [log, '--skip-ssl', ...(durable ? [] : ['--skip-sync-frm', '--debug-no-sync'])];
}

function installOracle(folder, common, durable) {
  const accounts = join(folder, 'accounts.sql');
  writeFileSync(accounts, "CREATE USER root@'127.0.0.1';\nGRANT ALL ON *.* TO root@'127.0.0.1' WITH GRANT OPTION;\n");
  setUp(folder, 'mysqld', [...common, '--initialize-insecure', `--init-file=${accounts}`]);
  const quick = ['--innodb-flush-method=nosync', '--innodb-doublewrite=OFF', '--performance-schema=OFF'];
  return ['--mysqlx=OFF', '--skip-log-bin', '--tls-version=', '--secure-file-priv=NULL', ...(durable ? [] : quick)];
}

export async function startMysql(options) {
  return (await prepareMysql(options)).start();
}
