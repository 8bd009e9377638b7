import { statSync } from 'node:fs';
import { GomisqlError } from '../errors.ts';
import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import { endsWithReset } from '../sql/session-use.ts';
import { describeSession, Lookout, type OtherSession } from './activity.ts';
import type { Connections } from './connections.ts';
import type { Database, LiveWriter } from './database.ts';
import type { AnsweredVerify, Bulk, ClientDriver } from './driver.ts';
import type { ClientError } from './framing.ts';
import type { Session } from './session.ts';
import { doubt, isPlain, type VerdictWithOutput, verifyInBulk, verifyOne, withBulkAnswers } from './verify.ts';
import { SessionWriter } from './writer.ts';
import type { ClientHost } from './writer-client.ts';

/** A proxy or a firewall may drop a connection that is silent for long. */
const HEARTBEAT_MS = 15_000;
const RECENT_MS = 200;

/** A database of known dialect, whose clients each serve many sections. */
export class SharedDatabase implements Database, ClientHost {
  /** Holds the lock, and runs only SQL that cannot end or taint it. */
  private main?: Promise<Session>;
  /** Idle clients for all other Verifys. */
  private readonly spares: Session[] = [];
  /** Idle clients for bulk, where that takes a client of its own. */
  private readonly bulkSpares: Session[] = [];
  /** Whether a section may have changed the defaults that new connections get. */
  private mainIsStale = false;
  private locked = false;
  /** The file that the run has locked and judged, which another may take the place of. */
  private file?: { path: string; identity?: string };
  private heartbeat?: NodeJS.Timeout;
  promisesRollback = false;

  readonly driver: ClientDriver;

  constructor(readonly connections: Connections) {
    this.driver = connections.driver;
  }

  async warmUp(): Promise<void> {
    this.session().catch(() => {});
    await new Promise(setImmediate);
  }

  async reach(): Promise<void> {
    await this.session();
  }

  /** The connection for our own queries. */
  session(): Promise<Session> {
    this.main ??= this.connections.open().then((session) => {
      this.promisesRollback = !session.info.lookAlike;
      return session;
    });
    return this.main;
  }

  /** Bulk hides how long each Verify takes, and shares a client among them. */
  get allowsBulk(): boolean {
    const { isolate, timeout } = this.connections.settings;
    return !isolate && !timeout;
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const main = await this.session();
    const canBulk = this.allowsBulk && (main.info.bulk || this.driver.verifier.bulkClient);
    const plain = canBulk ? sections.filter(isPlain) : [];
    const answers = plain.length === 0 ? [] : await this.verifyPlain(main, plain);
    return withBulkAnswers(sections, plain, answers, (section, error) =>
      error?.kind === 'lost' ? doubt(section, error) : this.verifyAlone(section),
    );
  }

  async verifyAlone(section: Section): Promise<VerdictWithOutput> {
    const main = await this.session();
    const { isolate, timeout } = this.connections.settings;
    if (this.connections.pooled) {
      const verdict = await verifyOne(this.driver, main, section, true, timeout);
      await main.send(this.driver.framing.setup);
      return verdict;
    }
    const isClean = async (session: Session): Promise<boolean> =>
      !isolate &&
      (section.leavesSessionState !== 'yes' || (endsWithReset(section) && (await this.connections.reset(session))));
    return this.withSpare(this.spares, (session) => verifyOne(this.driver, session, section, false, timeout), isClean);
  }

  async blindSpots(verifys: AnsweredVerify[]): Promise<(string | undefined)[]> {
    return this.driver.verifier.blindSpots?.(await this.session(), verifys) ?? [];
  }

  async isEmpty(): Promise<boolean> {
    return (await this.query(this.driver.sessions.countTables, 'look for tables')) === '0';
  }

  async query(sql: string, purpose: string): Promise<string> {
    const ask = (session: Session): Promise<string> => session.query(sql, purpose);
    return this.mainIsStale ? this.withSpare(this.spares, ask) : ask(await this.session());
  }

  async lock(onWait: (holders: OtherSession[]) => void): Promise<void> {
    const { lockWait } = this.connections.settings;
    const started = Date.now();
    if (!this.driver.connector.openElsewhere) this.noteFile(await this.session());
    for (let tries = 0; !(await this.tryLock()); tries++) {
      if (tries === 0) onWait(await this.lockHolders());
      const left = started + lockWait * 1000 - Date.now();
      if (left <= 0) {
        const hint = 'another deploy or revert is running; wait for it, or raise --lock-wait';
        const problems = (await this.lockHolders()).map((each) => ({
          message: `it is held by ${describeSession(each)}`,
        }));
        throw new GomisqlError('unknown', `the lock was not obtained within ${lockWait} s; nothing was changed`, {
          problems,
          hint,
        });
      }
      const pause = Math.min(20 * 1.3 ** tries, 300) * (0.5 + Math.random());
      await new Promise((resolve) => setTimeout(resolve, Math.min(pause, left)));
    }
    this.locked = true;
    const session = await this.holder();
    if (!this.file) this.noteFile(session);
    this.requireSameFile();
    this.heartbeat = setInterval(() => void session.send('SELECT 1;\n'), HEARTBEAT_MS).unref();
  }

  /** The connection that holds the lock. */
  protected holder(): Promise<Session> {
    return this.session();
  }

  /** `toWork` is false for a command that only wants to know whether a run is alive. */
  protected async tryLock(toWork = true): Promise<boolean> {
    const session = await this.session();
    if (this.connections.pooled) throw this.connections.poolerError();
    if (toWork) this.requireNode(session);
    return this.driver.locking.tryLock(session);
  }

  /** The sessions that hold the lock: only the ones at work, if any is. */
  protected async lockHolders(): Promise<OtherSession[]> {
    const { info } = await this.session();
    const lookout = this.lookout();
    const found = await lookout.find(this.driver.activity.lockHolders(info));
    await lookout.close();
    const others = found.filter(({ id }) => id !== info.id.split(' ')[0]);
    return others.some(({ running }) => running) ? others.filter(({ running }) => running) : others.slice(0, 1);
  }

  lookout(): Lookout {
    return new Lookout(this.connections);
  }

  async isLockedByOther(): Promise<boolean> {
    await this.reach();
    if (this.locked || this.connections.pooled) return false;
    // An account that only reads may be unable to ask, and then nothing shows that a run is alive.
    this.locked = await this.tryLock(false).catch(() => true);
    return !this.locked;
  }

  /** The lock lasts as long as its connection. Each writer joins it, so an answer of a moment ago is proof enough. */
  async checkLock(): Promise<void> {
    const session = this.locked && (await this.holder());
    if (!session) return;
    this.requireSameFile();
    const silence = Date.now() - session.answeredAt;
    if (!session.alive || silence >= RECENT_MS) await this.requireLock();
    // Asking early spares the next check its wait for a far server.
    else if (silence >= RECENT_MS / 2) void session.send('SELECT 1;\n');
  }

  private noteFile({ info: { database: path }, target }: Session): void {
    if (this.driver.connector.isFile && !target.wrapper) this.file = { path, identity: identityOf(path) };
  }

  /** A client keeps the file that it has opened, also when that has lost its name. */
  private requireSameFile(): void {
    const { file } = this;
    if (!file?.identity || file.identity === identityOf(file.path)) return;
    throw new GomisqlError('unknown', `${file.path} was replaced or removed during the run`, {
      hint: 'to see what the file that is there now has, run: gomisql list',
    });
  }

  private async requireLock(): Promise<void> {
    await (await this.holder()).query('SELECT 1;\n', 'go on, for the lock was lost');
  }

  /** Joins the lock first and checks it second: once joined, nobody else can take it unnoticed. */
  async joinLock(session: Session): Promise<void> {
    if (!this.locked) return;
    this.requireNode(session);
    const joining = await this.driver.locking.join?.(session);
    await this.requireLock();
    if (joining === 'refused') throw new GomisqlError('unknown', 'cannot go on, for the lock was lost');
    if (joining === 'unguarded') {
      const hint = 'connect directly to one server whose locks work; some only accept the call';
      throw new GomisqlError('unknown', 'cannot go on, for the lock does not keep a second connection out', { hint });
    }
  }

  async makeWay(): Promise<Session | undefined> {
    return undefined;
  }

  writer(): LiveWriter {
    return new SessionWriter(this);
  }

  async renewReaders(): Promise<void> {
    this.mainIsStale = true;
    const idle = [...this.spares.splice(0), ...this.bulkSpares.splice(0)];
    await Promise.all(idle.map((session) => this.connections.release(session)));
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat);
    await this.connections.close();
  }

  /** A lock holds on one node of a cluster alone, so every connection of every run must go to the same one. */
  private requireNode({ info: { node } }: Session): void {
    const { clusterNode } = this.connections.settings;
    if (node === undefined || node === clusterNode) return;
    const cause = clusterNode
      ? `this is node ${node} of the cluster, not ${clusterNode}`
      : 'this is a Galera cluster, where a lock does not span nodes';
    const hint = clusterNode
      ? 'connect to that node directly'
      : `send every run to one node, and name it: --cluster-node ${node}`;
    throw new GomisqlError('unknown', `cannot take the lock: ${cause}`, { hint });
  }

  private verifyPlain(main: Session, sections: Section[]): Promise<(Verdict | ClientError)[]> {
    const { bulk } = (!main.info.bulk && this.driver.verifier.bulkClient) || this.driver.verifier;
    const inBulk = (session: Session): Promise<(Verdict | ClientError)[]> =>
      verifyInBulk(bulk as Bulk, session, sections, false);
    if (!main.info.bulk) return this.withSpare(this.bulkSpares, inBulk);
    return this.mainIsStale ? this.withSpare(this.spares, inBulk) : inBulk(main);
  }

  private async withSpare<T>(
    spares: Session[],
    work: (session: Session) => Promise<T>,
    isClean?: (session: Session) => Promise<boolean>,
  ): Promise<T> {
    const { connections } = this;
    let session = spares.pop();
    if (session && !(await connections.stillAnswers(session))) session = undefined;
    session ??= await connections.open({
      variant: spares === this.bulkSpares ? this.driver.verifier.bulkClient : undefined,
    });
    const result = await work(session);
    if (session.alive && (!isClean || (await isClean(session)))) spares.push(session);
    else await connections.release(session);
    return result;
  }
}

function identityOf(path: string): string | undefined {
  const status = statSync(path, { bigint: true, throwIfNoEntry: false });
  return status && `${status.dev} ${status.ino}`;
}
