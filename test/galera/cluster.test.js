// Three private MariaDB nodes on loopback: npm run test:galera
import { rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { connect, createDatabase } from '../support/databases.js';
import { gomisql, hasRow, migration, start, table, writeFiles } from '../support/gomisql.js';
import { freePort, prepareMysql, privateFolder, until } from '../support/servers.js';

const cwd = privateFolder('galera');
const servers = [];
const ids = [1, 2, 3, 4];

beforeAll(async () => {
  const ports = await Promise.all(Array.from({ length: 9 }, freePort));
  const at = (index) => `127.0.0.1:${ports[index]}`;
  for (const node of [0, 1, 2]) {
    const options = [
      '--wsrep-on=ON',
      '--wsrep-provider=/usr/lib/galera/libgalera_smm.so',
      '--binlog-format=ROW',
      '--innodb-autoinc-lock-mode=2',
      `--wsrep-node-name=n${node}`,
      `--wsrep-cluster-address=gcomm://${node === 0 ? '' : at(0)}`,
      `--wsrep-node-address=${at(node)}`,
      `--wsrep-sst-receive-address=${at(node + 3)}`,
      `--wsrep-provider-options=gmcast.listen_addr=tcp://${at(node)};ist.recv_addr=${at(node + 6)};gcache.size=16M`,
    ];
    const server = await (await prepareMysql({ options })).start();
    servers.push(server);
    await until(
      () =>
        connect('mysql', server, 'mysql')
          .trySql("SHOW STATUS LIKE 'wsrep_local_state_comment';")
          .stdout.includes('Synced'),
      `node ${node}`,
    );
  }
  const insert = (id) =>
    migration({ needs: 'a', deploy: `INSERT INTO a VALUES (${id});`, verify: hasRow(`a WHERE id = ${id}`) });
  writeFiles(cwd, {
    'migrations/a.sql': table('a'),
    ...Object.fromEntries(ids.map((id) => [`migrations/m${id}.sql`, insert(id)])),
  });
}, 300_000);

afterAll(async () => {
  for (const server of servers.reverse()) await server.remove();
  rmSync(cwd, { recursive: true });
}, 120_000);

async function cluster() {
  const { name } = createDatabase('mysql', servers[0]);
  const nodes = servers.map((server) => connect('mysql', server, name));
  await until(() => nodes.every((node) => node.trySql('SELECT 1;').status === 0), 'the database');
  return { nodes, on: (node, ...args) => gomisql(['-u', nodes[node].url, ...args], { cwd }) };
}

test('a run is refused unless it goes through the named node', { timeout: 60_000 }, async () => {
  const { nodes, on } = await cluster();
  expect(nodes[2].sql("SHOW STATUS LIKE 'wsrep_cluster_size';")).toBe('wsrep_cluster_size|3');
  expect(await on(1, 'deploy')).toMatchObject({ code: 3, err: expect.stringMatching(/Galera.*--cluster-node n1/s) });
  expect(await on(1, 'deploy', '--cluster-node', 'n0')).toMatchObject({
    code: 3,
    err: expect.stringMatching(/node n1 of the cluster, not n0/),
  });
  await on(0, 'bundle', '-o', 'migrate.sh');
  expect(await start('./migrate.sh', ['-a', nodes[0].args.join(' '), 'deploy'], { cwd })).toMatchObject({
    code: 3,
    err: expect.stringMatching(/a cluster/),
  });
  expect(nodes[0].tables()).toEqual([]);
});

test('nine deploys through all nodes apply each migration once', { timeout: 60_000 }, async () => {
  const { nodes, on } = await cluster();
  const results = await Promise.all(
    [0, 1, 2, 0, 1, 2, 0, 1, 2].map((node) => on(node, 'deploy', '--cluster-node', 'n1')),
  );
  expect(results.map(({ code }) => code)).toEqual([3, 0, 3, 3, 0, 3, 3, 0, 3]);
  for (const node of nodes)
    expect(node.rows('SET wsrep_sync_wait = 1; SELECT id FROM a ORDER BY id;').map(Number)).toEqual(ids);
});

test('a node that lags gives no stale verdict', { timeout: 60_000 }, async () => {
  const { nodes, on } = await cluster();
  const release = await nodes[2].hold('FLUSH TABLES WITH READ LOCK;');
  expect(await on(0, 'deploy', '--cluster-node', 'n0')).toMatchObject({ code: 0 });
  expect(nodes[2].tables()).toEqual([]);
  const lagging = await on(2, 'list', '--timeout', '2').finally(release);
  expect([lagging.code, lagging.out]).toEqual([3, expect.not.stringContaining('pending')]);
  await until(() => nodes[2].tables().length > 0, 'the node to catch up');
  expect(await on(2, 'list', '--check')).toMatchObject({ code: 0 });
});
