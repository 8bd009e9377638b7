// Each fault starts at once and returns what ends it.
import { chmodSync } from 'node:fs';
import { childrenOf } from '../support/gomisql.js';

function toggle({ db }, on, off) {
  db.sql(on);
  return () => db.sql(off);
}

function withMode({ db }, mode) {
  chmodSync(db.file, mode);
  return () => chmodSync(db.file, 0o666);
}

const readOnly = (value) => `SET default_transaction_read_only = off;
ALTER SYSTEM SET default_transaction_read_only = ${value}; SELECT pg_reload_conf();`;

const EVERYWHERE = {
  'kill gomisql': ({ child }) => void child.kill('SIGKILL'),
  'signal gomisql': ({ child, pick }) => void child.kill(pick(['SIGINT', 'SIGTERM'])),
  'kill a client'({ child, pick }) {
    const victim = child.exitCode === null && pick(childrenOf(child.pid));
    try {
      if (victim) process.kill(victim.pid, 'SIGKILL');
    } catch {
      // It had just ended.
    }
  },
  'hold a lock': ({ db }) => db.hold(db.lockTable('ledger')),
};

const stopServer =
  (signal) =>
  async ({ server }) => {
    await server.stop(signal);
    return () => server.start();
  };

const ON_SERVERS = {
  'kill the server': stopServer('SIGKILL'),
  'restart the server': stopServer(),
  'drop all connections': ({ proxy }) => proxy.cut(),
  'end one connection'({ db, pick }) {
    const id = pick(db.rows(db.listConnections));
    if (id) db.trySql(db.disconnect(id));
  },
  'revoke a grant'(trial) {
    const on = trial.db.kind === 'mysql' ? `${trial.db.name}.*` : 'ledger';
    return toggle(trial, `REVOKE SELECT ON ${on} FROM app;`, `GRANT SELECT ON ${on} TO app;`);
  },
};

export const FAULTS = {
  duckdb: EVERYWHERE,
  sqlite: {
    ...EVERYWHERE,
    'revoke a grant': (trial) => withMode(trial, 0),
    'make it read-only': (trial) => withMode(trial, 0o444),
  },
  postgres: {
    ...EVERYWHERE,
    ...ON_SERVERS,
    'make it read-only': (trial) => toggle(trial, readOnly('on'), readOnly('off')),
  },
  mysql: {
    ...EVERYWHERE,
    ...ON_SERVERS,
    'make it read-only': (trial) => toggle(trial, 'SET GLOBAL read_only = 1;', 'SET GLOBAL read_only = 0;'),
  },
};
