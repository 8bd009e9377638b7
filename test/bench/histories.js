// The main benchmark: a real history, and mixed ones of any length.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { repository } from '../support/git.js';
import { migration, SCRIPT, start, table, writeFiles } from '../support/gomisql.js';
import { comparable, schemaDump } from '../support/schema-dump.js';
import { until } from '../support/servers.js';
import { bare, bundleUsage, dbmate, gomisql, sqitch, withUsage } from './contenders.js';
import { medians, report, timed } from './measure.js';
import { writeMixed, writeRows, writeViews } from './workload.js';

/** Both tools know that the history is deployed, and get one more table. */
async function deployOneMore(db, cwd, names, rounds) {
  await gomisql(db.url, cwd, 'deploy');
  const line = (name) => `${name} 2020-01-01T00:00:00Z bench <bench@example.com>\n`;
  const changes = [...names.keys()].map((at) => `m${at}`);
  const [create, drop] = ['CREATE TABLE more (id integer);', 'DROP TABLE more;'];
  writeFiles(cwd, {
    ...Object.fromEntries(changes.map((name) => [`sqitch/deploy/${name}.sql`, `-- ${name}\n`])),
    'sqitch/sqitch.plan': `%project=bench\n\n${[...changes, 'more'].map(line).join('')}`,
    'sqitch/deploy/more.sql': create,
    'sqitch/revert/more.sql': drop,
    'migrations/more.sql': table('more', { needs: names.at(-1) }),
  });
  await sqitch(db, cwd, ['deploy', '--log-only', '--to', changes.at(-1)]);
  const m = await medians(2 * rounds + 1, {
    ours: () => gomisql(db.tcpUrl(), cwd, 'deploy').finally(() => db.sql(drop)),
    sqitch: () => sqitch(db, cwd, ['deploy']).finally(() => sqitch(db, cwd, ['revert', '-y', '--to', changes.at(-1)])),
  });
  rmSync(join(cwd, 'migrations/more.sql'));
  report(db.kind, 'history: deploy one more / sqitch', m.ours.seconds, m.sqitch.seconds, 0.6);
}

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
      const withVerify = ({ name, sql, transaction }) => {
        const text = readFileSync(join(cwd, `migrations/${name}.sql`), 'utf8');
        const verify = text.split(/^(?=-- #\w+:)/m).find((part) => part.startsWith('-- #Verify:'));
        const work = `${sql}\n;\n${verify ?? ''}`;
        return transaction ? `BEGIN;\n${work}COMMIT;\n` : work;
      };
      writeFiles(cwd, {
        'floor.sql': plan
          .map(withVerify)
          .join('')
          .replace(/;\n;\n/g, ';\n'),
      });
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
    const urlOf = (db) => db.tcpUrl?.() ?? db.url;
    const m = await medians(rounds, {
      ours: builds((db) => gomisql(urlOf(db), cwd, 'deploy')),
      dbmate: builds((db) => dbmate(urlOf(db), cwd)),
      floor: builds((db) => bare(db, cwd, 'floor.sql', db.tcpArgs)),
    });
    await builds((db) => gomisql(db.url, cwd, 'deploy', '--isolate'))();
    assert.equal(schemas.size, 1, 'they built different schemas');
    const over = (what, { seconds }) => report(kind, `${what} / dbmate`, seconds, m.dbmate.seconds);
    report(
      kind,
      `history: deploy ${imported.names.length} / floor`,
      m.ours.seconds,
      m.floor.seconds,
      kind === 'postgres' ? 1.6 : undefined,
    );
    report(kind, 'history: deploy / dbmate', m.ours.seconds, m.dbmate.seconds, kind === 'mysql' ? 3 : undefined);
    over('history: import', imported);
    if (kind === 'postgres') await fresh((db) => deployOneMore(db, cwd, imported.names, rounds));

    await fresh(async (db) => {
      const run = (...args) => gomisql(urlOf(db), cwd, ...args);
      const secondTime = async (work) => (await work()) && (await medians(rounds, { work })).work;
      await run('db', 'reset', '-y');
      const resets = await medians(rounds, {
        drop: () => dbmate(urlOf(db), cwd, 'drop'),
        up: () => dbmate(urlOf(db), cwd),
        ours: () => run('db', 'reset', '-y'),
      });
      report(
        kind,
        'history: db reset / dbmate drop and up',
        resets.ours.seconds,
        resets.drop.seconds + resets.up.seconds,
        kind === 'postgres' ? 0.8 : undefined,
      );

      const newTable = 'CREATE TABLE bench_new (id integer PRIMARY KEY);';
      writeFiles(cwd, { 'schema.sql': `${newTable}\n${schemaDump(db)}` });
      for (const command of ['list', 'diff']) over(`history: ${command}`, await secondTime(() => run(command)));
      over('history: generate', await secondTime(() => run('generate', 'new', '-n')));
      // The faults that it finds in a real history are no fault of the benchmark.
      const checked = await run('check', '--json').catch((error) => error.result);
      assert.equal(JSON.parse(checked.out).checked, imported.names.length);
      over('history: check', checked);
      repository(cwd).commit();
      writeFiles(cwd, { 'migrations/new.sql': migration({ needs: imported.names.at(-1), deploy: newTable }) });
      over('history: suggest', await secondTime(() => run('suggest', 'new')));
      await run('suggest', 'new', '--write');
      over('history: check --since', await secondTime(() => run('check', '--since', 'HEAD')));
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

  async bundleGrowth(kind, fresh) {
    const measure = (count) =>
      fresh(async (db) => {
        const cwd = writeMixed(folder, count, kind);
        await gomisql(db.url, cwd, 'bundle', '-o', 'migrate.sh');
        return { deploy: await bundleUsage(db, cwd, 'deploy'), list: await bundleUsage(db, cwd, 'list') };
      });
    const [small, large] = [await measure(400), await measure(4000)];
    for (const command of ['list', 'deploy']) {
      report(kind, `bundle ${command}: own CPU at 4,000 / at 400`, large[command].own, small[command].own, 12);
      report(kind, `bundle ${command}: the same with the client's`, large[command].all, small[command].all, 12);
    }
  },

  async reach(kind, fresh) {
    const sent = (count) =>
      fresh(
        async (db) =>
          (await gomisql(db.url, writeViews(folder, count), 'deploy', '-d')).err.split("'asked'").length - 1,
      );
    report(kind, 'Verifys sent for 200 views / for 50', await sent(200), await sent(50), 6);
  },

  async rows(kind, fresh) {
    for (const [where, isUsed] of [
      ['a new database', false],
      ['a used one', true],
    ]) {
      const seeds = (count) => () =>
        fresh((db) => {
          if (isUsed) db.sql('CREATE TABLE used (id integer);');
          return withUsage(db, writeRows(folder, count), 'deploy');
        });
      const m = await medians(3, { few: seeds(300), many: seeds(3000) });
      report(kind, `own CPU for 3,000 seeds / for 300, ${where}`, m.many.cpu, m.few.cpu, 12);
    }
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
