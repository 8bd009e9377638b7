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
import { GomisqlError, usageError } from '../errors.ts';
import type { Migration } from '../migration/parse.ts';
import type { Section } from '../migration/section.ts';
import { confine } from './confine.ts';
import type { SchemaDialect, Server } from './dialect.ts';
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

  constructor(private readonly options: Options) {
    this.host = scratchHost(options);
    this.dialect = schemaDialectOf(this.host);
    this.settings = settingsOf(options, this.host.syntax);
  }

  /** To be called for all migrations before any of them runs. Those that are `#Always: first` start each database. */
  async admit(migrations: Pick<Migration, 'name' | 'always' | 'deploy' | 'verify' | 'revert'>[]): Promise<void> {
    for (const { name, always, deploy } of migrations) if (always === 'first') this.prelude.set(name, deploy);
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
    const scratch = server ? await this.createOnServer(server) : this.createFile();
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

  private createFile(): Scratch {
    const folder = mkdtempSync(join(tmpdir(), 'gomisql-scratch-'));
    const target = this.dialect.inFile?.(this.host, join(folder, 'scratch.db')) as Target;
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
    let scratch: Scratch | undefined;
    await this.onServer(async (session) => {
      const { error } = await session.send(server.create(name));
      if (!error || error.kind === 'lost') scratch = this.track({ ...this.host, enter: server.enter(name) }, drop);
      const hint = `let this user create databases (${server.grant}), or name another server with --scratch URL`;
      if (error) throw new GomisqlError('unknown', `cannot create a scratch database: ${error.message}`, { hint });
      if (server.tune) await session.query(server.tune(name), 'set up a scratch database');
    });
    const { facts } = await (scratch as Scratch).database.session();
    if (facts.database !== name)
      throw new GomisqlError(
        'unknown',
        `the client stayed in ${facts.database}, and did not enter the scratch database`,
      );
    return scratch as Scratch;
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
