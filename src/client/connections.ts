import { GomisqlError } from '../errors.ts';
import type { Settings } from './database.ts';
import type { Dialect, Launch } from './dialect.ts';
import { Session } from './session.ts';
import type { Target } from './target.ts';

/** Starts and ends the clients of one command. */
export class Connections {
  /** Sessions that an abort must leave to finish. */
  readonly committing = new Set<Session>();
  private readonly sessions = new Set<Session>();
  private launch?: Promise<Launch>;
  private screened = false;
  private readonly onAbort = (): void => {
    for (const session of this.sessions) if (!this.committing.has(session)) session.interrupt();
  };

  constructor(
    readonly target: Target,
    readonly dialect: Dialect,
    readonly settings: Settings,
  ) {
    settings.signal?.addEventListener('abort', this.onAbort);
  }

  async open(writes = false): Promise<Session> {
    const session = await this.greet(writes);
    if (!this.screened) {
      const refusal = await this.dialect.screen?.(session, () => this.greet(false));
      if (refusal) throw new GomisqlError('unknown', refusal);
      this.screened = true;
    }
    await this.prepare(session);
    return session;
  }

  /** Applies the user's settings to a connection that is new, or was reset. */
  async prepare(session: Session): Promise<void> {
    const { init, lockTimeout, timeout } = this.settings;
    if (session.facts.node !== undefined)
      await session.query(this.dialect.readFresh ?? '', 'ask the cluster for fresh reads');
    if (lockTimeout !== undefined) await session.query(this.dialect.lockTimeout(lockTimeout), 'set --lock-timeout');
    if (!init) return;
    await session.query(init.script.join(''), 'run --init', { timeout });
    const facts = this.dialect.readFacts(await session.query(this.dialect.setup + this.dialect.greeting, 'connect'));
    session.facts = { ...facts, id: session.facts.id };
  }

  /** Makes a connection as good as new, but for what the client itself remembers. False if it could not. */
  async reset(session: Session): Promise<boolean> {
    const { reset, setup, greeting, readFacts } = this.dialect;
    if (!reset) return false;
    try {
      session.facts = readFacts(await session.query(reset + setup + greeting, 'reset the session'));
      await this.prepare(session);
      return true;
    } catch {
      return false;
    }
  }

  async release(session: Session): Promise<void> {
    await session.close();
    this.sessions.delete(session);
  }

  /** The first session holds the lock, so it goes last. */
  async close(): Promise<void> {
    const [first, ...others] = this.sessions;
    await Promise.all(others.map((session) => this.release(session)));
    if (first) await this.release(first);
    this.settings.signal?.removeEventListener('abort', this.onAbort);
  }

  private async greet(writes: boolean, filtered = false): Promise<Session> {
    const { dialect, target, settings } = this;
    if (!this.launch || filtered) this.launch = Promise.resolve(dialect.launch(target, filtered));
    const launch = await this.launch;
    if (settings.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const session = this.start(launch, writes);
    this.sessions.add(session);
    const script = dialect.setup + (target.enter ?? '') + dialect.greeting;
    const { error, output, stderr } = await session.send(script, {
      timeout: settings.timeout && Math.max(settings.timeout, 10),
    });
    if (!filtered && dialect.misconfigured?.(output.text, error?.message ?? stderr)) {
      await this.release(session);
      return this.greet(writes, true);
    }
    if (error) {
      await this.release(session);
      const hint = error.hint ?? this.adviceOn(error.message);
      throw new GomisqlError('unknown', `cannot reach the database: ${error.message}`, { hint });
    }
    session.facts = dialect.readFacts(output.text.trim());
    return session;
  }

  private adviceOn(message: string): string {
    if (this.dialect.absent.test(message)) return 'check its name, or make it with: gomisql db create';
    if (/password/i.test(message)) return 'check the user and password; in a URL, percent-encode marks such as % and /';
    return 'check the connection: -u URL, or -b CLIENT -a ARGUMENTS';
  }

  private start(launch: Launch, writes: boolean): Session {
    const { debug } = this.settings;
    return new Session(this.target, this.dialect, launch, writes, {
      debug,
      cancel: (busy) => this.cancel(busy, launch),
    });
  }

  /** A server goes on with a statement after its client has gone. */
  private async cancel({ facts }: Session, launch: Launch): Promise<void> {
    if (!facts.id) return;
    const session = this.start(launch, false);
    await session.send(this.dialect.setup + this.dialect.cancel(facts), { timeout: 10 });
    await session.close();
  }
}
