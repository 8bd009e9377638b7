import { chmodSync, copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { createDatabase } from '../support/databases.js';
import { gomisql, hasRow, migration, SCRIPT, start, writeFiles } from '../support/gomisql.js';
import { startProxy } from '../support/proxy.js';
import { privateFolder, startMysql, startPostgres, unprivileged } from '../support/servers.js';
import { FAULTS } from './faults.js';
import { filesFor, partsIn, resume, TABLES } from './in-parts.js';
import { buildWithout } from './mutants.js';

const IDS = Array.from({ length: 12 }, (_, at) => at + 1);
/** In place of flags, it runs the bundle. */
const BUNDLE = 'bundle';
const HANG_MS = 60_000;
const makesTable = (id) => id % 4 === 0;
const skipsTransaction = (id) => id % 4 === 1;
/** One in a transaction, one outside, and one that makes a table. */
const isOnce = (id) => id > 4 && id % 3 === 0;

/** Each Deploy adds a row to a table without a key, so one that ran twice shows. The first four have run already. */
function workload(db) {
  const file = (id) =>
    migration({
      needs: id > 6 ? `m${id - 2}` : '',
      header: `${skipsTransaction(id) ? '-- #Transaction: off\n' : ''}${isOnce(id) ? '-- #Once:' : ''}`,
      deploy: `${makesTable(id) ? `CREATE TABLE t${id} (id integer);\n` : ''}${db.file ? '' : `${db.sleep(0.01)}\n`}INSERT INTO ledger VALUES (${id});`,
      verify: !isOnce(id) && hasRow(`ledger WHERE id = ${id}`),
    });
  return { ...filesFor(db), ...Object.fromEntries(IDS.map((id) => [`migrations/m${id}.sql`, file(id)])) };
}

function prepare(kind, server) {
  const db = createDatabase(kind, server);
  db.sql(
    `CREATE TABLE ledger (id integer); INSERT INTO ledger VALUES (1), (2), (3), (4); CREATE TABLE t4 (id integer);
${TABLES}`,
  );
  if (db.file) chmodSync(db.file, 0o666);
  else if (kind === 'mysql') db.sql(`GRANT SELECT, INSERT, UPDATE, CREATE, ALTER, DROP ON ${db.name}.* TO app;`);
  else db.sql('GRANT SELECT, INSERT, UPDATE ON ledger, amounts, steps TO app; GRANT CREATE ON SCHEMA public TO app;');
  return db;
}

/** Injects `count` faults, each while a run is alive, and counts what came of them. */
export async function campaign(kind, { count, seed, without, build = SCRIPT }) {
  const cwd = privateFolder('faults');
  const TMPDIR = join(cwd, 'tmp');
  mkdirSync(TMPDIR);
  chmodSync(TMPDIR, 0o777);
  const script = join(cwd, 'gomisql.cjs');
  if (without) await buildWithout(without, script);
  else copyFileSync(build, script);
  const server = (await { postgres: startPostgres, mysql: startMysql }[kind]?.()) ?? { folder: cwd };
  const proxy = server.port && (await startProxy(server.port));
  const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 50 * count + 100 });
  const random = () => numbers.pop() / 1e6;
  const pick = (list) => list[Math.floor(random() * list.length)];
  const tally = {
    faults: 0,
    bundled: 0,
    stopped: 0,
    twice: 0,
    falseSuccess: 0,
    hangs: 0,
    unfinished: 0,
    amidPlainFile: 0,
    amidRanges: 0,
    resumed: 0,
    resumedAfterAsking: 0,
    notes: [],
  };

  let current;
  const launch = async (db, flags, onStart, command = 'deploy') => {
    const url = proxy ? db.tcpUrl('app:pw', proxy.port) : db.url;
    // File modes do not bind root.
    const options = { cwd, script, env: { TMPDIR }, ...(db.file && unprivileged) };
    const args = proxy ? db.argsAs('app', proxy.port) : db.args;
    const run = flags.includes(BUNDLE)
      ? start('dash', ['migrate.sh', '-a', args.join(' '), 'deploy', '--lock-wait', '50'], options)
      : gomisql(['-u', url, command, '--lock-wait', '50', ...flags], options);
    onStart?.(run.child);
    const timer = setTimeout(() => {
      tally.hangs++;
      tally.notes.push({ hang: run.printed, flags, fault: current });
      run.child.kill('SIGKILL');
      // A process that it left behind would hold these open.
      for (const stream of [run.child.stdout, run.child.stderr]) stream.destroy();
    }, HANG_MS);
    return run.finally(() => clearTimeout(timer));
  };
  const ledger = (db) => db.rows('SELECT id FROM ledger;').map(Number);
  const complete = (db) => new Set(ledger(db)).size === IDS.length && partsIn(db).isComplete;

  const durations = {};
  const trial = async (name) => {
    current = name;
    const db = prepare(kind, server);
    const mode = pick([[], [], ['--isolate'], proxy ? ['--jobs', '3'] : [], [BUNDLE]]);
    const flags = [...mode, ...pick([[], ['--lock-timeout', '0.05']])];
    const runner = flags.includes(BUNDLE) ? BUNDLE : 'node';
    let child;
    const runs = [
      launch(db, flags, (started) => {
        child = started;
      }),
    ];
    if (random() < 0.3) runs.push(launch(db, flags));
    const started = Date.now();
    await Promise.race([sleep(random() * durations[runner]), runs[0]]);
    const struck = child.exitCode === null;
    // A run takes more or less time with the load on the machine.
    durations[runner] = struck ? durations[runner] * 1.02 : Date.now() - started;
    const end = struck ? await FAULTS[kind][name]({ db, server, proxy, child, pick }) : undefined;
    if (end) await sleep(random() * 400);
    await end?.();
    const first = await Promise.all(runs);
    let lied = first.some(({ code }) => code === 0) && !complete(db);
    const amidRanges = partsIn(db).isAmidRanges;
    const second = await launch(db, []);
    const doneOf = (name) => {
      const id = Number(name.slice(1));
      if (!id) return partsIn(db).stepsDone(name);
      return Number(db.tables().includes(`t${id}`)) + (ledger(db).includes(id) ? (db.file ? 1 : 2) : 0);
    };
    const operate = (command, ...more) => launch(db, more, undefined, command);
    const third = second.err.includes('is partly applied') ? await resume(operate, doneOf) : undefined;
    lied ||= (third ?? second).code === 0 && !complete(db);
    const rows = ledger(db);
    const bad = {
      twice: new Set(rows).size < rows.length || partsIn(db).twice,
      falseSuccess: lied,
      unfinished: (third ?? second).code !== 0,
    };
    for (const [key, value] of Object.entries({
      faults: struck,
      bundled: struck && runner === BUNDLE,
      stopped: first[0].code !== 0,
      amidPlainFile: /(?:early|late|m8) is partly applied/.test(second.err),
      amidRanges,
      resumed: !!third && !third.asked,
      resumedAfterAsking: !!third?.asked,
      ...bad,
    }))
      tally[key] += Number(value);
    if (Object.values(bad).includes(true)) tally.notes.push({ name, flags, rows, first, second, third });
    db.drop();
  };

  try {
    const sample = createDatabase(kind, server);
    if (proxy) sample.sql(sample.createUser('app', 'pw'));
    writeFiles(cwd, workload(sample));
    await gomisql(['-b', kind, 'bundle', '-qo', 'migrate.sh'], { cwd, script });
    for (const [runner, flags] of Object.entries({ node: [], [BUNDLE]: [BUNDLE] })) {
      const db = prepare(kind, server);
      const started = Date.now();
      const calm = await launch(db, flags);
      durations[runner] = Date.now() - started;
      if (calm.code !== 0) throw new Error(calm.err);
    }
    const names = Object.keys(FAULTS[kind]);
    while (tally.faults < count) await trial(names[tally.faults % names.length]);
  } finally {
    proxy?.close();
    await server.remove?.();
    rmSync(cwd, { recursive: true, force: true });
  }
  return tally;
}
