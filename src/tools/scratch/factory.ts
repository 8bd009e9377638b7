import { connect } from '../../core/client/connect.ts';
import { GomisqlError } from '../../core/errors.ts';
import { phaseOf } from '../../core/plan/graph.ts';
import type { Migration } from '../../core/project/migration.ts';
import { parseScript } from '../../core/project/script.ts';
import type { Section } from '../../core/project/section.ts';
import type { Prerequisite, SchemaDriver } from '../catalog/driver.ts';
import { type Bounds, confine, withoutServerChanges } from './confine.ts';
import { ScratchFiles } from './files.ts';
import type { HostOptions, Place, ScratchHost, Shelf } from './host.ts';
import { firstKey, isReproducible, LEAST_KEPT, nextKey, shelve } from './kept.ts';
import { Prerequisites } from './prerequisites.ts';
import { isLeftOut } from './programs.ts';
import { type Deployable, Scratch } from './scratch.ts';
import { ScratchServer } from './server.ts';
import { dispose, type Opened, type Spares } from './spares.ts';

export interface ScratchOptions extends HostOptions {
  /** Whether a long history may be kept for later commands. */
  keeps?: boolean;
  spares?: Spares;
}

type Admitted = Pick<Migration, 'name' | 'always' | 'deploy' | 'verify' | 'revert'>;

/** How a database is built. */
interface Recipe {
  prerequisites: Prerequisite[];
  steps: Deployable[];
  /** One for the state after each step, as far as those are reproducible, and one before them. */
  keys: string[];
  shelf?: Shelf;
}

/** Writing one migration takes the history up to three times. */
const SPARE_HISTORIES = 3;
/** Those that are of no more use wait until so many can be removed together. */
const REMOVED_TOGETHER = 4;

export function hostFor({ scratch }: SchemaDriver, options: HostOptions): ScratchHost {
  return scratch.server ? new ScratchServer(scratch, scratch.server, options) : new ScratchFiles(scratch, options);
}

/** Makes scratch databases in which some migrations have run. */
export class ScratchFactory {
  /** What is run in place of a Deploy that would change the whole server. */
  readonly abridged = new Map<Section, Section | undefined>();
  /** The migrations whose programs do not run here. */
  readonly leftOut: Admitted[] = [];
  private readonly open = new Map<Scratch, Opened>();
  private readonly used: Place[] = [];
  private readonly prelude = new Map<string, Section | undefined>();
  private readonly admitted = new Set<Section>();
  private readonly expected: string[] = [];
  private readonly prerequisites: Prerequisites;
  private readonly siblings: ScratchFactory[] = [];
  private knownBounds?: Promise<Bounds>;
  private knownShelf?: Promise<Shelf | undefined>;
  private hasSaved = false;

  constructor(
    readonly driver: SchemaDriver,
    private readonly options: ScratchOptions,
    readonly host = hostFor(driver, options),
  ) {
    this.prerequisites = new Prerequisites(driver.scratch, options);
  }

  /** The paths of the target's tables and functions for which the databases have stand-ins. */
  get standIns(): string[] {
    return this.prerequisites.standIns;
  }

  /** One for other SQL on the same host, which knows nothing of what this one has admitted. It closes with this one. */
  sibling(changes: Partial<ScratchOptions> = {}): ScratchFactory {
    const sibling = new ScratchFactory(this.driver, { ...this.options, ...changes }, this.host);
    this.siblings.push(Object.assign(sibling, { leftOut: this.leftOut }));
    return sibling;
  }

  /**
   * To be called for all migrations before any of them runs. Those that are `#Always: first` start each database.
   * The Deploys that it `mayAbridge` run without their statements that would change the whole server.
   */
  async admit(migrations: Admitted[], mayAbridge: Admitted[] = []): Promise<void> {
    for (const { name, always, deploy } of migrations) if (always === 'first') this.prelude.set(name, deploy);
    for (const { deploy } of migrations) if (deploy) this.admitted.add(deploy);
    for (const each of migrations)
      if (isLeftOut(each.deploy) && !this.leftOut.some(({ name }) => name === each.name)) this.leftOut.push(each);
    const bounds = await this.bounds();
    for (const { name, deploy } of bounds.disposable ? [] : mayAbridge) {
      if (!deploy || this.abridged.has(deploy)) continue;
      const rest = withoutServerChanges(deploy, this.driver);
      if (rest === deploy) continue;
      this.abridged.set(deploy, rest);
      this.options.warn(`${name} is replayed without what would change the whole server; --scratch URL runs all of it`);
    }
    const sections = [
      this.options.settings.init,
      ...migrations.flatMap(({ deploy, verify, revert }) =>
        deploy && this.abridged.has(deploy) ? [this.abridged.get(deploy), verify] : [deploy, verify, revert],
      ),
    ];
    confine(
      sections.filter((section) => section !== undefined),
      this.driver,
      bounds,
    );
  }

  /** The roles and other names that SQL will use which is not written yet. */
  expect(names: string[]): void {
    this.expected.push(...names);
  }

  /** Whether what is admitted and expected may change how a database starts. */
  async hasPrerequisites(): Promise<boolean> {
    const { prerequisites = [] } = (await this.host.likeness()) ?? {};
    const texts = [...this.admitted].map(({ text }) => text);
    return this.prerequisites.notMadeBy(texts, prerequisites).length > 0;
  }

  /** One in which these have run, after all `#Always: first`. A `bare` one is without those. */
  async create(history: Deployable[] = [], bare = false): Promise<Scratch> {
    const recipe = await this.recipeOf(history, bare);
    const { steps, keys } = recipe;
    const key = keys[steps.length];
    const wish = {
      count: steps.length > 0 ? SPARE_HISTORIES : 1,
      host: this.host,
      make: () => this.buildSpare(recipe),
    };
    const opened = (key && (await this.options.spares?.take(key, wish))) || (await this.build(recipe));
    const scratch = this.scratchIn(opened);
    scratch.mayHoldRows = steps.some(({ deploy }) => deploy && deploy.leavesSessionState !== 'no');
    this.open.set(scratch, opened);
    return scratch;
  }

  async discard(scratch: Scratch): Promise<void> {
    const opened = this.open.get(scratch);
    this.open.delete(scratch);
    if (!opened) return;
    if (this.options.spares) return this.options.spares.giveBack(opened);
    await opened.database.close();
    this.used.push(opened.place);
    // Where migrations may change the whole server, one that is left could be in their way, as of a DROP ROLE.
    if (this.options.disposable || this.used.length >= REMOVED_TOGETHER) await this.removeUsed();
  }

  async close(): Promise<void> {
    await this.discardAll();
    await this.host.close();
  }

  private async discardAll(): Promise<void> {
    const discards = [...this.open.keys()].map((scratch) => this.discard(scratch));
    await Promise.all([
      ...this.siblings.map((sibling) => sibling.discardAll()),
      Promise.all(discards).then(() => this.removeUsed()),
    ]);
  }

  private async removeUsed(): Promise<void> {
    await Promise.all(this.used.splice(0).map((place) => place.remove()));
  }

  private bounds(): Promise<Bounds> {
    const read = async (): Promise<Bounds> => {
      const { neighbours } = this.driver.hazards;
      const text = (neighbours && (await this.host.ask?.(neighbours, 'list databases'))) ?? '';
      return { neighbours: text.split('\n').filter(Boolean), disposable: this.options.disposable };
    };
    this.knownBounds ??= read();
    return this.knownBounds;
  }

  private async recipeOf(history: Deployable[], bare: boolean): Promise<Recipe> {
    const { keeps, spares, settings } = this.options;
    const texts = [...this.admitted].map(({ text }) => text).concat(this.expected);
    const like = await this.host.likeness();
    const prerequisites = await this.prerequisites.neededBy(texts, like?.prerequisites ?? []);
    const prelude = bare ? [] : Array.from(this.prelude, ([name, deploy]) => ({ name, deploy }));
    const steps = [...prelude, ...history.filter(phaseOf).sort((a, b) => phaseOf(a) - phaseOf(b))];
    const isLong = keeps && steps.length >= LEAST_KEPT;
    if (!(isLong || spares) || !isReproducible(settings.init, this.driver)) return { prerequisites, steps, keys: [] };

    if (isLong) this.knownShelf ??= this.host.shelf();
    const shelf = isLong ? await this.knownShelf : undefined;
    const keys = [firstKey(shelf?.identity, like?.database, like?.session, settings.init?.text, prerequisites)];
    for (const { deploy } of steps) {
      const section = deploy && this.abridged.has(deploy) ? this.abridged.get(deploy) : deploy;
      if (!isReproducible(section, this.driver)) break;
      keys.push(nextKey(keys.at(-1) ?? '', JSON.stringify([section?.text, !section?.nested, section?.batch])));
    }
    return { prerequisites, steps, keys, shelf };
  }

  /** From the copy that has most of the steps, if there is one. */
  private async build({ prerequisites, steps, keys, shelf }: Recipe): Promise<Opened> {
    const kept = (await shelf?.keys()) ?? [];
    const place = await this.host.newPlace();
    let done = keys.findLastIndex((key) => kept.includes(key));
    if (done !== -1 && !(await shelf?.restore(keys[done] ?? '', place.name))) done = -1;
    if (done === -1) await this.host.create(place);
    let opened = this.connectTo(place);
    try {
      await this.requireEntered(opened);
      for (const each of done === -1 ? prerequisites : []) await this.prepare(this.scratchIn(opened), each);
      done = Math.max(done, 0);
      const most = keys.length - 1;
      if (shelf && !this.hasSaved && most - done >= LEAST_KEPT) {
        this.hasSaved = true;
        await this.scratchIn(opened).deploy(steps.slice(done, most));
        await opened.database.close();
        await shelve(shelf, place.name, keys[most] ?? '');
        opened = this.connectTo(place);
        await this.requireEntered(opened);
        done = most;
      }
      await this.scratchIn(opened).deploy(steps.slice(done));
      return opened;
    } catch (error) {
      await dispose(opened);
      throw error;
    }
  }

  /** Nobody waits for it, so it also pays for what is slow the first time. */
  private async buildSpare(recipe: Recipe): Promise<Opened> {
    const opened = await this.build(recipe);
    // Whoever takes it will hear what is wrong.
    await this.scratchIn(opened)
      .warmUp()
      .catch(() => {});
    return opened;
  }

  private connectTo(place: Place): Opened {
    return { host: this.host, place, database: connect(place.target, this.options.settings) };
  }

  private async requireEntered({ place, database }: Opened): Promise<void> {
    const { info } = await database.session();
    if (!this.driver.scratch.server || info.database === place.name) return;
    throw new GomisqlError('unknown', `the client stayed in ${info.database}, and did not enter the scratch database`);
  }

  private async prepare(scratch: Scratch, { type, name, sql }: Prerequisite): Promise<void> {
    const problem = await scratch.run(parseScript(`${type} ${name}`, sql, this.driver.syntax) as Section);
    if (!problem) return;
    const message = `the migrations use the ${type} ${name}, which none of them makes, and a scratch database cannot have it`;
    const hint = 'name a server on which this user may make it with --scratch URL';
    throw new GomisqlError('unknown', `${message}: ${problem.message}`, { hint });
  }

  private scratchIn({ database }: Opened): Scratch {
    const guard = async (section: Section): Promise<void> => confine([section], this.driver, await this.bounds());
    return new Scratch(database, this.driver, this.abridged, guard);
  }
}
