// npm run bench -- [--only deploy,list,...] [--kinds sqlite,postgres,mysql] [--rounds N] [--history FOLDER]
import assert from 'node:assert';
import { copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { createDatabase, OLDER } from '../support/databases.js';
import { ROOT, SCRIPT, table, writeFiles } from '../support/gomisql.js';
import { PATH } from '../support/programs.js';
import { startProxy } from '../support/proxy.js';
import { privateFolder, startMysql, startPostgres } from '../support/servers.js';
import { bare, DRIVERS, dbmate, gomisql, node, sqitch, withUsage } from './contenders.js';
import { histories } from './histories.js';
import { medians, report, timed } from './measure.js';
import { writeSeed, writeWorkload } from './workload.js';

const options = {
  history: { type: 'string' },
  only: { type: 'string' },
  kinds: { type: 'string' },
  rounds: { type: 'string', default: '5' },
};
const { values } = parseArgs({ options });
const ROUNDS = Number(values.rounds);
const folder = privateFolder('bench');

function expectSchema(db, count) {
  const indexes = {
    sqlite: "sqlite_master WHERE type = 'index' AND name",
    postgres: 'pg_indexes WHERE indexname',
    mysql: 'information_schema.statistics WHERE table_schema = DATABASE() AND index_name',
  }[db.kind];
  assert.equal(db.sql(`SELECT count(*) FROM ${indexes} LIKE 't%name';`), `${count}`);
}

/** Each part gets `fresh`, which lends a new database to some work. */
const PARTS = {
  ...histories(folder, ROUNDS, values.history),

  async deploy(kind, fresh) {
    const cwd = writeWorkload(folder, 1000);
    const builds = (work) => () => fresh(work, 1000);
    const m = await medians(ROUNDS, {
      ours: builds((db) => gomisql(db.url, cwd, 'deploy')),
      dbmate: builds((db) => dbmate(kind === 'postgres' ? `${db.url}&sslmode=disable` : db.url, cwd)),
      bare: builds((db) => bare(db, cwd, 'deploy.sql')),
      // A database with a table in it gets a commit for each migration.
      used: builds((db) => {
        db.sql('CREATE TABLE used (id integer);');
        return gomisql(db.url, cwd, 'deploy');
      }),
    });
    report(kind, 'deploy 1,000 from empty / dbmate', m.ours.seconds, m.dbmate.seconds, 1.2);
    report(kind, 'deploy 1,000 from empty / bare client', m.ours.seconds, m.bare.seconds);
    report(kind, 'deploy 1,000 beside other tables / dbmate', m.used.seconds, m.dbmate.seconds);
  },

  list: (kind, fresh) =>
    fresh(async (db) => {
      const cwd = writeWorkload(folder, 1000);
      await gomisql(db.url, cwd, 'deploy');
      const least = join(folder, 'least.cjs');
      await build({ entryPoints: [join(ROOT, 'test/bench/least.js')], outfile: least, bundle: true, platform: 'node' });
      const m = await medians(4 * ROUNDS + 1, {
        least: () => timed([process.execPath, least, db.backend, ...db.bare], { cwd }),
        list: () => gomisql(db.url, cwd, 'list', '--check'),
        deploy: () => gomisql(db.url, cwd, 'deploy'),
        bare: () => bare(db, cwd, 'verify.sql'),
        node,
      });
      const floor = m.node.seconds + m.bare.seconds;
      report(kind, 'list 1,000 / floor', m.list.seconds, floor, kind === 'sqlite' ? 3.5 : 2);
      report(kind, 'deploy with nothing to do / floor', m.deploy.seconds, floor, 2);
      report(kind, 'reading the files alone / floor', m.least.seconds, floor);
    }, 1000),

  async remote(kind, fresh, server) {
    if (!server.port) return;
    const cwd = writeWorkload(folder, 200);
    const proxy = await startProxy(server.port, { delay: 10 });
    const far = (db) => db.tcpUrl(undefined, proxy.port);
    const m = await medians(1, {
      ours: () =>
        fresh(async (db) => {
          const deployed = await gomisql(far(db), cwd, 'deploy');
          const { list } = await medians(ROUNDS, { list: () => gomisql(far(db), cwd, 'list', '--check') });
          report(kind, '10 ms away: list 200 / 200 round trips', list.seconds, 200 * 0.02);
          return deployed;
        }, 200),
      dbmate: () => fresh((db) => dbmate(far(db), cwd), 200),
    }).finally(proxy.close);
    report(kind, '10 ms away: deploy 200 / dbmate', m.ours.seconds, m.dbmate.seconds);
  },

  async sqitch(kind, fresh) {
    if (kind !== 'postgres') return;
    const cwd = writeWorkload(folder, 200);
    await fresh(async (db) => {
      await sqitch(db, cwd, ['deploy']);
      // Debian's psql is a Perl wrapper, which sqitch starts for each change. All other parts go around it.
      for (const [psql, env] of [
        ["Debian's psql", { PATH: `/usr/bin:${process.env.PATH}` }],
        ['bare psql', {}],
      ]) {
        const m = await medians(3, {
          sqitch: () => sqitch(db, cwd, ['verify'], env),
          ours: () => timed([process.execPath, SCRIPT, '-u', db.tcpUrl(), 'list', '--check'], { cwd, env }),
        });
        report(kind, `list 200 / sqitch verify, ${psql}`, m.ours.seconds, m.sqitch.seconds, 0.02);
      }
    }, 200);
  },

  async scale(kind, fresh) {
    const measure = (count) => {
      const cwd = writeWorkload(folder, count);
      return fresh(async (db) => {
        const deploy = await withUsage(db, cwd, 'deploy');
        return { deploy, ...(await medians(3, { list: () => withUsage(db, cwd, 'list') })) };
      }, count);
    };
    const [small, large] = [await measure(1000), await measure(10_000)];
    for (const command of ['deploy', 'list']) {
      report(kind, `${command}: own CPU at 10,000 / at 1,000`, large[command].cpu, small[command].cpu, 12);
      report(kind, `${command}: MB at 10,000 / 200`, large[command].megabytes, 200, 1);
    }
  },

  async seed(kind, fresh) {
    const { cwd, rows } = writeSeed(folder);
    const loads = (work) => () =>
      fresh(async (db) => {
        const result = await work(db);
        assert.equal(db.sql('SELECT count(*) FROM seed;'), `${rows}`);
        return result;
      });
    const m = await medians(3, {
      ours: loads((db) => withUsage(db, cwd, 'deploy')),
      bare: loads((db) => bare(db, cwd, 'deploy.sql')),
    });
    report(kind, '100 MB seed / bare client', m.ours.seconds, m.bare.seconds, 1.5);
    report(kind, '100 MB seed: MB / 500', m.ours.megabytes, 500, 1);
  },

  async fleet(kind) {
    if (kind !== 'sqlite') return;
    const cwd = writeWorkload(folder, 100);
    await gomisql('sqlite:0.db', cwd, 'deploy');
    const files = Array.from({ length: 200 }, (_, at) => `${at}.db`);
    for (const file of files.slice(1)) copyFileSync(join(cwd, '0.db'), join(cwd, file));
    writeFiles(cwd, { targets: files.map((file) => `sqlite:${file}\n`).join('') });
    const loop = 'while read -r url; do "$@" -u "$url" list --check || exit; done <targets';
    const m = await medians(3, {
      ours: () => timed([process.execPath, SCRIPT, '--targets', 'targets', 'list', '--check'], { cwd }),
      loop: () => timed(['sh', '-c', loop, 'sh', process.execPath, SCRIPT], { cwd }),
    });
    report(kind, 'list 200 databases / shell loop', m.ours.seconds, m.loop.seconds, 0.3);
  },

  check: (kind, fresh) =>
    fresh(async (db) => {
      const [many, few] = [writeWorkload(folder, 200), writeWorkload(folder, 100)];
      report(kind, 'check 200 / a minute', (await gomisql(db.url, many, 'check')).seconds, 60, 1);
      report(
        kind,
        'import 100 / a minute',
        (await gomisql(db.url, few, 'import', 'dbmate', '-p', kind)).seconds,
        60,
        1,
      );
    }),

  routines: (kind, fresh) =>
    fresh(async (db) => {
      const cwd = join(folder, 'routines');
      writeFiles(cwd, { 'a.sql': "-- name: one\nSELECT id, nick FROM users WHERE id = :'id';" });
      db.sql("CREATE TABLE users (id integer PRIMARY KEY, nick text); INSERT INTO users VALUES (1, 'a');");
      process.env.PATH = PATH;
      const library = createRequire(import.meta.url)(join(ROOT, 'dist/index.cjs'));
      const options = { url: db.url, routines: cwd };
      const each = async (call) => {
        const started = performance.now();
        for (let at = 0; at < 50; at++) assert.equal((await call())[0].nick, 'a');
        return (performance.now() - started) / 50;
      };
      const driver = await DRIVERS[kind]?.(db);
      const theirs = driver
        ? await each(driver.call)
            .then(() => each(driver.call))
            .finally(driver.end)
        : Number.NaN;
      report(kind, 'ms for run / for a driver', await each(() => library.run('one', { id: 1 }, options)), theirs);
      const inside = await library.transaction((t) => each(() => t.run('one', { id: 1 })), options);
      report(kind, 'ms inside a transaction / for a driver', inside, theirs);
    }),

  async jobs(kind, fresh) {
    if (kind === 'sqlite') return;
    const cwd = join(folder, 'jobs');
    const takes = (jobs) => () =>
      fresh((db) => {
        for (const name of 'abcd') {
          writeFiles(cwd, {
            [`migrations/${name}.sql`]: table(name, { deploy: `${db.sleep(1)}\nCREATE TABLE ${name} (id integer);` }),
          });
        }
        return gomisql(db.url, cwd, 'deploy', '--jobs', jobs);
      });
    const m = await medians(3, { four: takes('4'), one: takes('1') });
    report(kind, 'four 1 s migrations: --jobs 4 / serial', m.four.seconds, m.one.seconds, 0.4);
  },
};

const wanted = (part) => !values.only || values.only.split(',').includes(part);
const SERVERS = { sqlite: () => ({ folder }), postgres: startPostgres, mysql: startMysql, duckdb: () => ({ folder }) };

try {
  if (wanted('version')) {
    const m = await medians(41, { ours: () => timed([process.execPath, SCRIPT, '--version']), node });
    report('', '--version / node -e 0', m.ours.seconds, m.node.seconds);
  }
  for (const kind of values.kinds?.split(',') ?? OLDER) {
    const server = await SERVERS[kind]({ durable: true });
    const fresh = async (work, tables) => {
      const db = createDatabase(kind, server);
      const result = await work(db);
      if (tables) expectSchema(db, tables);
      db.drop();
      return result;
    };
    try {
      for (const [name, part] of Object.entries(PARTS)) if (wanted(name)) await part(kind, fresh, server);
    } finally {
      await server.remove?.();
    }
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
