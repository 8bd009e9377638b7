import type { SessionState } from '../sql/statement.ts';
import type { Connections } from './connections.ts';
import type { Session } from './session.ts';

/** What the client of a writer needs of its database. */
export interface ClientHost {
  readonly connections: Connections;
  joinLock(session: Session): Promise<void>;
  /** To be called after a section that could have changed what a new connection starts with. */
  renewReaders(): Promise<void>;
}

/** The client of a writer. It is kept for as long as each section can be given a clean session. */
export class WriterClient {
  current?: Session;
  /** The most that the sections since the last commit may have left in the session. */
  private leftBehind: SessionState = 'no';

  constructor(private readonly host: ClientHost) {}

  /** The client that there is, or a new one that has joined the lock. */
  async open(): Promise<Session> {
    if (this.current) return this.current;
    const session = await this.host.connections.open({ writes: true });
    await this.host.joinLock(session);
    this.current = session;
    return session;
  }

  /** Between transactions, a connection that was dropped while it stood idle can be replaced. */
  async endIfDropped(): Promise<void> {
    if (this.current && !(await this.host.connections.stillAnswers(this.current))) await this.end();
  }

  noteLeftBehind(state: SessionState): void {
    if (state !== 'no' && this.leftBehind !== 'yes') this.leftBehind = state;
  }

  /** Leaves a clean session for the next section, or none. Work is committed by now, so this must not throw. */
  async clean(): Promise<void> {
    const { current, host, leftBehind } = this;
    const { connections } = host;
    this.leftBehind = 'no';
    if (leftBehind === 'yes') await host.renewReaders();
    if (leftBehind === 'yes' || connections.settings.isolate) return this.end();
    if (!current || leftBehind === 'no' || !connections.driver.sessions.reset) return;
    if (await connections.reset(current)) await host.joinLock(current).catch(() => this.end());
    else await this.end();
  }

  /** Whatever the client has not committed is rolled back. */
  async end(): Promise<void> {
    const { current } = this;
    this.current = undefined;
    this.leftBehind = 'no';
    if (current) await this.host.connections.release(current);
  }
}
