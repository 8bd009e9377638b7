import { GomisqlError } from '../errors.ts';
import type { Section } from '../migration/section.ts';
import type { Verdict } from '../plan/states.ts';
import { Connections } from './connections.ts';
import type { Database, Settings, Writer } from './database.ts';
import type { Answered, ClientError, Dialect } from './dialect.ts';
import type { Session } from './session.ts';
import { SharedWriter } from './shared-writer.ts';
import type { Target } from './target.ts';
import { doubt, isPlain, type Testimony, verifyInBulk, verifyOne } from './verify.ts';

/** A proxy or a firewall may drop a connection that is silent for long. */
const HEARTBEAT_MS = 15_000;
/** A client that has stood idle for this long is tried before it is used. */
const LONG_IDLE_MS = 500;

/** For a target whose dialect is known. Starts no client yet. */
export function connect(target: Target, settings: Settings): SharedDatabase {
  return new SharedDatabase(new Connections(target, target.dialect as Dialect, settings));
}

/** A database of known dialect, whose clients each serve many sections. */
export class SharedDatabase implements Database {
  /** Holds the lock, and runs only SQL that cannot end or taint it. */
  private main?: Promise<Session>;
  /** Idle clients for all other Verifys. */
  private readonly spares: Session[] = [];
  /** Idle clients for bulk, where that takes a client of its own. */
  private readonly bulkSpares: Session[] = [];
  /** Whether a section may have changed the defaults that new connections get. */
  private mainIsStale = false;
  private locked = false;
  private heartbeat?: NodeJS.Timeout;
  promisesRollback = false;

  constructor(readonly connections: Connections) {}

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
      this.promisesRollback = !session.facts.lookAlike;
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
    const canBulk = this.allowsBulk && (main.facts.bulk || main.dialect.bulkClient);
    const plain = canBulk ? sections.filter(isPlain) : [];
    const answers = plain.length === 0 ? [] : await this.verifyPlain(main, plain);
    const verdicts: Verdict[] = [];
    let next = 0;
    for (const section of sections) {
      const answer = plain[next] === section ? answers[next++] : undefined;
      if (answer && 'result' in answer) verdicts.push(answer);
      else if (answer?.kind === 'lost') verdicts.push(doubt(section, answer));
      else verdicts.push(await this.testify(section));
    }
    return verdicts;
  }

  async testify(section: Section): Promise<Testimony> {
    const main = await this.session();
    const { isolate, timeout } = this.connections.settings;
    if (this.connections.pooled) {
      const testimony = await verifyOne(main, section, true, timeout);
      await main.send(main.dialect.setup);
      return testimony;
    }
    const isClean = async (session: Session): Promise<boolean> =>
      !isolate &&
      (section.residue !== 'session' || (endsWithReset(section) && (await this.connections.reset(session))));
    return this.withSpare(this.spares, (session) => verifyOne(session, section, false, timeout), isClean);
  }

  async blindSpots(verifys: Answered[]): Promise<(string | undefined)[]> {
    return (await this.connections.dialect.blindSpots?.(await this.session(), verifys)) ?? [];
  }

  async isEmpty(): Promise<boolean> {
    const session = await this.session();
    return (await session.query(session.dialect.hasTables, 'look for tables')) !== '1';
  }

  async lock(onWait: () => void): Promise<void> {
    const session = await this.session();
    if (this.connections.pooled) throw this.connections.poolerError();
    this.requireNode(session);
    const { lockWait } = this.connections.settings;
    const started = Date.now();
    for (let tries = 0; !(await session.dialect.tryLock(session)); tries++) {
      if (tries === 0) onWait();
      const left = started + lockWait * 1000 - Date.now();
      if (left <= 0) {
        const hint = 'another deploy or revert is running; wait for it, or raise --lock-wait';
        throw new GomisqlError('unknown', `the lock was not obtained within ${lockWait} s; nothing was changed`, {
          hint,
        });
      }
      const pause = Math.min(20 * 1.3 ** tries, 300) * (0.5 + Math.random());
      await new Promise((resolve) => setTimeout(resolve, Math.min(pause, left)));
    }
    this.locked = true;
    this.heartbeat = setInterval(() => void session.send('SELECT 1;\n'), HEARTBEAT_MS).unref();
  }

  /** The lock lasts as long as its connection. */
  async checkLock(): Promise<void> {
    if (this.locked) await (await this.session()).query('SELECT 1;\n', 'go on, for the lock was lost');
  }

  /** Joins the lock first and checks it second: once joined, nobody else can take it unnoticed. */
  async enlist(session: Session): Promise<void> {
    if (!this.locked) return;
    this.requireNode(session);
    const joining = await session.dialect.join(session);
    await this.checkLock();
    if (joining === 'refused') throw new GomisqlError('unknown', 'cannot go on, for the lock was lost');
    if (joining === 'unguarded') {
      const hint = 'connect directly to one server whose locks work; some only accept the call, as CockroachDB does';
      throw new GomisqlError('unknown', 'cannot go on, for the lock does not keep a second connection out', { hint });
    }
  }

  writer(): Writer {
    return new SharedWriter(this);
  }

  /** Called after a section that could have changed what a new connection starts with. */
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
  private requireNode({ facts: { node } }: Session): void {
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
    const inBulk = (session: Session): Promise<(Verdict | ClientError)[]> => verifyInBulk(session, sections, false);
    if (!main.facts.bulk) return this.withSpare(this.bulkSpares, inBulk);
    return this.mainIsStale ? this.withSpare(this.spares, inBulk) : inBulk(main);
  }

  private async withSpare<T>(
    spares: Session[],
    work: (session: Session) => Promise<T>,
    isClean?: (session: Session) => Promise<boolean>,
  ): Promise<T> {
    const { connections } = this;
    let session = spares.pop();
    if (session && !(await this.stillAnswers(session))) session = undefined;
    session ??= await (spares === this.bulkSpares ? connections.openForBulk() : connections.open());
    const result = await work(session);
    if (session.alive && (!isClean || (await isClean(session)))) spares.push(session);
    else await connections.release(session);
    return result;
  }

  /** If not, the client is ended. */
  async stillAnswers(session: Session): Promise<boolean> {
    if (Date.now() - session.answeredAt < LONG_IDLE_MS || !(await session.send('SELECT 1;\n')).error) return true;
    await this.connections.release(session);
    return false;
  }
}

/** A reset does not reach the client's own state, nor the names of custom settings. */
function endsWithReset({ codes, text }: Section): boolean {
  const plain = codes.every((code) => /^(?:SELECT|WITH|DO|SET|INSERT|UPDATE|DELETE)\b/i.test(code));
  return plain && !/\\|\bset_config\b|\bSET\s+(?:\w+\s+)?"?\w+"?\./i.test(text);
}
