// gomisql and its bundle each get a database, and the same random files, commands and mishaps.
// For a longer search: AGREEMENT_RUNS=1000 npm test -- agreement

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { TWO_KINDS } from '../../support/databases.js';
import { dump, dumpForRestoreInPlace } from '../../support/dump.js';
import { migration } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

const TABLES = ['a', 'b', 'c'];
const create = (name) => `CREATE TABLE ${name} (n integer);`;
const present = (name) => `SELECT n FROM ${name} WHERE 1=0;`;
const CATALOG = {
  duckdb: 'duckdb_tables() WHERE table_name',
  sqlite: 'sqlite_master WHERE name',
  postgres: "pg_tables WHERE schemaname = 'public' AND tablename",
  mysql: 'information_schema.tables WHERE table_schema = DATABASE() AND table_name',
};

const choice = fc.record({
  table: fc.constantFrom(...TABLES),
  change: fc.constantFrom('drop', 'double', 'create and double', 'create'),
  once: fc.constantFrom('', 'word', 'id'),
  follows: fc.nat(5),
  supersedes: fc.constantFrom('as it should', 'as it should', 'a part', 'another too'),
});
const action = fc.record({
  what: fc.constantFrom(
    ...'deploy deploy deploy-one repair repair-one revert mark unmark release release by-hand edit back-up restore'.split(
      ' ',
    ),
  ),
  at: fc.nat(20),
});

/** Each file fits the ones before it. Its dependencies may lack what only order gives, as after a merge. */
function filesOf(choices, kind) {
  const files = [
    { name: 'base', deploy: `${create('price')}\nINSERT INTO price VALUES (1);`, verify: present('price'), needs: [] },
  ];
  const makers = new Map();
  const droppers = new Map();
  for (const [at, { table, change, once, follows, supersedes }] of choices.entries()) {
    const name = `m${at}`;
    const other = files[follows % files.length].name;
    const double = 'UPDATE price SET n = n * 2;';
    const file = { name, needs: [other], olds: supersedes === 'another too' && other !== 'base' ? [other] : [] };
    const maker = makers.get(table);
    if (change === 'double') {
      Object.assign(file, { deploy: double, revert: 'UPDATE price SET n = n / 2;' });
    } else if (maker) {
      const verify = `SELECT '#FAIL' WHERE EXISTS (SELECT 1 FROM ${CATALOG[kind]} = '${table}');`;
      Object.assign(file, { deploy: `DROP TABLE ${table};`, verify, revert: create(table) });
      file.olds = [
        ...file.olds.filter((old) => old !== maker),
        supersedes === 'a part' ? `${maker} (${table})` : maker,
      ];
      makers.delete(table);
      droppers.set(table, name);
    } else {
      const deploy = change === 'create and double' ? `${create(table)}\n${double}` : create(table);
      Object.assign(file, { deploy, verify: present(table), revert: `DROP TABLE ${table};` });
      if (droppers.has(table) && supersedes !== 'a part') file.olds = [...new Set([...file.olds, droppers.get(table)])];
      makers.set(table, name);
    }
    if (once || !file.verify) file.header = `-- #Once: ${name} ${once === 'id' ? `0000000${at}` : ''}`;
    files.push(file);
  }
  return files;
}

/** Returns what is to be seen after each command. */
async function play(kind, runner, files, actions) {
  const { db, path, write, run } = project(kind, {}, runner);
  const textOf = (file) => migration({ ...file, needs: file.needs.join(' '), supersedes: file.olds?.join(' ') });
  const checkOut = (count) => {
    for (const { name } of files) rmSync(join(path, `${name}.sql`), { force: true });
    write(Object.fromEntries(files.slice(0, count).map((file) => [file.name, textOf(file)])));
    return files.slice(0, count);
  };
  const seen = [];
  const command = async (...args) => {
    const { code } = await run(...args);
    // Each counter has a random series, and the numbers in it must agree.
    const contents = dump(db)
      .replace(/\b\d{1,6}(\d{9})\b/g, '$1')
      .split('\n')
      .sort()
      .join('\n');
    seen.push({ args, code, contents, states: (await run('list')).out });
  };
  checkOut(1);
  await command('deploy');
  let release = checkOut(files.length);
  let backup = dumpForRestoreInPlace(db);
  for (const { what, at } of [...actions, { what: 'deploy', at: 0 }]) {
    const file = release[at % release.length];
    const table = TABLES[at % TABLES.length];
    const deeds = {
      deploy: () => command('deploy'),
      'deploy-one': () => command('deploy', file.name),
      repair: () => command('deploy', '--repair'),
      'repair-one': () => command('deploy', '--repair', file.name),
      revert: () => command('revert', '--cascade', file.name),
      mark: () => command('mark', file.name),
      unmark: () => command('unmark', file.name),
      release: () => (release = checkOut(1 + (at % files.length))),
      'by-hand': () => db.sql(db.tables().includes(table) ? `DROP TABLE ${table};` : create(table)),
      edit: () => write({ [file.name]: textOf({ ...file, deploy: `${file.deploy}\nUPDATE price SET n = n + 1;` }) }),
      'back-up': () => (backup = dumpForRestoreInPlace(db)),
      restore: () => db.sql(backup),
    };
    await deeds[what]();
  }
  return seen;
}

async function expectAgreement(kind, choices, actions) {
  const files = filesOf(choices, kind);
  const [script, bundle] = await Promise.all(['node', 'dash'].map((runner) => play(kind, runner, files, actions)));
  expect(bundle).toEqual(script);
  return script;
}

test.each(TWO_KINDS)(
  '%s: gomisql and its bundle agree on exit codes, states, schema and rows',
  async (kind) => {
    const numRuns = Number(process.env.AGREEMENT_RUNS ?? (kind === 'sqlite' ? 25 : 5));
    const histories = fc.array(choice, { minLength: 2, maxLength: 5 });
    const lives = fc.array(action, { minLength: 3, maxLength: 8 });
    const agree = async (choices, actions) => void (await expectAgreement(kind, choices, actions));
    await fc.assert(fc.asyncProperty(fc.noBias(histories), fc.noBias(lives), agree), { seed: 1, numRuns });
  },
  process.env.AGREEMENT_RUNS ? 0 : 600_000,
);

test('both deploy a merged file that makes a table which a superseded file had dropped', async () => {
  const step = (table, change, follows, supersedes) => ({ table, change, once: '', follows, supersedes });
  const choices = [
    step('a', 'create', 0),
    step('a', 'drop', 1),
    step('b', 'create', 2, 'another too'),
    step('a', 'create', 0, 'a part'),
  ];
  const actions = [
    { what: 'release', at: 3 },
    { what: 'deploy', at: 0 },
    { what: 'release', at: 4 },
  ];
  const { code, contents } = (await expectAgreement('sqlite', choices, actions)).at(-1);
  expect([code, contents]).toEqual([0, expect.stringContaining('CREATE TABLE a')]);
});
