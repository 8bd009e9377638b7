import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Settings } from '../client/database.ts';
import type { Session } from '../client/session.ts';
import { connect } from '../client/shared-database.ts';
import { resolveTarget, type Target } from '../client/target.ts';
import type { Options } from '../engine/options.ts';
import { asAborted, settingsOf } from '../engine/workspace.ts';
import { causeOf, GomisqlError, usageError } from '../errors.ts';
import { type Migration, parseScript } from '../migration/parse.ts';
import type { Section } from '../migration/section.ts';
import { escapeRegExp } from '../migration/text.ts';
import { confine } from './confine.ts';
import type { Likeness, SchemaDialect, Server } from './dialect.ts';
import { schemaDialectOf } from './dialects.ts';
import { Scratch } from './scratch.ts';

export function scratchHost(options: Options): Target {
  if (!options.scratch) return resolveTarget(options);
  const host = resolveTarget({ url: options.scratch });
  const named = options.url || options.backend || options.dialect;
  if (named && resolveTarget(options).syntax !== host.syntax)
    throw usageError('--scratch must be the same kind of database as the target');
  return host;
}

/** Whatever scratch databases the work leaves are removed, however it ends. */
export async function withLab<T>(options: Options, work: (lab: Lab) => Promise<T>): Promise<T> {
  const lab = new Lab(options);
  try {
    return await work(lab);
  } catch (error) {
    throw asAborted(error, options.signal);
  } finally {
    await lab.close();
  }
}

/** Makes scratch databases: files, or databases on the target's server or the one given. */
export class Lab {
  readonly dialect: SchemaDialect;
  private readonly host: Target;
  private readonly settings: Settings;
  private readonly open = new Set<Scratch>();
  private readonly prelude = new Map<string, Section | undefined>();
  private readonly admitted = new Set<Section>();
  private likenesses?: Promise<{ like: Likeness; host: Likeness }>;

  constructor(private readonly options: Options) {
    this.host = scratchHost(options);
    this.dialect = schemaDialectOf(this.host);
    this.settings = settingsOf(options, this.host.syntax);
  }

  /** To be called for all migrations before any of them runs. Those that are `#Always: first` start each database. */
  async admit(migrations: Pick<Migration, 'name' | 'always' | 'deploy' | 'verify' | 'revert'>[]): Promise<void> {
    for (const { name, always, deploy } of migrations) if (always === 'first') this.prelude.set(name, deploy);
    for (const { deploy } of migrations) if (deploy) this.admitted.add(deploy);
    const { neighbours } = this.dialect.confinement;
    const bounds = { home: '', neighbours: [] as string[], disposable: !!this.options.scratch };
    if (neighbours) {
      await this.onServer(async (session) => {
        bounds.home = session.facts.database;
        bounds.neighbours = (await session.query(neighbours, 'list databases')).split('\n').filter(Boolean);
      });
    }
    const sections = [
      this.settings.init,
      ...migrations.flatMap(({ deploy, verify, revert }) => [deploy, verify, revert]),
    ];
    confine(
      sections.filter((section) => section !== undefined),
      this.dialect,
      bounds,
    );
  }

  async create(): Promise<Scratch> {
    const { server } = this.dialect;
    const scratch = server ? await this.createOnServer(server) : await this.createFile();
    await scratch.deploy(Array.from(this.prelude, ([name, deploy]) => ({ name, deploy })));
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

  private async createFile(): Promise<Scratch> {
    const exists = this.namesTarget() && !this.host.dialect?.standIn?.(this.host);
    const like = exists ? await this.readLikeness(this.host).catch(() => undefined) : undefined;
    const folder = mkdtempSync(join(tmpdir(), 'gomisql-scratch-'));
    const target = this.dialect.inFile?.(this.host, join(folder, 'scratch.db'), like) as Target;
    return this.track(target, async () => rmSync(folder, { recursive: true, force: true }));
  }

  private async createOnServer(server: Server): Promise<Scratch> {
    const name = `gomisql_scratch_${randomBytes(8).toString('hex')}`;
    const drop = (): Promise<void> =>
      this.onServer((session) => session.query(server.drop(name), 'remove it')).catch((error: Error) => {
        this.options.onEvent?.({
          type: 'warning',
          problem: { message: `the scratch database ${name} is left: ${error.message}` },
        });
      });
    this.likenesses ??= this.readLikenesses(server);
    const { like, host } = await this.likenesses;
    const wanted = { ...this.host.parameters, ...server.parameters(like, host) };
    const parameters = Object.keys(wanted).length > 0 ? wanted : undefined;
    let scratch: Scratch | undefined;
    await this.onServer(async (session) => {
      const { error } = await session.send(server.create(name, like));
      if (!error || error.kind === 'lost')
        scratch = this.track({ ...this.host, parameters, enter: server.enter(name) }, drop);
      const hint = `let this user create databases (${server.grant}), or name another server with --scratch URL`;
      if (error) throw new GomisqlError('unknown', `cannot create a scratch database: ${error.message}`, { hint });
    });
    const { facts } = await (scratch as Scratch).database.session();
    if (facts.database !== name)
      throw new GomisqlError(
        'unknown',
        `the client stayed in ${facts.database}, and did not enter the scratch database`,
      );
    await (scratch as Scratch).deploy([{ name: 'the search path', deploy: this.schemasMadeBeforehand(like) }]);
    return scratch as Scratch;
  }

  private schemasMadeBeforehand({ schemas }: Likeness): Section | undefined {
    const { syntax } = this.dialect;
    const isMadeByDeploy = (name: string): boolean => {
      const creation = new RegExp(String.raw`\bCREATE\s+SCHEMA\s[\w\s]*?"?\b${escapeRegExp(name)}(?!\w)`, 'i');
      return [...this.admitted].some(({ text }) => creation.test(text));
    };
    const statements = schemas
      .filter((name) => !isMadeByDeploy(name))
      .map((name) => `CREATE SCHEMA ${syntax.identifier(name)};`);
    return parseScript('the search path', statements.join('\n'), syntax);
  }

  private namesTarget(): boolean {
    const { url, args, backend } = this.options;
    return !!(url || args?.length || backend?.includes(' '));
  }

  /** With `--scratch` the target may be out of reach, as it is from most CI machines. */
  private async readLikenesses(server: Server): Promise<{ like: Likeness; host: Likeness }> {
    const warn = (message: string): void => this.options.onEvent?.({ type: 'warning', problem: { message } });
    const host = await this.readLikeness(this.host);
    if (!this.options.scratch || !this.namesTarget()) return { like: host, host };
    try {
      const like = await this.readLikeness(resolveTarget(this.options));
      for (const name of server.unmatched?.(like, host) ?? [])
        warn(`the scratch server has another ${name} than the target`);
      return { like, host };
    } catch (error) {
      warn(`the scratch database has its own server's settings, not the target's: ${causeOf(error)}`);
      return { like: host, host };
    }
  }

  private async readLikeness(target: Target): Promise<Likeness> {
    const database = connect(target, { ...this.settings, init: undefined, readsThroughPooler: true });
    try {
      return await this.dialect.readLikeness(await database.session());
    } finally {
      await database.close();
    }
  }

  private track(target: Target, remove: () => Promise<void>): Scratch {
    const scratch = new Scratch(target, this.dialect, this.settings, remove);
    this.open.add(scratch);
    return scratch;
  }

  /** Deaf to the signal, so that what is created is known and gets removed; and without `--init`, which could write. */
  private async onServer(work: (session: Session) => Promise<unknown>): Promise<void> {
    const database = connect(this.host, { ...this.settings, init: undefined, signal: undefined });
    try {
      await work(await database.session());
    } finally {
      await database.close();
    }
  }
}
