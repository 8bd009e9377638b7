import { GomisqlError, usageError } from '../errors.ts';
import type { Settings } from './database.ts';
import type { ClientError, Dialect, Launch } from './dialect.ts';
import { Session } from './session.ts';
import type { Target } from './target.ts';

interface Role {
  writes?: boolean;
  variant?: Dialect['bulkClient'];
}

/** Starts and ends the clients of one command. */
export class Connections {
  /** Sessions that an abort must leave to finish. */
  readonly committing = new Set<Session>();
  /** Whether a pooler in transaction mode is in the way. Known once a session is open. */
  pooled = false;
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
    const session = await this.greet({ writes });
    if (!this.screened) await this.screen(session);
    this.screened = true;
    if (this.pooled) await this.pin(session);
    await this.prepare(session);
    return session;
  }

  /** A client that only runs Verifys in bulk, where the dialect needs one for that. */
  async openForBulk(): Promise<Session> {
    const session = await this.greet({ variant: this.dialect.bulkClient });
    await this.prepare(session);
    return session;
  }

  poolerError(): GomisqlError {
    const message =
      'this connection goes through a pooler in transaction mode, where neither the lock nor session settings hold';
    return new GomisqlError('unknown', message, { hint: this.dialect.pooler?.hint(this.target) });
  }

  /** Applies the user's settings to a connection that is new, or was reset. */
  async prepare(session: Session): Promise<void> {
    const { dialect } = session;
    const { init, lockTimeout, timeout } = this.settings;
    const { parameters } = this.target;
    if (session.facts.node !== undefined)
      await session.query(dialect.readFresh ?? '', 'ask the cluster for fresh reads');
    if (parameters) await session.query(dialect.setParameters(parameters), 'set up the session');
    if (lockTimeout !== undefined) await session.query(dialect.lockTimeout(lockTimeout), 'set --lock-timeout');
    if (init) await session.query(init.script.join(''), 'run --init', { timeout });
    if (init || parameters) {
      const facts = dialect.readFacts(await session.query(dialect.setup + dialect.greeting, 'connect'));
      session.facts = { ...facts, id: session.facts.id };
    }
    if (session.facts.idleLimit) await session.query(dialect.stayOpen ?? '', 'lift the limit on idle time');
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

  private async screen(session: Session): Promise<void> {
    const { screen, pooler } = this.dialect;
    screen?.(session);
    if (!session.facts.mayBePooled || !pooler) return;
    this.pooled = await pooler.detect(session, () => this.greet({}));
    if (this.pooled && !this.settings.readsThroughPooler) throw this.poolerError();
  }

  /** One transaction keeps a process of the pool for us, and takes our settings along when it ends. */
  private async pin(session: Session): Promise<void> {
    await session.query(this.dialect.begin, 'connect');
  }

  private async greet(role: Role, filtered = false): Promise<Session> {
    const { target, settings } = this;
    this.launch ??= Promise.resolve(this.dialect.launch(target, false));
    const launch = await this.launch;
    if (settings.signal?.aborted) throw new GomisqlError('aborted', 'interrupted');
    const session = this.start(launch, role);
    const { dialect } = session;
    this.sessions.add(session);
    const script = dialect.setup + (target.enter ?? '') + dialect.greeting;
    const { error, output, stderr } = await session.send(script, {
      timeout: settings.timeout && Math.max(settings.timeout, 10),
    });
    const misconfigured = dialect.misconfigured?.(output.text, error?.message ?? stderr);
    if (!error && !misconfigured) {
      session.facts = dialect.readFacts(output.text.trim());
      return session;
    }
    await this.release(session);
    if (misconfigured && !filtered) {
      this.launch = Promise.resolve(dialect.launch(target, true));
      return this.greet(role, true);
    }
    if (error) throw this.unreachable(error);
    throw usageError('the client echoes its input, which would be taken for rows', 'take verbose out of its options');
  }

  private unreachable({ message, hint }: ClientError): GomisqlError {
    const option = /invalid URI query parameter: "(.*)"/.exec(message)?.[1];
    if (option) return usageError(`the URL has an option that the client does not know: ${option}`, 'take it out');
    return new GomisqlError('unknown', `cannot reach the database: ${message}`, {
      hint: hint ?? this.adviceOn(message),
    });
  }

  private adviceOn(message: string): string {
    if (this.dialect.absent.test(message)) return 'check its name, or make it with: gomisql db create';
    if (/password/i.test(message)) return 'check the user and password; in a URL, percent-encode marks such as % and /';
    return 'check the connection: -u URL, or -b CLIENT -a ARGUMENTS';
  }

  private start(launch: Launch, { writes = false, variant }: Role): Session {
    const args = [...launch.args, ...(variant?.args ?? [])];
    return new Session(this.target, variant?.dialect ?? this.dialect, { ...launch, args }, writes, {
      debug: this.settings.debug,
      cancel: (busy) => this.cancel(busy, launch),
    });
  }

  /** A server goes on with a statement after its client has gone. */
  private async cancel({ facts }: Session, launch: Launch): Promise<void> {
    // Behind a pooler, that process may be somebody else's by now.
    if (!facts.id || (facts.mayBePooled && (this.pooled || !this.screened))) return;
    const session = this.start(launch, {});
    await session.send(this.dialect.setup + this.dialect.cancel(facts), { timeout: 10 });
    await session.close();
  }
}
