// Scratch databases on a server, and the copies that are kept there.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, withSession } from '../../core/client/connect.ts';
import type { Settings } from '../../core/client/database.ts';
import type { Target } from '../../core/client/driver.ts';
import type { Reply, Session } from '../../core/client/session.ts';
import type { SharedDatabase } from '../../core/client/shared-database.ts';
import { causeOf, GomisqlError } from '../../core/errors.ts';
import type { Likeness, ScratchMaker, Server } from '../catalog/driver.ts';
import { SCRATCH_PREFIX } from '../catalog/names.ts';
import type { HostOptions, Place, ScratchHost, Shelf } from './host.ts';

const KEPT = 'gomisql_kept_';
const SECOND_LOOK_MS = 2000;

export class ScratchServer implements ScratchHost {
  private connection?: SharedDatabase;
  private last: Promise<unknown> = Promise.resolve();
  private known?: Promise<{ like: Likeness; host: Likeness }>;
  private removing = 0;
  private readonly roles: string[] = [];

  constructor(
    private readonly maker: ScratchMaker,
    private readonly server: Server,
    private readonly options: HostOptions,
  ) {}

  async likeness(): Promise<Likeness> {
    return (await this.likenesses()).like;
  }

  async newPlace(): Promise<Place> {
    const { server, options } = this;
    const { like, host } = await this.likenesses();
    const name = SCRATCH_PREFIX + randomBytes(8).toString('hex');
    const wanted = { ...options.host.parameters, ...server.parameters(like, host) };
    const parameters = Object.keys(wanted).length > 0 ? wanted : undefined;
    const remove = (): Promise<void> => this.remove(name);
    return { name, target: { ...options.host, parameters, enter: server.enter(name), isScratch: true }, remove };
  }

  async create({ name, remove }: Place): Promise<void> {
    const { error } = await this.send(this.server.create(name, await this.likeness()));
    if (!error) return;
    if (error.kind === 'lost') await remove();
    const hint = `let this user create databases (${this.server.grant}), or name another server with --scratch URL`;
    throw new GomisqlError('unknown', `cannot create a scratch database: ${error.message}`, { hint });
  }

  ask(sql: string, purpose: string): Promise<string> {
    return this.withSession((session) => session.query(sql, purpose));
  }

  async lendRoles(names: string[]): Promise<string[]> {
    for (const name of names) if (!(await this.send(this.server.roles.create(name))).error) this.roles.push(name);
    return [...this.roles];
  }

  async shelf(): Promise<Shelf | undefined> {
    const { copies } = this.server;
    const { disposable, host } = this.options;
    // A copy would keep a role that is lent from being dropped.
    if (!copies || !this.maker.copies || this.roles.length > 0) return undefined;
    const isNear = !host.wrapper && (await this.ask(copies.isNear, 'ask the client where it is')) === '1';
    if (!disposable && !isNear) return undefined;
    const text = await this.ask(this.maker.copies.identity, 'read the settings');
    const { database, session } = await this.likeness();
    return {
      identity: JSON.stringify([text, database, session, host.parameters]),
      keys: async () => (await this.ask(copies.list(KEPT), 'list databases')).split('\n').filter(Boolean),
      save: async (name, key) => void (await this.send(copies.save(name, KEPT + key))),
      restore: async (key, name) => !(await this.send(copies.restore(KEPT + key, name))).error,
      forget: async (key) => void (await this.send(this.server.drop(KEPT + key))),
    };
  }

  /** One that is in use has a connection at all times but for moments, so it looks twice. */
  async removeAbandoned(): Promise<number> {
    const list = async (): Promise<string[]> =>
      (await this.ask(this.server.unused, 'list databases'))
        .split('\n')
        .filter((name) => new RegExp(`^${SCRATCH_PREFIX}[0-9a-f]{16}$`).test(name));
    const first = await list();
    if (first.length === 0) return 0;
    await sleep(SECOND_LOOK_MS);
    const abandoned = (await list()).filter((name) => first.includes(name));
    for (const name of abandoned) await this.ask(this.server.drop(name), `remove ${name}`);
    return abandoned.length;
  }

  async close(): Promise<void> {
    for (const name of this.roles.splice(0)) {
      const { error } = await this.send(this.server.roles.drop(name));
      if (error) this.options.warn(`the role ${name} is left on the server: ${error.message}`);
    }
    await this.last;
    await this.connection?.close();
    this.connection = undefined;
  }

  /** Each DROP waits until all other databases are on disk, so several are far quicker side by side than in turn. */
  private async remove(name: string): Promise<void> {
    const { host, warn } = this.options;
    const drop = (session: Session): Promise<string> => session.query(this.server.drop(name), 'remove it');
    const dropInTurn = (): Promise<string> => this.withSession(drop);
    try {
      // A server may have no connection to spare, and the signal that stops us may have hit the client too.
      await (this.removing++ === 0 ? dropInTurn() : withSession(host, this.ownSettings, drop)).catch(dropInTurn);
    } catch (error) {
      warn(`the scratch database ${name} is left: ${(error as Error).message}`);
    } finally {
      this.removing--;
    }
  }

  /** With `--scratch` the target may be out of reach, as it is from most CI machines. */
  private likenesses(): Promise<{ like: Likeness; host: Likeness }> {
    const read = async (): Promise<{ like: Likeness; host: Likeness }> => {
      const { warn, target, disposable } = this.options;
      const host = await this.withSession(this.readLikeness);
      if (!disposable || !target) return { like: host, host };
      try {
        const like = await this.likenessOf(target);
        for (const name of this.server.unmatched?.(like, host) ?? [])
          warn(`the scratch server has another ${name} than the target`);
        return { like, host };
      } catch (error) {
        warn(`the scratch database has its own server's settings, not the target's: ${causeOf(error)}`);
        return { like: host, host };
      }
    };
    this.known ??= read();
    return this.known;
  }

  private get readLikeness(): (session: Session) => Promise<Likeness> {
    return this.maker.readLikeness as (session: Session) => Promise<Likeness>;
  }

  private likenessOf(target: Target): Promise<Likeness> {
    const settings = { ...this.options.settings, init: undefined, readsThroughPooler: true };
    return withSession(target, settings, this.readLikeness);
  }

  private send(sql: string): Promise<Reply> {
    return this.withSession((session) => session.send(sql));
  }

  /** Deaf to the signal, so that what is created is known and gets removed; and without `--init`, which could write. */
  private get ownSettings(): Settings {
    return { ...this.options.settings, init: undefined, signal: undefined };
  }

  /** One at a time, since an error may end the client. */
  private withSession<T>(work: (session: Session) => Promise<T>): Promise<T> {
    const run = async (): Promise<T> => {
      const old = await this.connection?.session().catch(() => undefined);
      if (!old?.alive || !(await this.connection?.connections.stillAnswers(old))) {
        await this.connection?.close();
        this.connection = connect(this.options.host, this.ownSettings);
      }
      return work(await (this.connection as SharedDatabase).session());
    };
    const result = this.last.then(run);
    this.last = result.catch(() => {});
    return result;
  }
}
