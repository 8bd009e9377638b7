// The main benchmark: a real history, and mixed ones of any length.
import assert from 'node:assert/strict';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SERVERS } from '../support/databases.js';
import { repository } from '../support/git.js';
import { migration, SCRIPT, start, writeFiles } from '../support/gomisql.js';
import { comparable, schemaDump } from '../support/schema-dump.js';
import { until } from '../support/servers.js';
import { bare, dbmate, gomisql, withUsage } from './contenders.js';
import { medians, report, timed } from './measure.js';
import { writeMixed, writeViews } from './workload.js';

/** `source` is a folder of another tool's migrations, for the one kind of database that is run. */
export const histories = (folder, rounds, source) => ({
  async history(kind, fresh) {
    if (!source) return;
    const cwd = join(folder, `history-${kind}`);
    writeFiles(cwd, { 'schema.sql': '' });
    const imported = await fresh(async (db) => {
      const result = await gomisql(db.url, cwd, 'import', resolve(source));
      const { plan } = JSON.parse((await gomisql(db.url, cwd, 'deploy', '--dry-run', '--json')).out);
      const asDbmate = ({ sql, transaction }, at) => [
        `dbmate/${String(at).padStart(6, '0')}_m.sql`,
        `-- migrate:up${transaction || kind === 'mysql' ? '' : ' transaction:false'}\n${sql}\n-- migrate:down\n`,
      ];
      writeFiles(cwd, Object.fromEntries(plan.map(asDbmate)));
      // The plan leaves out the files that hold no statement.
      const { migrations } = JSON.parse((await gomisql(db.url, cwd, 'list', '--json')).out);
      return { ...result, names: migrations.map(({ name }) => name) };
    });
    const schemas = new Set();
    const builds = (work) => () =>
      fresh(async (db) => {
        const result = await work(db);
        db.sql('DROP TABLE IF EXISTS dbmate_applied;');
        schemas.add(comparable(db).join('\n'));
        return result;
      });
    const forDbmate = (db) => (kind === 'postgres' ? `${db.url}&sslmode=disable` : db.url);
    const m = await medians(rounds, {
      ours: builds((db) => gomisql(db.url, cwd, 'deploy')),
      dbmate: builds((db) => dbmate(forDbmate(db), cwd)),
      ...(SERVERS.includes(kind) && {
        oursByTcp: builds((db) => gomisql(db.tcpUrl(), cwd, 'deploy')),
        dbmateByTcp: builds((db) => dbmate(db.tcpUrl(), cwd)),
      }),
    });
    await builds((db) => gomisql(db.url, cwd, 'deploy', '--isolate'))();
    assert.equal(schemas.size, 1, 'they built different schemas');
    const over = (what, { seconds }, limit) => report(kind, `${what} / dbmate`, seconds, m.dbmate.seconds, limit);
    over(`history: deploy ${imported.names.length}`, m.ours, 1.3);
    if (m.oursByTcp) report(kind, 'history: deploy by TCP / dbmate', m.oursByTcp.seconds, m.dbmateByTcp.seconds, 1.3);
    over('history: import', imported);

    await fresh(async (db) => {
      const run = (...args) => gomisql(db.url, cwd, ...args);
      const secondTime = async (work) => (await work()) && (await medians(rounds, { work })).work;
      await run('db', 'reset', '-y');
      const resets = await medians(rounds, {
        drop: () => dbmate(forDbmate(db), cwd, 'drop'),
        up: () => dbmate(forDbmate(db), cwd),
        ours: () => run('db', 'reset', '-y'),
      });
      report(
        kind,
        'history: db reset / dbmate drop and up',
        resets.ours.seconds,
        resets.drop.seconds + resets.up.seconds,
        0.5,
      );

      const table = 'CREATE TABLE bench_new (id integer PRIMARY KEY);';
      writeFiles(cwd, { 'schema.sql': `${table}\n${schemaDump(db)}` });
      for (const command of ['list', 'diff']) over(`history: ${command}`, await secondTime(() => run(command)));
      over('history: generate', await secondTime(() => run('generate', 'new', '-n')), 1);
      // The faults that it finds in a real history are no fault of the benchmark.
      const checked = await run('check', '--json').catch((error) => error.result);
      assert.equal(JSON.parse(checked.out).checked, imported.names.length);
      over('history: check', checked, 20);
      repository(cwd).commit();
      writeFiles(cwd, { 'migrations/new.sql': migration({ needs: imported.names.at(-1), deploy: table }) });
      over('history: suggest', await secondTime(() => run('suggest', 'new')), 1);
      await run('suggest', 'new', '--write');
      over('history: check --since', await secondTime(() => run('check', '--since', 'HEAD')), 1.5);
    });
  },

  watch: (kind, fresh) =>
    fresh(async (db) => {
      const cwd = writeMixed(folder, 300, kind);
      await gomisql(db.url, cwd, 'deploy');
      const schema = schemaDump(db);
      const columns = ['id integer'];
      const save = () => writeFiles(cwd, { 'schema.sql': `CREATE TABLE watched (${columns});\n${schema}` });
      save();
      const watching = start(process.execPath, [SCRIPT, '-u', db.url, 'dev', '--watch'], { cwd });
      const ready = () =>
        until(() => watching.printed.err.split('next save').length > columns.length, 'the round', 300);
      await ready();
      const m = await medians(2 * rounds + 1, {
        async ours() {
          // As long as a quick edit takes.
          await sleep(4000);
          columns.push(`c${columns.length} integer`);
          const started = performance.now();
          save();
          await ready();
          return { seconds: (performance.now() - started) / 1000 };
        },
      });
      watching.child.kill('SIGINT');
      await watching;
      db.sql(`SELECT c${columns.length - 1} FROM watched;`);
      for (const name of ['schema.sql', '.gomisql']) rmSync(join(cwd, name), { recursive: true });
      for (const name of readdirSync(join(cwd, 'migrations')))
        if (name.endsWith('-schema.sql')) rmSync(join(cwd, 'migrations', name));
      report(kind, 'dev --watch at 300: save to ready / a second', m.ours.seconds, 1, 1);
    }),

  async mixed(kind, fresh) {
    const count = kind === 'sqlite' ? 4000 : 1000;
    const cwd = writeMixed(folder, count, kind);
    const m = await medians(3, {
      ours: () => fresh((db) => gomisql(db.url, cwd, 'deploy')),
      bare: () => fresh((db) => bare(db, cwd, 'deploy.sql')),
    });
    report(kind, `deploy ${count} mixed / bare client`, m.ours.seconds, m.bare.seconds, 2);
  },

  async bundle(kind, fresh) {
    const write = async (count) => {
      const cwd = writeMixed(folder, count, kind);
      await fresh((db) => gomisql(db.url, cwd, 'bundle', '-o', 'migrate.sh'));
      return { cwd, size: statSync(join(cwd, 'migrate.sh')).size / 1e6 };
    };
    const { cwd } = await write(100);
    const m = await medians(rounds, {
      bundle: () => fresh((db) => timed(['dash', 'migrate.sh', '-a', db.args.join(' '), 'deploy'], { cwd })),
      ours: () => fresh((db) => gomisql(db.url, cwd, 'deploy')),
    });
    report(kind, 'bundle: deploy 100 mixed / gomisql', m.bundle.seconds, m.ours.seconds, 10);
    report(kind, 'bundle: MB at 10,000 / at 1,000', (await write(10_000)).size, (await write(1000)).size, 12);
  },

  async reach(kind, fresh) {
    const sent = (count) =>
      fresh(
        async (db) =>
          (await gomisql(db.url, writeViews(folder, count), 'deploy', '-d')).err.split("'asked'").length - 1,
      );
    report(kind, 'Verifys sent for 200 views / for 50', await sent(200), await sent(50), 6);
  },

  async growth(kind, fresh) {
    const measure = (count) =>
      fresh(async (db) => {
        const cwd = writeMixed(folder, count, kind);
        const check = await withUsage(db, cwd, 'check', '-q');
        writeFiles(cwd, {
          'migrations/new.sql': migration({ needs: `m${count - 1}`, deploy: 'ALTER TABLE t0 ADD COLUMN e integer;' }),
        });
        const suggest = await withUsage(db, cwd, 'suggest', 'new');
        rmSync(join(cwd, 'migrations/new.sql'));
        return { check, suggest, deploy: await withUsage(db, cwd, 'deploy') };
      });
    const [few, many] = kind === 'sqlite' ? [1000, 10_000] : [100, 1000];
    const [small, large] = [await measure(few), await measure(many)];
    for (const command of ['check', 'suggest', 'deploy']) {
      report(kind, `${command}: own CPU at ${many} mixed / at ${few}`, large[command].cpu, small[command].cpu, 12);
      report(
        kind,
        `${command}: MB at ${many} mixed / at ${few}`,
        large[command].megabytes,
        small[command].megabytes,
        12,
      );
    }
  },
});
