// One project and one database, from the first migration through all that may happen to them.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { nthMoment } from '../support/odd-defaults.js';
import { valuesOf } from '../support/production.js';
import { OF_SCHEMAS, only } from './changes.js';
import { Finding, Operator } from './operator.js';
import { Project } from './project.js';
import * as SURROUNDINGS from './surroundings.js';
import { Twins } from './twins.js';

const AROUND = { ...SURROUNDINGS };
const STEPS = 12;
/** Each is a method below or in surroundings.js, as often as it should happen. It returns false if it does not fit, and is then not counted. */
const EVENTS = Object.entries({
  write: 9,
  writeByHand: 3,
  failByHand: 5,
  writeToSchema: 3,
  merge: 1,
  mergeOnOneTable: 2,
  supersedeAtMerge: 1,
  squash: 2,
  squashBesideBranch: 1,
  renameFile: 1,
  deployLatest: 5,
  deployOld: 4,
  useApplication: 3,
  backUp: 2,
  restore: 1,
  restoreInPlace: 3,
  dropTables: 1,
  failHalfWay: 2,
  hotfix: 1,
  hotfixPartOfFile: 1,
  secondProject: 2,
  secondAccount: 1,
  editView: 2,
  widenTable: 2,
  fillInRanges: 2,
  restoreTwoBackups: 2,
  restoreDumpAmidProgram: 1,
  pipeFromStaging: 2,
  hideRows: 2,
  subscribe: 2,
}).flatMap(([event, weight]) => Array(weight).fill(event));

const SECOND_BASELINE = {
  schema: { tables: { second: { columns: ['price'], indexes: {} } } },
  statements: ['CREATE TABLE second (id integer PRIMARY KEY, price integer);'],
};

class Lifetime {
  log = [];
  rows = 100;

  constructor({ kind, server, library, script, seed, without, folder, count }) {
    const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 5000 });
    const pick = (list) => list[numbers.pop() % list.length];
    Object.assign(this, { kind, pick, count });
    this.twins = new Twins(kind, server, pick([true, false]));
    if (this.twins.isOdd) count('odd defaults');
    this.project = new Project({ kind, library, folder, pick, without });
    this.second = new Project({ kind, library, folder, pick, without, firstId: 1001 });
    const checkOut = (release) => this.project.checkOut(release);
    const namesakes = (file) => this.hasNamesake(file);
    this.operator = new Operator({
      library,
      script,
      twins: this.twins,
      pick,
      count,
      log: this.log,
      checkOut,
      namesakes,
    });
  }

  async play() {
    const events = Array.from({ length: STEPS }, () => this.pick(EVENTS));
    await this.start();
    for (const event of [
      'deployLatest',
      'addMoments',
      'useApplication',
      'backUp',
      ...events,
      'deployLatest',
      'deployOld',
    ]) {
      this.log.push(event);
      this.project.url = this.twins.ours.url;
      this.second.url = this.twins.ours.url;
      if ((await (this[event] ?? AROUND[event]).call(this, this)) !== false) this.count(event);
    }
  }

  start() {
    this.project.url = this.twins.ours.url;
    return this.project.start();
  }

  /** Whether the other project has had a file of its word or name. */
  hasNamesake({ id, name, text }) {
    const word = /^-- #Once: (\S+)/m.exec(text)?.[1] ?? name;
    return (id > 1000 ? this.project : this.second).used.has(word);
  }

  write = async () => !!(await this.project.write());
  writeByHand = async () => !!(await this.project.writeByHand());
  writeToSchema = async () => this.kind === 'postgres' && !!(await this.project.write(OF_SCHEMAS));
  merge = async () => (await this.project.branchAndMerge(false)).length === 2;
  renameFile = () => this.project.renameFile();
  squash = () => this.project.squash(this.pick(this.project.latest.slice(-3)));
  deployLatest = async () => void (await this.operator.deploy(this.project.latest));
  /** An older release than the database has, or one that leaves it lagging. */
  deployOld = async () => void (await this.operator.deploy(this.pick(this.project.releases)));

  /** The database gets either branch first. Returns the file of that one, and of the other. */
  async mergeOnOneTable() {
    const branches = await this.project.branchAndMerge(true);
    if (branches.length < 2) return false;
    if (this.pick([true, false])) branches.reverse();
    await this.operator.deploy(branches[0]);
    this.useApplication();
    return branches.map((release) => release.at(-1));
  }

  async supersedeAtMerge() {
    const [mine, theirs] = (await this.mergeOnOneTable()) || [];
    if (!mine) return false;
    this.project.supersedeAtMerge(mine, theirs);
    this.operator.superseded.add(theirs.id);
    await this.deployLatest();
  }

  async squashBesideBranch() {
    const [mine, theirs] = (await this.mergeOnOneTable()) || [];
    if (!mine) return false;
    await this.project.squash(theirs);
    await this.deployLatest();
  }

  editView = () => void this.operator.edition++;
  widenTable = async () => !!(await this.project.write(only('widen-wide')));
  fillInRanges = async () => !!(await this.project.write(only('backfill', 'backfill-wide'), false, ['batch']));
  addMoments = () => this.twins.onBoth(`INSERT INTO wide VALUES ${valuesOf(7, (n) => `${nthMoment(n)}, 0`)};`);

  useApplication() {
    const columns = this.twins.columns();
    const statements = [...new Set(columns.map(([table]) => table))].flatMap((table) => {
      const own = columns.filter(([each]) => each === table).map(([, column]) => column);
      const edits = own
        .filter((column) => column !== 'id')
        .map((column) => `UPDATE ${table} SET ${column} = 5 WHERE id < 100;`);
      const insert = `INSERT INTO ${table} (${own}) VALUES (${own.map(() => 2000 + ++this.rows)});`;
      return [insert, this.pick([...edits, `DELETE FROM ${table} WHERE id < 100;`])];
    });
    this.twins.onBoth(statements.join('\n'));
  }

  backUp() {
    this.backup = { dumps: this.twins.backUp(), hotfixes: [...this.operator.hotfixes] };
    this.operator.wasWarned = false;
  }

  restore() {
    if (!this.backup) this.backUp();
    this.twins.restore(this.backup.dumps);
    this.operator.isCounterOriginal = false;
    this.operator.hotfixes = [...this.backup.hotfixes];
  }

  /** A backup from before gomisql's warning is given up, as that says, unless the counter is to notice it. */
  async restoreInPlace() {
    const isNoticed = () => this.kind === 'postgres' && this.operator.isCounterOriginal;
    const isOlderThanCounter = () =>
      this.operator.wasWarned && !isNoticed() && !this.backup.dumps[0].includes('gomisql__counter');
    if (!this.backup || isOlderThanCounter()) this.backUp();
    await this.project.write(only('backfill', 'seed', 'convert'));
    await this.deployLatest();
    if (isOlderThanCounter()) {
      this.count('backups given up on the warning');
      return false;
    }
    if (!this.backup.dumps[0].includes('gomisql__counter')) this.count('restores from before the counter');
    this.restoreOver(this.backup.dumps);
    this.operator.hotfixes = [...this.backup.hotfixes];
  }

  restoreOver(dumps) {
    this.twins.restoreInPlace(dumps);
    this.operator.wasRestoredOver = true;
    if (dumps[0].includes('gomisql__counter')) this.operator.isCounterOriginal = false;
  }

  async dropTables() {
    this.twins.dropTables();
    // There is no warning on a database without tables, so the operator is given it here.
    Object.assign(this.operator, { hotfixes: [], wasRestoredOver: true, wasWarned: true, isCounterOriginal: false });
    await this.deployLatest();
  }

  hotfix() {
    const [table, column] = this.pick(this.twins.columns());
    const widen = {
      postgres: `ALTER TABLE ${table} ALTER ${column} TYPE decimal(19,4);`,
      duckdb: `ALTER TABLE ${table} ALTER ${column} TYPE decimal(19,4);`,
      mysql: `ALTER TABLE ${table} MODIFY ${column} decimal(19,4);`,
    }[this.kind];
    const sql = (column !== 'id' && widen) || `ALTER TABLE ${table} ADD COLUMN fix${++this.rows} integer;`;
    this.log.push(sql);
    this.twins.onBoth(sql);
    if (sql === widen) this.operator.hotfixes.push(column);
  }

  /** Someone has added by hand the column that a new file adds and fills. */
  async hotfixPartOfFile() {
    const { twins, operator, project } = this;
    const file = (await operator.deploy(project.latest)) && (await project.write(only('add-and-fill'), false));
    if (!file) return false;
    const [first, ...rest] = file.statements;
    twins.ours.sql(first);
    if ((await operator.run(project.latest, 'deploy')).failed) {
      this.count('stops: a hotfix');
      twins.ours.sql(rest.join('\n'));
      twins.migrateTwin([file]);
      await this.mustMark(file);
    }
    operator.compare();
  }

  async failHalfWay() {
    const { twins, operator, project } = this;
    const release = project.latest;
    const file = release.at(-1);
    const isNext = file.statements?.at(-1).startsWith('INSERT INTO gate') && twins.pendingOf([file]).length > 0;
    if (!isNext || !(await operator.deploy(release.slice(0, -1)))) return false;
    const { migrations } = await operator.library.list({ url: twins.ours.url, path: project.checkOut(release) });
    if (migrations.some(({ state }) => state === 'drifted')) return false;
    twins.onBoth(`INSERT INTO gate VALUES (${file.id});`);
    const { failed, said } = await operator.run(release, 'deploy', { names: [file.name] });
    if (!failed) throw new Finding('wrong', `${file.name} cannot have run, and the deploy succeeded`);
    if (!said.includes(`${file.name} failed to deploy`)) throw new Finding('needless', said);
    const commitsEach = this.kind === 'mysql' && file.statements.some((sql) => !/^(?:INSERT|UPDATE)/.test(sql));
    const isPartial = file.off || commitsEach;
    if (isPartial) twins.onTwin(file.statements.slice(0, -1).join('\n'));
    twins.onBoth(`DELETE FROM gate WHERE id = ${file.id};`);
    operator.compare();
    if (!isPartial) return undefined;

    if (!(await operator.run(release, 'deploy', { names: [file.name] })).failed)
      throw new Finding('wrong', `${file.name} is partly applied, and the deploy succeeded`);
    this.count('stops: a Deploy that failed half way');
    operator.compare();
    twins.ours.sql(file.statements.at(-1));
    twins.migrateTwin([{ id: file.id, statements: file.statements.slice(-1) }]);
    await this.mustMark(file);
  }

  /** Only the end is compared with the twin, which runs the whole file once. */
  async failByHand() {
    const { twins, operator, project, pick } = this;
    if (!(await operator.deploy(project.latest))) return false;
    const file = await project.writeByHand();
    const run = (command, options) => operator.run(project.latest, command, options);
    const must = async (...args) => {
      const { failed, said } = await run(...args);
      if (failed) throw new Finding('needless', said);
    };
    twins.ours.sql(`INSERT INTO gate VALUES (${file.id});`);
    const first = await run('deploy');
    if (!first.failed) throw new Finding('wrong', `${file.name} cannot have run, and the deploy succeeded`);
    if (!first.said.includes(`${file.name} failed to deploy`)) throw new Finding('needless', first.said);
    if (twins.ours.sql(file.hasIndex)) throw new Finding('wrong', `${file.name} went on after it had failed`);
    twins.ours.sql(`DELETE FROM gate WHERE id = ${file.id};`);

    if ((await run('deploy')).failed) {
      const names = [file.name];
      const way = pick(['repair', 'unmark', 'mark', ...(first.useBundle ? [] : ['resume', 'resume'])]);
      this.count(`stops: a file by hand that failed half way, then ${way}`);
      if (way !== 'resume') twins.ours.sql(way === 'mark' ? file.after.join('\n') : file.undo);
      if (way === 'mark' || way === 'unmark') await must(way, { names });
      await must('deploy', { resume: { resume: true }, repair: { names, repair: true } }[way]);
    }
    operator.compare();
    if (twins.ours.tables().some((name) => /^gomisql__(?:note|at)/.test(name)))
      throw new Finding('wrong', 'a note is left');
  }

  async mustMark({ name, text }) {
    if (!text.includes('#Once')) return;
    const { failed, said } = await this.operator.run(this.project.latest, 'mark', { names: [name] });
    if (failed) throw new Finding('needless', said);
  }

  /** Another service, whose files have the same kinds of names. */
  async secondProject() {
    if (!this.second.latest) await this.second.start(structuredClone(SECOND_BASELINE));
    await this.second.write(only('seed', 'backfill'), false);
    await this.operator.deploy(this.second.latest);
  }

  /** On PostgreSQL it has a schema of its own name, which comes first in its search path. */
  async secondAccount() {
    const { twins, operator, project, kind } = this;
    if (twins.ours.file || !(await project.write(only('backfill'), false))) return false;
    if (!(await operator.deploy(project.latest)) || !(await project.write(only('backfill'), false))) return false;
    const { ours } = twins;
    const user = `${ours.name}_${++this.rows}`;
    const own = kind === 'postgres' ? `ALTER USER ${user} SUPERUSER; CREATE SCHEMA ${user};` : ours.grantAll(user);
    ours.sql(ours.createUser(user, 'pw') + own);
    const account = { url: ours.tcpUrl(`${user}:pw`) };
    let result = await operator.run(project.latest, 'deploy', undefined, account);
    const [, init] = /--init '(.*)'/.exec(result.said) ?? [];
    if (result.failed && init) {
      this.count('stops: another current schema');
      result = await operator.run(project.latest, 'deploy', undefined, { ...account, init });
    }
    if (kind === 'postgres') ours.trySql(`DROP SCHEMA ${user};`);
    operator.compare();
    if (result.failed && !this.hasNamesake(project.latest.at(-1))) throw new Finding('needless', result.said);
  }
}

/** Plays the lifetimes of these seeds. Each ends at its first wrong outcome or needless refusal. */
export async function playLifetimes(seeds, options) {
  const tally = { lifetimes: 0, wrong: 0, needless: 0, notes: [] };
  const count = (what, more = 1) => {
    tally[what] = (tally[what] ?? 0) + more;
  };
  for (const seed of seeds) {
    const folder = mkdtempSync(join(options.folder, 'lifetime-'));
    const lifetime = new Lifetime({ ...options, seed, folder, count });
    try {
      await lifetime.play();
    } catch (error) {
      const kind = error instanceof Finding ? error.message : error.name === 'GomisqlError' ? 'needless' : 'broken';
      count(kind);
      const files = lifetime.project.latest?.map(({ name, text }) => `${name}.sql\n${text}`);
      const note = { seed, kind, details: error.details ?? error, log: lifetime.log, files };
      tally.notes.push(note);
      options.onNote?.(note);
    } finally {
      lifetime.twins.drop();
      rmSync(folder, { recursive: true, force: true });
    }
    count('lifetimes');
    count('migrations', lifetime.project.lastId);
    count('names used again', lifetime.project.namesUsedAgain);
  }
  return tally;
}
