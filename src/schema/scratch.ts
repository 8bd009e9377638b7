import type { Settings, Writer } from '../client/database.ts';
import { connect, type SharedDatabase } from '../client/shared-database.ts';
import type { Target } from '../client/target.ts';
import { GomisqlError, type Problem } from '../errors.ts';
import type { Migration } from '../migration/parse.ts';
import type { Section } from '../migration/section.ts';
import { phaseOf } from '../plan/graph.ts';
import type { Verdict } from '../plan/states.ts';
import { type Catalog, readCatalog, type SchemaObject } from './catalog.ts';
import type { SchemaDialect } from './dialect.ts';
import { type Contents, compareContents, readContents } from './rows.ts';

export interface Snapshot {
  catalog: Catalog;
  contents: Contents;
}

/** A database that nobody else uses. */
export class Scratch {
  readonly database: SharedDatabase;
  private readonly writer: Writer;
  private mayHoldRows = false;
  private last?: Snapshot;

  constructor(
    target: Target,
    readonly dialect: SchemaDialect,
    private readonly settings: Settings,
    readonly remove: () => Promise<void>,
  ) {
    this.database = connect(target, settings);
    this.writer = this.database.writer();
  }

  /** Runs a Deploy or Revert as the engine would. Returns what is wrong with it. */
  async run(section: Section): Promise<Problem | undefined> {
    const { writer } = this;
    this.mayHoldRows ||= section.residue !== 'none';
    const failure =
      (section.nested && (await writer.begin(section))) ||
      (await writer.run(section)) ||
      (writer.inTransaction ? await writer.commit() : undefined);
    this.checkSignal();
    if (failure?.kind !== 'lost') return failure?.problem;
    throw new GomisqlError('unknown', 'the connection to the scratch database was lost', {
      problems: [failure.problem],
    });
  }

  /** For migrations that are expected to work. `#Always: first` is the lab's to run. */
  async deploy(migrations: Pick<Migration, 'name' | 'deploy' | 'always'>[]): Promise<void> {
    for (const { name, deploy } of migrations.filter(phaseOf).sort((a, b) => phaseOf(a) - phaseOf(b))) {
      const problem = deploy && (await this.run(deploy));
      if (problem)
        throw new GomisqlError('failed', `${name} failed to deploy in a scratch database`, {
          migration: name,
          problems: [problem],
        });
    }
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const verdicts = await this.database.verify(sections);
    this.checkSignal();
    return verdicts;
  }

  /** Shares what has not changed with the one before, so that a long history fits in memory. */
  async snapshot(knownCatalog?: Catalog): Promise<Snapshot> {
    const session = await this.database.session();
    const catalog = knownCatalog ?? (await readCatalog(session, this.dialect));
    const contents: Contents = this.mayHoldRows ? await readContents(session, this.dialect, catalog) : new Map();
    const text = ({ table, traits, notes }: SchemaObject): string => JSON.stringify([table, traits, notes]);
    for (const [key, old] of this.last?.catalog ?? []) {
      const now = catalog.get(key);
      if (now && now !== old && text(now) === text(old)) catalog.set(key, old);
    }
    const changed = compareContents(this.last?.contents ?? new Map(), contents);
    for (const [path, old] of this.last?.contents ?? []) {
      const same = contents.get(path)?.columns.length === old.columns.length;
      if (same && !changed.some((place) => place === path || place.startsWith(`${path}.`))) contents.set(path, old);
    }
    this.last = { catalog, contents };
    return this.last;
  }

  private checkSignal(): void {
    if (this.settings.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
  }
}
