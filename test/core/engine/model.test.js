// Random histories and commands, run with shared clients and with --isolate, against a plain model of the contract.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { forbidRow } from '../../../src/core/databases/lookups.ts';
import { resolveTarget } from '../../../src/core/databases/target.ts';
import { deploy, list, revert } from '../../../src/index.ts';
import { TWO_KINDS } from '../../support/databases.js';
import { hasRow, migration } from '../../support/gomisql.js';
import { project } from '../../support/project.js';

/** Each change as SQL, and as a function on a map of tables to rows that returns false where the SQL would fail. */
const create = (t) => [`CREATE TABLE ${t} (id integer);`, (db) => !db.has(t) && db.set(t, [])];
const drop = (t) => [`DROP TABLE ${t};`, (db) => db.delete(t)];
const rename = (t, to) => [
  `ALTER TABLE ${t} RENAME TO ${to};`,
  (db) => db.has(t) && !db.has(to) && db.set(to, db.get(t)).delete(t),
];
const insert = (t, id) => [`INSERT INTO ${t} VALUES (${id});`, (db) => db.get(t)?.push(id)];
const remove = (t, id) => [
  `DELETE FROM ${t} WHERE id = ${id};`,
  (db) =>
    db.has(t) &&
    db.set(
      t,
      db.get(t).filter((row) => row !== id),
    ),
];
const exists = (t) => [`SELECT id FROM ${t} WHERE 1=0;`, (db) => db.has(t)];

function history(choices, lookups) {
  const live = [];
  const all = [];
  for (const [at, [kind, pick, extra]] of choices.entries()) {
    const m = { name: `m${at}`, needs: at > 0 && extra % 3 === 0 ? [all[extra % at]] : [], replaces: [] };
    const target = live[pick % live.length];
    const fresh = `t${at}`;
    if (!target || kind === 'create') {
      Object.assign(m, { deploy: create(fresh), revert: drop(fresh), verify: exists(fresh) });
      live.push({ names: [fresh], owners: [m] });
    } else {
      const [t] = target.names;
      if (kind === 'insert') {
        const verify = [hasRow(`${t} WHERE id = ${at}`), (db) => !!db.get(t)?.includes(at)];
        Object.assign(m, { deploy: insert(t, at), revert: remove(t, at), verify });
        m.needs.push(target.owners[0]);
        target.owners.push(m);
      } else if (kind === 'rename') {
        Object.assign(m, {
          deploy: rename(t, fresh),
          revert: rename(fresh, t),
          verify: exists(fresh),
          replaces: target.owners,
        });
        Object.assign(target, { names: [fresh, ...target.names], owners: [m] });
      } else {
        const { names } = target;
        const absent = names.map((name) => forbidRow(lookups.table({ kind: 'table', name }))).join('\n');
        Object.assign(m, {
          deploy: drop(t),
          revert: create(t),
          verify: [absent, (db) => !names.some((name) => db.has(name))],
          replaces: target.owners,
        });
        live.splice(live.indexOf(target), 1);
      }
    }
    m.needs.push(...m.replaces);
    all.push(m);
  }
  return all;
}

const reaches = (m, other, link = 'needs') => m[link].some((next) => next === other || reaches(next, other, link));

class Model {
  db = new Map();

  constructor(all, kind) {
    Object.assign(this, { all, kind });
  }

  passes = (m) => m.verify[1](this.db);
  counts = (m) => ['deployed', 'superseded'].includes(this.state(m));

  state(m) {
    const own = (each) => this.passes(each) && (this.db.size > 0 || each.needs.every(own));
    if (this.all.some((other) => own(other) && reaches(other, m, 'replaces'))) return 'superseded';
    if (own(m)) return 'deployed';
    return this.all.some((other) => own(other) && reaches(other, m)) ? 'drifted' : 'pending';
  }

  run(action, target, repair) {
    const related = (m) => m === target || (action === 'deploy' ? !target || reaches(target, m) : reaches(m, target));
    const plan = this.all.filter((m) => related(m) && this.counts(m) === (action === 'revert'));
    if (action === 'revert' && this.state(target) === 'pending') return { done: [] };
    if (action === 'deploy' && !repair && plan.some((m) => this.state(m) === 'drifted'))
      return { done: [], failed: true };
    let watched = this.all.filter((m) => this.state(m) === 'deployed' && !plan.includes(m));
    const done = [];
    // A deploy to a database without tables asks the other Verifys only at its end.
    const asksLate = action === 'deploy' && this.db.size === 0;
    for (const m of action === 'deploy' ? plan : plan.reverse()) {
      if (action === 'deploy') watched = [...watched.filter((other) => !reaches(m, other, 'replaces')), m];
      if (this.passes(m) === (action === 'deploy')) continue;
      const before = structuredClone(this.db);
      if (!m[action][1](this.db)) return { done, failed: true };
      const turned = this.passes(m) === (action === 'deploy');
      const sound = turned && (asksLate || watched.every(this.passes));
      const kept =
        (this.kind === 'mysql' && (action === 'revert' || !m.deploy[0].startsWith('INSERT'))) ||
        (this.kind === 'duckdb' && action === 'revert' && watched.every(this.passes));
      if (sound || (kept && turned)) done.push(m.name);
      if (!sound && !kept) this.db = before;
      if (!sound) return { done, failed: true };
    }
    return done.length === 0 || watched.every(this.passes) ? { done } : { done, failed: true };
  }
}

const choices = fc.array(
  fc.tuple(fc.constantFrom('create', 'create', 'insert', 'insert', 'rename', 'drop'), fc.nat(99), fc.nat(99)),
  { minLength: 4, maxLength: 9 },
);
const commands = fc.array(
  fc.tuple(fc.constantFrom('all', 'deploy', 'revert', 'revert', 'repair', 'break', 'break'), fc.nat(99)),
  { minLength: 3, maxLength: 5 },
);

test.each(TWO_KINDS)('%s follows the model', async (kind) => {
  const { lookups } = resolveTarget({ backend: kind }).driver;
  const seen = new Set();
  const holds = fc.asyncProperty(fc.noBias(choices), fc.noBias(commands), async (picked, steps) => {
    const all = history(picked, lookups);
    const names = (list) => list.map(({ name }) => name).join(' ');
    const text = (m) =>
      migration({
        needs: names(m.needs),
        supersedes: names(m.replaces),
        deploy: m.deploy[0],
        verify: m.verify[0],
        revert: m.revert[0],
      });
    const files = Object.fromEntries(all.map((m) => [m.name, text(m)]));
    const follow = async (isolate) => {
      const { db, options } = project(kind, files);
      const model = new Model(all, kind);
      for (const [command, pick] of [['all'], ...steps]) {
        const target = command === 'all' || command === 'repair' ? undefined : all[pick % all.length];
        if (command === 'break') {
          const victim = [...model.db.keys()][pick % model.db.size];
          if (model.db.delete(victim)) db.sql(`DROP TABLE ${victim};`);
        } else {
          const action = command === 'revert' ? 'revert' : 'deploy';
          const { done, failed } = model.run(action, target, command === 'repair');
          const given = {
            ...options,
            isolate,
            names: target && [target.name],
            repair: command === 'repair',
            cascade: true,
          };
          const result = await (action === 'revert' ? revert : deploy)(given).catch((error) => error);
          expect([result.kind, result[`${action}ed`]], `${command} ${target?.name}: ${result.message}`).toEqual([
            failed && 'failed',
            done,
          ]);
        }
        const states = (await list({ ...options, isolate })).migrations.map(({ state }) => state);
        expect(states).toEqual(all.map((m) => model.state(m)));
        for (const state of states) seen.add(state);
      }
      const rows = (name) => db.rows(`SELECT id FROM ${name} ORDER BY id;`).map(Number);
      expect(new Map(db.tables().map((name) => [name, rows(name)]))).toEqual(
        new Map([...model.db].map(([name, ids]) => [name, ids.sort()])),
      );
    };
    await Promise.all([follow(false), follow(true)]);
  });
  await fc.assert(holds, {
    seed: Number(process.env.SEED ?? 3),
    numRuns: Number(process.env.RUNS ?? 5),
    endOnFailure: true,
    // Few runs may miss drift, so one has it for certain.
    examples: [
      [
        [
          ['create', 0, 1],
          ['create', 0, 0],
          ['rename', 1, 1],
        ],
        [
          ['break', 0],
          ['all', 0],
          ['repair', 0],
        ],
      ],
    ],
  });
  expect([...seen].sort()).toEqual(['deployed', 'drifted', 'pending', 'superseded']);
});
