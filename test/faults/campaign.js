import { chmodSync, copyFileSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { createDatabase } from '../support/databases.js';
import { gomisql, ROOT, SCRIPT, start, writeFiles } from '../support/gomisql.js';
import { startProxy } from '../support/proxy.js';
import { privateFolder, startMysql, startPostgres, unprivileged } from '../support/servers.js';
import { FAULTS } from './faults.js';
import { partsIn, resume } from './in-parts.js';
import { buildWithout } from './mutants.js';
import { surround, TRAITS } from './surroundings.js';
import { IDS, prepare, workload } from './workload.js';

/** In place of flags, it runs the bundle. */
const BUNDLE = 'bundle';
const HANG_MS = 60_000;
/** So many folders are drawn, and each trial takes one. */
const WORKLOADS = 6;

/** Injects `count` faults, each while a run is alive, and counts what came of them. */
export async function campaign(kind, { count, seed, without, build = SCRIPT }) {
  const cwd = privateFolder('faults');
  const TMPDIR = join(cwd, 'tmp');
  mkdirSync(TMPDIR);
  chmodSync(TMPDIR, 0o777);
  const script = join(cwd, 'gomisql.cjs');
  if (without) await buildWithout(without, script);
  else copyFileSync(build, script);
  copyFileSync(join(ROOT, 'test/support/run-sql.cjs'), join(cwd, 'run-sql.cjs'));
  const server = (await { postgres: startPostgres, mysql: startMysql }[kind]?.()) ?? { folder: cwd };
  const proxy = server.port && (await startProxy(server.port));
  const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 50 * count + 500 });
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
    wrongView: 0,
    wrongSubscriber: 0,
    ...Object.fromEntries(TRAITS[kind].map((trait) => [trait, 0])),
    notes: [],
  };

  let current;
  const launch = async (db, flags, onStart, command = 'deploy') => {
    const url = proxy ? db.tcpUrl('app:pw', proxy.port) : db.url;
    // File modes do not bind root.
    const options = { cwd: db.folder, script, env: { TMPDIR }, ...(db.file && unprivileged) };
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
  const folders = Array.from({ length: WORKLOADS }, (_, at) => join(cwd, `files${at}`));
  const trial = async (name) => {
    current = name;
    const db = Object.assign(prepare(kind, server), { folder: pick(folders) });
    const operate = (command, ...more) => launch(db, more, undefined, command);
    const trait = pick(TRAITS[kind]);
    const surroundings = await surround(trait, db, operate);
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
    await surroundings.afterFault?.();
    let second = await launch(db, []);
    if (second.code !== 0 && (await surroundings.settle?.())) second = await launch(db, []);
    const doneOf = (name) => {
      const id = Number(name.slice(1));
      if (name === 'wider')
        return (
          Number(db.trySql('SELECT 1 FROM all_of_t4;').status !== 0) +
          Number(db.trySql('SELECT w FROM t4;').status === 0)
        );
      if (!id) return partsIn(db).stepsDone(name);
      return Number(db.tables().includes(`t${id}`)) + (ledger(db).includes(id) ? (db.file ? 1 : 2) : 0);
    };
    const third = second.err.includes('is partly applied')
      ? await resume(operate, doneOf, (name) => ledger(db).includes(Number(name.slice(1))))
      : undefined;
    lied ||= (third ?? second).code === 0 && !complete(db);
    const rows = ledger(db);
    const bad = {
      twice: new Set(rows).size < rows.length || partsIn(db).twice,
      falseSuccess: lied,
      unfinished: (third ?? second).code !== 0,
      wrongView: (third ?? second).code === 0 && db.trySql('SELECT w FROM all_of_t4;').status !== 0,
      wrongSubscriber: (await surroundings.end?.()) === false,
    };
    for (const [key, value] of Object.entries({
      faults: struck,
      bundled: struck && runner === BUNDLE,
      stopped: first[0].code !== 0,
      amidPlainFile: /(?:early|late) is partly applied/.test(second.err),
      amidRanges,
      [trait]: struck,
      resumed: !!third && !third.asked,
      resumedAfterAsking: !!third?.asked,
      ...bad,
    }))
      tally[key] += Number(value);
    if (Object.values(bad).includes(true)) tally.notes.push({ name, trait, flags, rows, first, second, third });
    db.drop();
  };

  try {
    const sample = createDatabase(kind, server);
    if (proxy) sample.sql(sample.createUser('app', 'pw'));
    for (const folder of folders) {
      writeFiles(folder, workload(sample, pick, cwd));
      await gomisql(['-b', kind, 'bundle', '-qo', 'migrate.sh'], { cwd: folder, script });
    }
    for (const [runner, flags] of Object.entries({ node: [], [BUNDLE]: [BUNDLE] })) {
      const db = Object.assign(prepare(kind, server), { folder: folders[0] });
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
