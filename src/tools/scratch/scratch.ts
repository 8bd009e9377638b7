import type { LiveWriter, Settings } from '../../core/client/database.ts';
import type { Target } from '../../core/client/driver.ts';
import { failureOf } from '../../core/client/failure.ts';
import type { Notice } from '../../core/client/framing.ts';
import type { Session } from '../../core/client/session.ts';
import type { SharedDatabase } from '../../core/client/shared-database.ts';
import { isPlain } from '../../core/client/verify.ts';
import type { KnownTarget } from '../../core/databases/target.ts';
import { type Job, NO_RECEIPT, type Site } from '../../core/engine/runner/job.ts';
import { runAndCommit, runSection } from '../../core/engine/runner/run-section.ts';
import { MOST_PER_COMMIT } from '../../core/engine/shared-commit.ts';
import { both, GomisqlError, type Problem } from '../../core/errors.ts';
import { type Node, phaseOf } from '../../core/plan/graph.ts';
import type { Verdict } from '../../core/plan/survey.ts';
import type { Section } from '../../core/project/section.ts';
import type { Rehearsal, SchemaDriver, Stage } from '../catalog/driver.ts';
import type { Catalog, SchemaObject } from '../catalog/model.ts';
import { readCatalog, readDefinitions } from '../catalog/read.ts';
import { type Contents, compareContents, readContents } from '../catalog/rows.ts';
import { isLeftOut } from './programs.ts';

export interface Snapshot {
  catalog: Catalog;
  contents: Contents;
}

/** Of the output of a program that has failed. */
const LAST_LINES = 10;

/** A database that was made ahead keeps its client. */
const WRITERS = new WeakMap<SharedDatabase, LiveWriter>();

export type Deployable = Pick<Node, 'name' | 'deploy' | 'always'>;

/** A database that nobody else uses. */
export class Scratch {
  /** Until then, reading its rows is spared. */
  mayHoldRows = false;
  private last?: Snapshot;
  private trying?: Session;

  constructor(
    readonly database: SharedDatabase,
    readonly driver: SchemaDriver,
    private readonly abridged = new Map<Section, Section | undefined>(),
    /** Throws if SQL that was not admitted beforehand would leave the database. */
    readonly guard: (section: Section) => Promise<void> = async () => {},
  ) {}

  get target(): Target {
    return this.database.connections.target;
  }

  private get settings(): Settings {
    return this.database.connections.settings;
  }

  private get writer(): LiveWriter {
    if (!WRITERS.has(this.database)) WRITERS.set(this.database, this.database.writer());
    return WRITERS.get(this.database) as LiveWriter;
  }

  /** Starts its clients, and reads the catalog. Twice, since some drivers then plan anew for what it holds next. */
  async warmUp(): Promise<void> {
    await this.writer.session();
    for (let times = 0; times < 2; times++) await this.definitions();
  }

  /** Runs a Deploy or Revert as the engine would. Returns what is wrong with it. */
  async run(given: Section, onNotice?: (notice: Notice) => void): Promise<Problem | undefined> {
    const section = this.abridged.has(given) ? this.abridged.get(given) : given;
    if (!section || isLeftOut(section)) return undefined;
    this.mayHoldRows ||= section.leavesSessionState !== 'no';
    const lines: string[] = [];
    const site = this.siteWith((event) => event.type === 'output' && lines.push(event.line));
    const failure = await failureOf(runAndCommit(site, { ...rehearsalOf(section), onNotice }));
    this.checkSignal();
    if (!failure) return undefined;
    const problem = { ...failure.problem, message: [failure.message, ...lines.slice(-LAST_LINES)].join('\n') };
    if (failure.kind !== 'lost') return problem;
    throw new GomisqlError('unknown', 'the connection to the scratch database was lost', { problems: [problem] });
  }

  private siteWith(emit: Site['emit']): Site {
    const { database, writer, target, settings } = this;
    return { database, writer, target: target as KnownTarget, settings, retries: 0, emit };
  }

  /** For our own SQL that may well fail. Returns what it printed, or undefined if it failed. */
  async attempt(sql: string): Promise<string | undefined> {
    const { connections } = this.database;
    this.mayHoldRows = true;
    // Some clients end at an error.
    if (this.trying && !this.trying.alive) await connections.release(this.trying);
    if (!this.trying?.alive) this.trying = await connections.open({ writes: true });
    const { error, output } = await this.trying.send(`${sql}\n`, { lenient: true });
    this.checkSignal();
    return error ? undefined : output.text.trim();
  }

  /** As `run`, and if it is `watched`, finds what would block writes. */
  async rehearse(deploy: Section, watched: boolean): Promise<Rehearsal> {
    const { rehearse } = this.driver.hazards;
    const isAsWritten = !this.abridged.has(deploy) && !deploy.batch && !deploy.program;
    if (!rehearse || !watched || !isAsWritten) return { problem: await this.run(deploy), blocking: [] };
    const { connections } = this.database;
    const borrow: Stage['borrow'] = async (work) => {
      const session = await connections.open();
      return work(session).finally(() => connections.release(session));
    };
    return rehearse(deploy, { run: (section, onNotice) => this.run(section, onNotice), borrow });
  }

  /** For migrations that are expected to work. `#Always: first` is the factory's to run. */
  async deploy(migrations: Deployable[]): Promise<void> {
    const due = migrations.filter(phaseOf).sort((a, b) => phaseOf(a) - phaseOf(b));
    for (let next = 0; next < due.length; ) {
      const window = due.slice(next, next + MOST_PER_COMMIT);
      const end = window.findIndex(({ deploy }) => !this.canShareCommit(deploy));
      const batch = end === -1 ? window : window.slice(0, Math.max(end, 1));
      if (batch.length === 1 || !(await this.deployTogether(batch)))
        for (const each of batch) await this.deployOne(each);
      next += batch.length;
    }
  }

  private async deployOne({ name, deploy }: Deployable): Promise<void> {
    const problem = deploy && (await this.run(deploy));
    if (problem)
      throw new GomisqlError('failed', `${name} failed to deploy in a scratch database`, {
        migration: name,
        problems: [problem],
      });
  }

  /** It only changes the schema, and a rollback undoes that. */
  private canShareCommit(deploy?: Section): boolean {
    const rollsBack = this.database.driver.transactions.transactionalDdl && this.database.promisesRollback;
    return (
      rollsBack && !!deploy?.nested && !deploy.begin && deploy.leavesSessionState === 'no' && !this.abridged.has(deploy)
    );
  }

  /** False, with nothing changed, if any of them fails. */
  private async deployTogether(batch: Deployable[]): Promise<boolean> {
    const site = this.siteWith(() => {});
    const runAll = async (): Promise<void> => {
      for (const { deploy } of batch) {
        this.checkSignal();
        if (deploy) await runSection(site, rehearsalOf(deploy));
      }
      await site.writer.commit();
    };
    return !(await failureOf(runAll()));
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const verdicts = await this.database.verify(sections);
    this.checkSignal();
    return verdicts;
  }

  /** Shares what has not changed with the one before, so that a long history fits in memory. */
  async snapshot(knownCatalog?: Catalog): Promise<Snapshot> {
    const session = await this.database.session();
    const catalog = knownCatalog ?? (await readCatalog(session, this.driver));
    const contents: Contents = this.mayHoldRows ? await readContents(session, this.driver, catalog) : new Map();
    for (const [key, old] of this.last?.catalog ?? []) {
      const now = catalog.get(key);
      if (now && now !== old && isSame(now, old)) catalog.set(key, old);
    }
    const changed = compareContents(this.last?.contents ?? new Map(), contents);
    for (const [path, old] of this.last?.contents ?? []) {
      const same = contents.get(path)?.columns.length === old.columns.length;
      if (same && !changed.some((place) => place === path || place.startsWith(`${path}.`))) contents.set(path, old);
    }
    this.last = { catalog, contents };
    return this.last;
  }

  /** Of these tables and views alone, by their names in lower case. */
  async snapshotOf(names: string[], knownCatalog?: Catalog): Promise<Snapshot> {
    const session = await this.database.session();
    const catalog = knownCatalog ?? (await readCatalog(session, this.driver, [], names));
    return { catalog, contents: this.mayHoldRows ? await readContents(session, this.driver, catalog) : new Map() };
  }

  /** A snapshot from which statements can be written. */
  async definitions(): Promise<Snapshot> {
    const session = await this.database.session();
    const catalog = await readDefinitions(session, this.driver);
    return { catalog, contents: this.mayHoldRows ? await readContents(session, this.driver, catalog) : new Map() };
  }

  /** The same with some verdicts, which a server takes meanwhile on the other connection. */
  async definitionsAndVerdicts(verifys: Section[]): Promise<[Snapshot, Verdict[]]> {
    const { database, writer } = this;
    if (!database.driver.locking.concurrent || !database.allowsBulk || !verifys.every(isPlain))
      return [await this.definitions(), await this.verify(verifys)];
    const reading = this.definitions();
    const asking = writer.session().then(() => writer.verify(verifys));
    return both(reading, asking).finally(() => this.checkSignal());
  }

  private checkSignal(): void {
    if (this.settings.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
  }
}

function rehearsalOf(section: Section): Job {
  return { name: section.file, section, receipt: NO_RECEIPT, isRehearsal: true };
}

function isSame(a: SchemaObject, b: SchemaObject): boolean {
  const equal = (x: Record<string, string>, y: Record<string, string>): boolean =>
    Object.keys(x).length === Object.keys(y).length && Object.keys(x).every((field) => x[field] === y[field]);
  return a.table === b.table && equal(a.traits, b.traits) && equal(a.notes, b.notes);
}
