// One project and one database, from the first migration through all that may happen to them.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Project } from './project.js';
import { Twins } from './twins.js';

const STEPS = 22;
/** Each is a method below, as often as it should happen. */
const EVENTS = Object.entries({
  write: 7,
  merge: 1,
  renameFile: 1,
  deployLatest: 4,
  deployOld: 4,
  useApplication: 3,
  backUp: 1,
  restore: 1,
  failHalfWay: 2,
  hotfix: 1,
}).flatMap(([event, weight]) => Array(weight).fill(event));

class Finding extends Error {
  constructor(kind, details) {
    super(kind);
    this.details = details;
  }
}

class Lifetime {
  log = [];
  counts = { deploys: 0, refusals: 0 };
  rows = 100;

  constructor({ kind, server, library, seed, without, folder }) {
    const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 1500 });
    this.pick = (list) => list[numbers.pop() % list.length];
    this.library = library;
    this.twins = new Twins(kind, server);
    this.project = new Project({ kind, library, folder, pick: this.pick, without });
  }

  async play() {
    const events = Array.from({ length: STEPS }, () => this.pick(EVENTS));
    for (const event of ['start', 'deployLatest', 'useApplication', ...events, 'deployLatest', 'deployOld']) {
      this.log.push(event);
      this.project.url = this.twins.ours.url;
      await this[event]();
    }
  }

  start = () => this.project.start();
  write = () => this.project.write();
  merge = () => this.project.branchAndMerge();
  renameFile = () => this.project.renameFile();
  deployLatest = () => this.deploy(this.project.latest);
  /** An older release than the database has, or one that leaves it lagging. */
  deployOld = () => this.deploy(this.pick(this.project.releases));

  useApplication() {
    const columns = this.twins.columns();
    const statements = [...new Set(columns.map(([table]) => table))].flatMap((table) => {
      const own = columns.filter(([each]) => each === table).map(([, column]) => column);
      const edits = own
        .filter((column) => column !== 'id')
        .map((column) => `UPDATE ${table} SET ${column} = 5 WHERE id < 100;`);
      const insert = `INSERT INTO ${table} (${own}) VALUES (${own.map(() => ++this.rows)});`;
      return [insert, this.pick([...edits, `DELETE FROM ${table} WHERE id < 100;`])];
    });
    this.twins.onBoth(statements.join('\n'));
  }

  backUp() {
    this.backup = { dumps: this.twins.backUp(), hotfixed: this.hotfixed };
  }

  restore() {
    if (!this.backup) this.backUp();
    this.twins.restore(this.backup.dumps);
    this.hotfixed = this.backup.hotfixed;
  }

  hotfix() {
    const [table, column] = this.pick(this.twins.columns());
    const widen = {
      postgres: `ALTER TABLE ${table} ALTER ${column} TYPE decimal(19,4);`,
      mysql: `ALTER TABLE ${table} MODIFY ${column} decimal(19,4);`,
    }[this.twins.kind];
    const sql = (column !== 'id' && widen) || `ALTER TABLE ${table} ADD COLUMN fix${++this.rows} integer;`;
    this.log.push(sql);
    this.twins.onBoth(sql);
    this.hotfixed = true;
  }

  async failHalfWay() {
    const { twins } = this;
    const release = this.project.latest;
    const pending = twins.pendingOf(release);
    const file = pending.find(({ statements }) => statements.at(-1).includes('gate'));
    if (!file || this.hotfixed) return;
    twins.onBoth(`INSERT INTO gate VALUES (${file.id});`);
    const error = await this.attempt(release);
    if (!error) throw new Finding('wrong', `${file.name} cannot have run, and the deploy succeeded`);
    if (error.migration !== file.name) throw new Finding('needless', error);
    twins.migrateTwin(pending.slice(0, pending.indexOf(file)));
    const commitsEach = twins.kind === 'mysql' && file.statements.some((sql) => !/^(?:INSERT|UPDATE)/.test(sql));
    const isPartial = file.off || commitsEach;
    if (isPartial) twins.twin.sql(file.statements.slice(0, -1).join('\n'));
    twins.onBoth(`DELETE FROM gate WHERE id = ${file.id};`);
    this.compare();
    if (!isPartial) return;

    if (!(await this.attempt(release)))
      throw new Finding('wrong', `${file.name} is partly applied, and the deploy succeeded`);
    this.counts.refusals++;
    this.compare();
    twins.ours.sql(file.statements.at(-1));
    twins.migrateTwin([{ id: file.id, statements: file.statements.slice(-1) }]);
    if (file.text.includes('#Once')) await this.library.mark({ ...this.optionsFor(release), names: [file.name] });
  }

  async deploy(release) {
    const pending = this.twins.pendingOf(release);
    const error = await this.attempt(release);
    // After a refusal, the twin gets only what gomisql says that it did.
    this.twins.migrateTwin(error ? pending.filter(({ name }) => error.deployed.includes(name)) : pending);
    this.compare();
    if (error && !this.hotfixed) throw new Finding('needless', error);
    if (error) this.counts.refusals++;
  }

  /** Returns the error, if there is one. */
  async attempt(release) {
    this.log.push(release.map(({ name }) => name).join(' '));
    this.counts.deploys++;
    try {
      await this.library.deploy(this.optionsFor(release));
      return undefined;
    } catch (error) {
      if (error.name !== 'GomisqlError') throw error;
      return error;
    }
  }

  optionsFor(release) {
    return { url: this.twins.ours.url, migrations: Object.fromEntries(release.map(({ name, text }) => [name, text])) };
  }

  compare() {
    const difference = this.twins.difference();
    if (difference) throw new Finding('wrong', difference);
  }
}

/** Plays the lifetimes of these seeds. Each ends at its first wrong outcome or needless refusal. */
export async function playLifetimes(seeds, options) {
  const tally = { lifetimes: 0, migrations: 0, deploys: 0, refusals: 0, wrong: 0, needless: 0, notes: [] };
  for (const seed of seeds) {
    const folder = mkdtempSync(join(options.folder, 'lifetime-'));
    const lifetime = new Lifetime({ ...options, seed, folder });
    try {
      await lifetime.play();
    } catch (error) {
      if (!(error instanceof Finding) && error.name !== 'GomisqlError') throw error;
      const kind = error instanceof Finding ? error.message : 'needless';
      tally[kind]++;
      const files = lifetime.project.latest?.map(({ name, text }) => `${name}.sql\n${text}`);
      tally.notes.push({ seed, kind, details: error.details ?? error, log: lifetime.log, files });
    } finally {
      lifetime.twins.drop();
      rmSync(folder, { recursive: true, force: true });
    }
    tally.lifetimes++;
    tally.migrations += lifetime.project.latest?.length ?? 0;
    tally.deploys += lifetime.counts.deploys;
    tally.refusals += lifetime.counts.refusals;
  }
  return tally;
}
