import { GomisqlError, usageError } from '../errors.ts';
import type { Settings } from './database.ts';
import type { ClientDriver, ClientVariant } from './driver.ts';
import type { Endpoint, Launch } from './endpoint.ts';
import type { ClientError } from './framing.ts';
import type { ServerInfo } from './server-info.ts';
import { Session } from './session.ts';

/** A client that has stood idle for this long is tried before it is used. */
const LONG_IDLE_MS = 500;

export interface Role {
  writes?: boolean;
  variant?: ClientVariant;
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
  private isClosed = false;
  private readonly onAbort = (): void => {
    for (const session of this.sessions) if (!this.committing.has(session)) session.interrupt();
  };

  constructor(
    readonly target: Endpoint,
    readonly driver: ClientDriver,
    readonly settings: Settings,
  ) {
    settings.signal?.addEventListener('abort', this.onAbort);
  }

  async open(role: Role = {}): Promise<Session> {
    const session = await this.greet(role);
    if (!this.screened) await this.screen(session);
    this.screened = true;
    // One transaction keeps a process of the pool for us, and takes our settings along when it ends.
    if (this.pooled) await session.query(this.driver.transactions.begin, 'connect');
    await this.prepare(session);
    return session;
  }

  poolerError(): GomisqlError {
    const message =
      'this connection goes through a pooler in transaction mode, where neither the lock nor session settings hold';
    return new GomisqlError('unknown', message, { hint: this.driver.sessions.pooler?.hint(this.target) });
  }

  /** What the user has each session set. */
  get startSql(): string {
    const { parameters } = this.target;
    return (
      (parameters ? this.driver.sessions.setParameters(parameters) : '') + (this.settings.init?.script.join('') ?? '')
    );
  }

  /** Applies the user's settings to a connection that is new, or was reset. */
  async prepare(session: Session): Promise<void> {
    const { driver } = this;
    const { init, lockTimeout, timeout } = this.settings;
    const { parameters } = this.target;
    if (session.info.node !== undefined)
      await session.query(driver.sessions.readFresh ?? '', 'ask the cluster for fresh reads');
    const adaptation = driver.sessions.adaptTo?.(session.info);
    if (adaptation) await session.query(adaptation, 'set up the session');
    if (parameters) await session.query(driver.sessions.setParameters(parameters), 'set up the session');
    if (lockTimeout !== undefined) await session.query(driver.sessions.lockTimeout(lockTimeout), 'set --lock-timeout');
    if (init) await session.query(init.script.join(''), 'run --init', { timeout });
    if (init || parameters) {
      const info = await this.askServerInfo(session, '', 'connect');
      session.info = { ...info, id: session.info.id };
    }
    if (session.info.oddDefaults) await session.query(driver.sessions.overrides ?? '', 'set up the session');
  }

  /** Makes a connection as good as new, but for what the client itself remembers. False if it could not. */
  async reset(session: Session): Promise<boolean> {
    const { reset, reconnects } = this.driver.sessions;
    if (!reset) return false;
    try {
      if (reconnects) session.info = await this.askServerInfo(session, reset, 'reset the session');
      else await session.query(reset + session.framing.setup, 'reset the session');
      await this.prepare(session);
      return true;
    } catch {
      return false;
    }
  }

  /** If not, the client is ended. */
  async stillAnswers(session: Session): Promise<boolean> {
    const isRecent = Date.now() - session.answeredAt < LONG_IDLE_MS;
    if (session.alive && (isRecent || !(await session.send('SELECT 1;\n')).error)) return true;
    await this.release(session);
    return false;
  }

  async release(session: Session): Promise<void> {
    await session.close();
    this.sessions.delete(session);
  }

  /** The first session holds the lock, so it goes last. */
  async close(): Promise<void> {
    this.isClosed = true;
    const [first, ...others] = this.sessions;
    await Promise.all(others.map((session) => this.release(session)));
    if (first) await this.release(first);
    this.settings.signal?.removeEventListener('abort', this.onAbort);
  }

  private async screen(session: Session): Promise<void> {
    const { screen, pooler } = this.driver.sessions;
    screen?.(session);
    if (!session.info.mayBePooled || !pooler) return;
    this.pooled = await pooler.detect(session, () => this.greet({}));
    if (this.pooled && !this.settings.readsThroughPooler) throw this.poolerError();
  }

  /** `first` is sent before the question. */
  private async askServerInfo(session: Session, first: string, purpose: string): Promise<ServerInfo> {
    const output = await session.query(first + session.framing.setup + this.driver.sessions.greeting, purpose);
    return this.readServerInfo(session, output);
  }

  private readServerInfo({ framing }: Session, output: string): ServerInfo {
    return this.driver.sessions.readServerInfo(framing.asPlainRows?.(output) ?? output.trim());
  }

  private async greet(role: Role, filtered = false): Promise<Session> {
    const { target, settings } = this;
    this.launch ??= Promise.resolve(this.driver.connector.launch(target, false));
    const launch = await this.launch;
    // Nobody would end a client that starts after that.
    if (settings.signal?.aborted || this.isClosed) throw new GomisqlError('aborted', 'interrupted');
    const session = this.start(launch, role);
    const { driver } = this;
    this.sessions.add(session);
    const { defaults = '', greeting } = driver.sessions;
    const script = session.framing.setup + (target.enter ?? '') + defaults + greeting;
    const { error, output, stderr } = await session.send(script, {
      timeout: settings.timeout && Math.max(settings.timeout, 10),
    });
    const misconfigured = driver.connector.misconfigured?.(output.text, error?.message ?? stderr);
    if (!error && !misconfigured) {
      session.info = this.readServerInfo(session, output.text);
      return session;
    }
    await this.release(session);
    if (misconfigured && !filtered) {
      this.launch = Promise.resolve(driver.connector.launch(target, true));
      return this.greet(role, true);
    }
    if (error) throw this.unreachable(error);
    throw usageError('the client echoes its input, which would be taken for rows', 'take verbose out of its options');
  }

  private unreachable({ message, hint }: ClientError): GomisqlError {
    const option = this.driver.connector.unknownOption?.exec(message)?.[1];
    const advice = /ssl|tls/i.test(option ?? '') ? 'write sslmode=verify-full, or another mode' : 'take it out';
    if (option) return usageError(`the URL has an option that the client does not know: ${option}`, advice);
    return new GomisqlError('unknown', `cannot reach the database: ${message}`, {
      hint: hint ?? this.adviceOn(message),
    });
  }

  private adviceOn(message: string): string {
    if (this.driver.connector.absent.test(message)) return 'check its name, or make it with: gomisql db create';
    if (/SSL is required/.test(message))
      return 'if this server may be reached without TLS, add sslmode=prefer to the URL';
    if (/password/i.test(message)) return 'check the user and password; in a URL, percent-encode marks such as % and /';
    return 'check the connection: -u URL, or -b CLIENT -a ARGUMENTS';
  }

  private start(launch: Launch, { writes = false, variant }: Role): Session {
    const args = [...launch.args, ...(variant?.args ?? [])];
    return new Session(this.target, variant?.framing ?? this.driver.framing, { ...launch, args }, writes, {
      debianPackage: this.driver.connector.debianPackage,
      debug: this.settings.debug,
      cancel: (busy) => this.cancel(busy, launch),
    });
  }

  /** A server goes on with a statement after its client has gone. */
  private async cancel({ info }: Session, launch: Launch): Promise<void> {
    // Behind a pooler, that process may be somebody else's by now.
    if (!info.id || !this.driver.sessions.cancel || (info.mayBePooled && (this.pooled || !this.screened))) return;
    const session = this.start(launch, {});
    await session.send(this.driver.framing.setup + this.driver.sessions.cancel(info), { timeout: 10 });
    await session.close();
  }
}
