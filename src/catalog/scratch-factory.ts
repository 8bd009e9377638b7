import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Settings } from '../client/database.ts';
import type { Target } from '../client/driver.ts';
import type { Session } from '../client/session.ts';
import { withSession } from '../client/shared-database.ts';
import { causeOf, GomisqlError } from '../errors.ts';
import type { Migration } from '../project/migration.ts';
import { parseScript } from '../project/script.ts';
import type { Section } from '../project/section.ts';
import { mentions, wordsOf } from '../sql/mentions.ts';
import { escapeRegExp } from '../sql/text.ts';
import type { Bounds } from './confine.ts';
import { confine, withoutServerChanges } from './confine.ts';
import type { Likeness, SchemaDriver, Server } from './driver.ts';
import { Scratch } from './scratch.ts';
import { foreignNamesIn } from './stand-ins.ts';

export interface ScratchOptions {
  /** Where they are made, and what they should be like. */
  host: Target;
  target?: Target;
  /** Whether the host is a server that the user set aside for this. */
  disposable: boolean;
  settings: Settings;
  warn(message: string): void;
}

type Admitted = Pick<Migration, 'name' | 'always' | 'deploy' | 'verify' | 'revert'>;

/** Makes scratch databases: files, or databases on the target's server or the one given. */
export class ScratchFactory {
  private readonly open = new Set<Scratch>();
  private readonly prelude = new Map<string, Section | undefined>();
  private readonly admitted = new Set<Section>();
  /** What is run in place of a Deploy that would change the whole server. */
  readonly abridged = new Map<Section, Section | undefined>();
  /** The paths of the target's tables and functions for which the databases have stand-ins. */
  readonly standIns: string[] = [];
  private readonly expected: string[] = [];
  private readonly knownStandIns = new Map<string, [path: string, sql: string][]>();
  private knownBounds?: Promise<Bounds>;
  private likenesses?: Promise<{ like: Likeness; host: Likeness }>;

  constructor(
    readonly driver: SchemaDriver,
    private readonly options: ScratchOptions,
  ) {}

  /**
   * To be called for all migrations before any of them runs. Those that are `#Always: first` start each database.
   * The Deploys that it `mayAbridge` run without their statements that would change the whole server.
   */
  async admit(migrations: Admitted[], mayAbridge: Admitted[] = []): Promise<void> {
    for (const { name, always, deploy } of migrations) if (always === 'first') this.prelude.set(name, deploy);
    for (const { deploy } of migrations) if (deploy) this.admitted.add(deploy);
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

  /** A `bare` one is without `#Always: first`. */
  async create(bare = false): Promise<Scratch> {
    const { server } = this.driver.scratch;
    const scratch = server ? await this.createOnServer(server) : await this.createFile();
    if (!bare) await scratch.deploy(Array.from(this.prelude, ([name, deploy]) => ({ name, deploy })));
    return scratch;
  }

  async discard(scratch: Scratch): Promise<void> {
    this.open.delete(scratch);
    await scratch.database.close();
    await scratch.remove();
  }

  async close(): Promise<void> {
    for (const scratch of this.open) await this.discard(scratch);
  }

  private bounds(): Promise<Bounds> {
    const read = async (): Promise<Bounds> => {
      const { neighbours } = this.driver.hazards;
      const bounds = { home: '', neighbours: [] as string[], disposable: this.options.disposable };
      if (!neighbours) return bounds;
      await this.onServer(async (session) => {
        bounds.home = session.info.database;
        bounds.neighbours = (await session.query(neighbours, 'list databases')).split('\n').filter(Boolean);
      });
      return bounds;
    };
    this.knownBounds ??= read();
    return this.knownBounds;
  }

  private async createFile(): Promise<Scratch> {
    const exists = this.options.target && !this.options.host.driver?.connector.standIn?.(this.options.host);
    const like = exists ? await this.readLikeness(this.options.host).catch(() => undefined) : undefined;
    const folder = mkdtempSync(join(tmpdir(), 'gomisql-scratch-'));
    const target = this.driver.scratch.inFile?.(this.options.host, join(folder, 'scratch.db'), like) as Target;
    return this.track(target, async () => rmSync(folder, { recursive: true, force: true }));
  }

  private async createOnServer(server: Server): Promise<Scratch> {
    const name = `gomisql_scratch_${randomBytes(8).toString('hex')}`;
    const drop = (): Promise<void> =>
      this.onServer((session) => session.query(server.drop(name), 'remove it')).catch((error: Error) => {
        this.options.warn(`the scratch database ${name} is left: ${error.message}`);
      });
    this.likenesses ??= this.readLikenesses(server);
    const { like, host } = await this.likenesses;
    const wanted = { ...this.options.host.parameters, ...server.parameters(like, host) };
    const parameters = Object.keys(wanted).length > 0 ? wanted : undefined;
    let scratch: Scratch | undefined;
    await this.onServer(async (session) => {
      const { error } = await session.send(server.create(name, like));
      if (!error || error.kind === 'lost')
        scratch = this.track({ ...this.options.host, parameters, enter: server.enter(name) }, drop);
      const hint = `let this user create databases (${server.grant}), or name another server with --scratch URL`;
      if (error) throw new GomisqlError('unknown', `cannot create a scratch database: ${error.message}`, { hint });
    });
    const { info } = await (scratch as Scratch).database.session();
    if (info.database !== name)
      throw new GomisqlError(
        'unknown',
        `the client stayed in ${info.database}, and did not enter the scratch database`,
      );
    await this.prepare(scratch as Scratch, like);
    return scratch as Scratch;
  }

  /** Makes what the target has, the migrations use, and none of them makes. */
  private async prepare(scratch: Scratch, { prerequisites }: Likeness): Promise<void> {
    if (prerequisites.length === 0) return;
    const texts = [...this.admitted].map(({ text }) => text).concat(this.expected);
    const words = new Set([...texts, this.options.settings.init?.text ?? ''].flatMap(wordsOf));
    const onPath = new Set(wordsOf(this.options.settings.init?.text ?? ''));
    for (const { type, name, usedBy, sql } of prerequisites) {
      // On the target's own server, its roles are there already.
      if (type === 'role' && !this.options.disposable) continue;
      if (usedBy && !usedBy.some((each) => mentions(words, each))) continue;
      // By the text, since it may be made in the body of a DO.
      const kind = type === 'role' ? '(?:ROLE|USER|GROUP)' : type;
      const opening = String.raw`CREATE\s+${kind}\s[\w\s]*?|ALTER\s+${kind}\s[^;]*?\sRENAME\s+TO\s+`;
      const creation = new RegExp(String.raw`\b(?:${opening})"?\b${escapeRegExp(name)}(?!\w)`, 'i');
      if (texts.some((text) => creation.test(text))) continue;
      const isOthers = type === 'schema' && usedBy && !mentions(onPath, name);
      const all = [sql, ...(isOthers ? await this.standInsFor(foreignNamesIn(texts, name)) : [])].join('\n');
      const problem = await scratch.run(parseScript(`${type} ${name}`, all, this.driver.syntax) as Section);
      if (!problem) continue;
      const message = `the migrations use the ${type} ${name}, which none of them makes, and a scratch database cannot have it`;
      const hint = 'name a server on which this user may make it with --scratch URL';
      throw new GomisqlError('unknown', `${message}: ${problem.message}`, { hint });
    }
  }

  private async standInsFor(paths: string[]): Promise<string[]> {
    const { readStandIns } = this.driver.scratch;
    const { target, host, settings } = this.options;
    if (!readStandIns || paths.length === 0) return [];
    const quiet = { ...settings, init: undefined, readsThroughPooler: true };
    const found =
      this.knownStandIns.get(`${paths}`) ??
      (await withSession(target ?? host, quiet, (session) => readStandIns(session, paths)).catch(() => []));
    this.knownStandIns.set(`${paths}`, found);
    this.standIns.push(...found.map(([path]) => path).filter((path) => !this.standIns.includes(path)));
    return found.map(([, sql]) => sql);
  }

  /** With `--scratch` the target may be out of reach, as it is from most CI machines. */
  private async readLikenesses(server: Server): Promise<{ like: Likeness; host: Likeness }> {
    const { warn, target, disposable } = this.options;
    const host = await this.readLikeness(this.options.host);
    if (!disposable || !target) return { like: host, host };
    try {
      const like = await this.readLikeness(target);
      for (const name of server.unmatched?.(like, host) ?? [])
        warn(`the scratch server has another ${name} than the target`);
      return { like, host };
    } catch (error) {
      warn(`the scratch database has its own server's settings, not the target's: ${causeOf(error)}`);
      return { like: host, host };
    }
  }

  private readLikeness(target: Target): Promise<Likeness> {
    const settings = { ...this.options.settings, init: undefined, readsThroughPooler: true };
    return withSession(target, settings, this.driver.scratch.readLikeness);
  }

  private track(target: Target, remove: () => Promise<void>): Scratch {
    const guard = async (section: Section): Promise<void> => confine([section], this.driver, await this.bounds());
    const scratch = new Scratch(target, this.driver, this.options.settings, remove, this.abridged, guard);
    this.open.add(scratch);
    return scratch;
  }

  /** Deaf to the signal, so that what is created is known and gets removed; and without `--init`, which could write. */
  private async onServer(work: (session: Session) => Promise<unknown>): Promise<void> {
    await withSession(this.options.host, { ...this.options.settings, init: undefined, signal: undefined }, work);
  }
}
