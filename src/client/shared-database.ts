import { GomisqlError } from '../errors.ts';
import type { Section } from '../migration/section.ts';
import type { Verdict } from '../plan/states.ts';
import { Connections } from './connections.ts';
import type { Database, Settings, Writer } from './database.ts';
import type { Dialect } from './dialect.ts';
import type { Session } from './session.ts';
import { SharedWriter } from './shared-writer.ts';
import type { Target } from './target.ts';
import { doubt, fitsBulk, type Testimony, verifyInBulk, verifyOne } from './verify.ts';

/** For a target whose dialect is known. Starts no client yet. */
export function connect(target: Target, settings: Settings): SharedDatabase {
  return new SharedDatabase(new Connections(target, target.dialect as Dialect, settings));
}

/** A database of known dialect, whose clients each serve many sections. */
export class SharedDatabase implements Database {
  /** Holds the lock, and runs only SQL that cannot end or taint it. */
  private main?: Promise<Session>;
  /** Idle clients for all other Verifys. */
  private spares: Session[] = [];
  /** Whether a section may have changed the defaults that new connections get. */
  private mainIsStale = false;
  private locked = false;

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
    this.main ??= this.connections.open();
    return this.main;
  }

  /** Bulk hides how long each Verify takes, and shares a client among them. */
  get allowsBulk(): boolean {
    const { isolate, timeout } = this.connections.settings;
    return !isolate && !timeout;
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const main = await this.session();
    const plain = this.allowsBulk ? sections.filter((section) => fitsBulk(section, main)) : [];
    const inBulk = (session: Session): ReturnType<typeof verifyInBulk> => verifyInBulk(session, plain, false);
    const answers = plain.length === 0 ? [] : await (this.mainIsStale ? this.withSpare(inBulk) : inBulk(main));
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
    await this.session();
    const { isolate, timeout } = this.connections.settings;
    const isClean = async (session: Session): Promise<boolean> =>
      !isolate &&
      (section.residue !== 'session' || (endsWithReset(section) && (await this.connections.reset(session))));
    return this.withSpare((session) => verifyOne(session, section, false, timeout), isClean);
  }

  async blindSpots(failed: Section[]): Promise<(string | undefined)[]> {
    return (await this.connections.dialect.blindSpots?.(await this.session(), failed)) ?? [];
  }

  async isEmpty(): Promise<boolean> {
    const session = await this.session();
    return (await session.query(session.dialect.hasTables, 'look for tables')) !== '1';
  }

  async lock(onWait: () => void): Promise<void> {
    const session = await this.session();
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
  }

  /** The lock lasts as long as its connection. */
  async checkLock(): Promise<void> {
    if (this.locked) await (await this.session()).query('SELECT 1;\n', 'go on, for the lock was lost');
  }

  /** Joins the lock first and checks it second: once joined, nobody else can take it unnoticed. */
  async enlist(session: Session): Promise<void> {
    if (!this.locked) return;
    this.requireNode(session);
    if (!(await session.dialect.join(session)))
      throw new GomisqlError('unknown', 'cannot go on, for the lock was lost');
    await this.checkLock();
  }

  writer(): Writer {
    return new SharedWriter(this);
  }

  /** Called after a section that could have changed what a new connection starts with. */
  async renewReaders(): Promise<void> {
    this.mainIsStale = true;
    await Promise.all(this.spares.splice(0).map((session) => this.connections.release(session)));
  }

  async close(): Promise<void> {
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

  private async withSpare<T>(
    work: (session: Session) => Promise<T>,
    isClean?: (session: Session) => Promise<boolean>,
  ): Promise<T> {
    const session = this.spares.pop() ?? (await this.connections.open());
    const result = await work(session);
    if (session.alive && (!isClean || (await isClean(session)))) this.spares.push(session);
    else await this.connections.release(session);
    return result;
  }
}

/** A reset does not reach the client's own state, nor the names of custom settings. */
function endsWithReset({ codes, text }: Section): boolean {
  const plain = codes.every((code) => /^(?:SELECT|WITH|DO|SET|INSERT|UPDATE|DELETE)\b/i.test(code));
  return plain && !/\\|\bset_config\b|\bSET\s+(?:\w+\s+)?"?\w+"?\./i.test(text);
}
