// A database that only one process can have open. One client then does the work of all, and is replaced when it ends.
import { setTimeout as sleep } from 'node:timers/promises';
import { GomisqlError } from '../errors.ts';
import type { OtherSession } from './activity.ts';
import { Connections } from './connections.ts';
import type { Session } from './session.ts';
import { SharedDatabase } from './shared-database.ts';

const PATIENCE_SECONDS = 10;

export class SoleConnection extends Connections {
  /** The process that had the database open at the last try. */
  rival?: string;
  private current: Promise<Session | undefined> = Promise.resolve(undefined);

  override async open(): Promise<Session> {
    const { lockTimeout = PATIENCE_SECONDS } = this.settings;
    const deadline = Date.now() + lockTimeout * 1000;
    for (;;) {
      const session = await this.tryOpen();
      if (session) return session;
      if (Date.now() >= deadline) break;
      await sleep(20 + Math.random() * 130);
    }
    throw new GomisqlError('unknown', `cannot reach the database: ${this.rival} has it open`, {
      hint: 'only one process can at a time; end that one, or wait longer with --lock-timeout',
    });
  }

  /** Undefined while another process has it open. */
  tryOpen(): Promise<Session | undefined> {
    const opening = this.current.then((session) => (session?.alive ? session : this.replace(session)));
    this.current = opening.catch(() => undefined);
    return opening;
  }

  /** Gives up the client that there is, for the caller to keep or to end. */
  async takeOut(): Promise<Session | undefined> {
    const { current } = this;
    this.current = Promise.resolve(undefined);
    return current;
  }

  private async replace(ended?: Session): Promise<Session | undefined> {
    if (ended) await this.release(ended);
    try {
      this.rival = undefined;
      return await super.open({ writes: true });
    } catch (error) {
      this.rival = this.driver.connector.openElsewhere?.exec(`${error}`)?.[1];
      if (this.rival === undefined) throw error;
      return undefined;
    }
  }
}

export class SoleDatabase extends SharedDatabase {
  override promisesRollback = true;
  private keeper?: Session;

  constructor(override readonly connections: SoleConnection) {
    super(connections);
  }

  /** A run must not keep the database from the one that it is waiting for. */
  override async warmUp(): Promise<void> {}

  override session(): Promise<Session> {
    return this.connections.open();
  }

  override async makeWay(): Promise<Session | undefined> {
    const session = await this.connections.takeOut();
    if (session) await this.connections.release(session);
    return this.keeper;
  }

  protected override async holder(): Promise<Session> {
    return this.keeper as Session;
  }

  protected override async tryLock(): Promise<boolean> {
    const session = await this.connections.tryOpen();
    if (!session) return false;
    await this.connections.takeOut();
    if (await this.driver.locking.tryLock(session)) this.keeper = session;
    else await this.connections.release(session);
    return this.keeper !== undefined;
  }

  protected override async lockHolders(): Promise<OtherSession[]> {
    const { rival } = this.connections;
    return rival ? [{ id: rival, running: false, certain: true }] : [];
  }
}
