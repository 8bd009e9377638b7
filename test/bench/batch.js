// npm run bench:batch: a backfill of a million rows in ranges, beside the one UPDATE, each on a durable server.
import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDatabase, SHARED } from '../support/databases.js';
import { launch, writeFiles } from '../support/gomisql.js';
import { once } from '../support/production.js';
import { PATH } from '../support/programs.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';

const [ROWS, SIZE, ROUNDS] = [1_000_000, 5000, 3];
const UPDATE = 'UPDATE orders SET cents = total * 100';
const FILES = {
  'whole/fill.sql': once(`${UPDATE};`),
  'ranges/fill.sql': once(`${UPDATE} WHERE id BETWEEN :'batch_first' AND :'batch_last';`, {
    header: `-- #Batch: orders.id ${SIZE}`,
  }),
};
const thousand = Array.from({ length: 1000 }, (_, at) => `(${at})`).join();
const FILL = `CREATE TABLE n (i integer); INSERT INTO n VALUES ${thousand};
CREATE TABLE orders (id integer PRIMARY KEY, total integer, cents bigint, visits integer, note varchar(60));
INSERT INTO orders SELECT a.i * 1000 + b.i, b.i, NULL, 0, 'a note that is about as long as most' FROM n a, n b ORDER BY 1;`;

/** Changes one row after another, all over the table, until it is told to stop. Gives its longest wait. */
function startWriter(db) {
  const client = spawn(db.backend, db.bare, { env: { PATH }, stdio: ['pipe', 'pipe', 'inherit'] });
  const answers = createInterface({ input: client.stdout })[Symbol.asyncIterator]();
  let isStopped = false;
  const longest = (async () => {
    let most = 0;
    for (let turn = 0; !isStopped; turn++) {
      const started = performance.now();
      client.stdin.write(`UPDATE orders SET visits = visits + 1 WHERE id = ${(turn * 7919 * 13) % ROWS};\nSELECT 1;\n`);
      await answers.next();
      if (turn > 0) most = Math.max(most, performance.now() - started);
      await sleep(5);
    }
    client.stdin.end();
    return most;
  })();
  return () => {
    isStopped = true;
    return longest;
  };
}

async function measure(kind, server, cwd, folder, hasWriter) {
  const db = createDatabase(kind, server);
  db.sql(
    FILL +
      { sqlite: 'PRAGMA journal_mode = wal;', postgres: 'VACUUM ANALYZE; CHECKPOINT;', mysql: 'ANALYZE TABLE orders;' }[
        kind
      ],
  );
  const stopWriter = hasWriter && startWriter(db);
  const started = performance.now();
  const { code, err } = await launch(['-u', db.url, '-p', folder, 'deploy'], { cwd });
  const milliseconds = performance.now() - started;
  const wait = stopWriter && (await stopWriter());
  if (code !== 0 || db.sql('SELECT count(*) FROM orders WHERE cents = total * 100;') !== `${ROWS}`)
    throw new Error(err);
  db.drop();
  return { milliseconds, wait };
}

const median = (runs, field) => runs.map((run) => run[field]).sort((a, b) => a - b)[Math.floor(runs.length / 2)];
const results = {};
for (const kind of SHARED) {
  const cwd = privateFolder('batch');
  writeFiles(cwd, FILES);
  const start = { sqlite: () => ({ folder: cwd }), postgres: startPostgres, mysql: startMysql }[kind];
  const server = await start({ durable: true });
  try {
    const [whole, ranges] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      whole.push(await measure(kind, server, cwd, 'whole'));
      ranges.push(await measure(kind, server, cwd, 'ranges'));
    }
    const [besideWhole, beside] = [
      await measure(kind, server, cwd, 'whole', true),
      await measure(kind, server, cwd, 'ranges', true),
    ];
    results[kind] = {
      'one UPDATE, ms': Math.round(median(whole, 'milliseconds')),
      'ranges, ms': Math.round(median(ranges, 'milliseconds')),
      ratio: (median(ranges, 'milliseconds') / median(whole, 'milliseconds')).toFixed(2),
      'wait beside the UPDATE, ms': Math.round(besideWhole.wait),
      'wait beside ranges, ms': Math.round(beside.wait),
      'two ranges, ms': Math.round((2 * beside.milliseconds * SIZE) / ROWS),
    };
  } finally {
    await server.remove?.();
    rmSync(cwd, { recursive: true, force: true });
  }
}
console.table(results);
