import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { Unit } from '../project/units.ts';
import type { SessionState } from '../sql/statement.ts';
import type { Connections } from './connections.ts';
import type { Database, Expected, Failure, Writer } from './database.ts';
import type { ClientDriver } from './driver.ts';
import type { ClientError, Notice } from './framing.ts';
import { locate, misreadsStrings, printedFail } from './locate.ts';
import { beginOf, sendScript } from './script.ts';
import type { ServerInfo } from './server-info.ts';
import type { Session } from './session.ts';
import { Trial } from './trial.ts';
import { doubt, fitsBulk, isPlain, verifyInBulk, verifyOne, withBulkAnswers } from './verify.ts';

/** What a writer needs of its database. */
export interface WriterHost extends Pick<Database, 'allowsBulk' | 'verify' | 'verifyAlone' | 'makeWay'> {
  readonly connections: Connections;
  joinLock(session: Session): Promise<void>;
  /** To be called after a section that could have changed what a new connection starts with. */
  renewReaders(): Promise<void>;
}

const WRONGLY_PRESUMED: ClientError = { kind: 'other', message: 'a step of a trial did not go as presumed' };

/** Keeps one client for as long as each section can be given a clean session. */
export class SharedWriter implements Writer {
  inTransaction = false;
  private session?: Session;
  /** The last section's listener, which also hears what its deferred triggers say. */
  private onNotice?: (notice: Notice) => void;
  /** What the sections since the last commit may have left in the session. */
  private readonly leftBehind = new Set<SessionState>();
  private trial?: Trial;
  /** When the first unit of a section was sent. Until the last, no new client may take the session's place. */
  private unitsSince?: number;
  private expected?: Section;
  /** The expected Verify, once nothing more can change its verdict. */
  private askAlong?: Section;
  /** Its verdict, which holds until the next section is sent. */
  private fetched?: { verify: Section; verdict: Verdict };
  private readonly driver: ClientDriver;

  constructor(private readonly database: WriterHost) {
    this.driver = database.connections.driver;
  }

  async begin(section?: Section): Promise<Failure | undefined> {
    const session = await this.connect(section);
    const { timeout } = this.database.connections.settings;
    const { error } = await session.send(beginOf(section, this.driver.transactions), {
      timeout,
    });
    this.inTransaction = true;
    return error && this.fail(error);
  }

  async run(
    section: Section,
    onNotice?: (notice: Notice) => void,
    commitFollows = false,
  ): Promise<Failure | undefined> {
    if (this.trial) {
      this.trial.run(section.nested ?? section.script, onNotice);
      return undefined;
    }
    // Otherwise triggers at the commit could still change the next verdict.
    this.askAlong = section.leavesSessionState === 'no' ? this.expected : undefined;
    this.expected = undefined;
    const script = (this.inTransaction && section.nested) || section.script;
    const { timeout } = this.database.connections.settings;
    const failure = await this.send(section, { ...section, script, linesAbove: 0 }, timeout, onNotice);
    if (failure || !this.inTransaction) return failure ?? this.endUnits(section);
    return commitFollows ? undefined : this.tidy(await this.connect(), section);
  }

  async runUnit(section: Section, unit: Unit, onNotice?: (notice: Notice) => void): Promise<Failure | undefined> {
    this.askAlong = undefined;
    this.expected = undefined;
    await this.connect(section);
    this.unitsSince ??= Date.now();
    const { timeout } = this.database.connections.settings;
    const left = timeout && Math.max(timeout - (Date.now() - this.unitsSince) / 1000, 0.001);
    return this.send(section, unit, left, onNotice);
  }

  async endUnits(section: Section): Promise<Failure | undefined> {
    const { session, driver } = this;
    this.unitsSince = undefined;
    // Without any statement that could open a transaction, the round trip is spared.
    const idle =
      section.leavesSessionState === 'no'
        ? undefined
        : await session?.send(driver.framing.setup + driver.transactions.assertIdle);
    if (idle?.error) {
      const message = 'it left a transaction open, which was rolled back';
      return this.fail(idle.error.kind === 'lost' ? idle.error : { kind: 'other', message }, section);
    }
    await this.cleanSession();
    return undefined;
  }

  async runOwn(sql: string): Promise<Failure | undefined> {
    if (this.trial) {
      this.trial.run([sql]);
      return undefined;
    }
    const answer = await this.query(sql);
    return typeof answer === 'string' ? undefined : answer;
  }

  async query(sql: string): Promise<string | Failure> {
    const { timeout } = this.database.connections.settings;
    const { error, output } = await sendScript(await this.connect(), [sql], { timeout });
    return error ? this.fail(error) : output.text.trim();
  }

  lend(): Promise<Session> {
    return this.connect();
  }

  makeWay(): Promise<Session | undefined> {
    return this.database.makeWay();
  }

  canVerifyInside(section: Section): boolean {
    return !this.driver.syntax.lacksSavepoints || !!section.parts;
  }

  get connection(): ServerInfo | undefined {
    return this.session?.info;
  }

  async verify(sections: Section[], expected: Expected): Promise<Verdict[]> {
    const { trial, fetched, askAlong } = this;
    this.fetched = undefined;
    this.askAlong = undefined;
    if (trial && sections.every(isPlain)) return trial.verify(sections, expected);
    // Any other Verify could have effects, so it must not run in a state that was never meant.
    if (trial && !(await trial.wentAsPresumed())) return sections.map((section) => doubt(section, WRONGLY_PRESUMED));
    if (fetched && sections.length === 1 && sections[0] === fetched.verify) return [fetched.verdict];
    const verdicts = await this.ask(askAlong ? [...sections, askAlong] : sections);
    this.fetched = askAlong ? { verify: askAlong, verdict: verdicts.pop() as Verdict } : fetched;
    return verdicts;
  }

  expect(verify: Section): void {
    this.expected = this.database.allowsBulk && isPlain(verify) ? verify : undefined;
  }

  async beginTrial(): Promise<boolean> {
    const { bulk } = this.driver.verifier;
    const session = await this.connect();
    if (!bulk || !session.info.bulk || (await this.begin())) return false;
    this.trial = new Trial(session, bulk);
    this.fetched = undefined;
    return true;
  }

  tell(news: () => void): void {
    if (this.trial) this.trial.tellLater(news);
    else news();
  }

  async commit(): Promise<Failure | undefined> {
    if (!(await this.endTrial())) return this.fail(WRONGLY_PRESUMED);
    const session = await this.connect();
    const { committing, settings } = this.database.connections;
    committing.add(session);
    const { error } = await session.send(this.driver.transactions.commit, {
      timeout: settings.timeout,
      onNotice: this.onNotice,
    });
    committing.delete(session);
    if (error) return this.fail(error.kind === 'timeout' ? { ...error, kind: 'lost' } : error);
    this.inTransaction = false;
    await this.cleanSession();
    return undefined;
  }

  /** Ending the client is the one way that works in every state it may be in. */
  async rollBack(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    this.unitsSince = undefined;
    this.inTransaction = false;
    this.leftBehind.clear();
    this.trial = undefined;
    this.fetched = undefined;
    if (session) await this.database.connections.release(session);
  }

  /** False if the transaction must not commit. */
  private async endTrial(): Promise<boolean> {
    const { trial } = this;
    if (!trial) return true;
    this.trial = undefined;
    if (!(await trial.wentAsPresumed())) return false;
    trial.tellAll();
    // A listener may have aborted the run.
    return !!this.session?.alive;
  }

  private async send(
    section: Section,
    { script, addedBreaks, linesAbove, statements }: Omit<Unit, 'from' | 'to' | 'start'>,
    timeout?: number,
    onNotice?: (notice: Notice) => void,
  ): Promise<Failure | undefined> {
    const session = await this.connect(section);
    const { driver } = this;
    this.fetched = undefined;
    const misread = misreadsStrings(section, driver.syntax, session.info.backslashes);
    if (misread) {
      await this.rollBack();
      return { kind: 'error', problem: misread, changedNothing: true };
    }
    this.leftBehind.add(section.leavesSessionState);
    this.onNotice = onNotice;
    const { error, output } = await sendScript(session, script, { timeout, onNotice });
    if (error) {
      const inSection = { ...section, addedBreaks: addedBreaks.map((line) => line + linesAbove) };
      return this.fail({ ...error, line: error.line && error.line + linesAbove }, inSection);
    }
    if (output.failure === undefined) return undefined;
    await this.rollBack();
    return {
      kind: 'error',
      problem: printedFail(section, output.failure),
      isAnswer: statements.every(({ onlyReads }) => onlyReads),
    };
  }

  private async connect(section?: Section): Promise<Session> {
    if (this.session && this.unitsSince) return this.session;
    // Statement by statement is quicker than a new client only for a short, plain section.
    const wantsStrict = section && (section.text.length > 4096 || section.leavesSessionState === 'yes');
    if (wantsStrict && this.session?.goesOn && !this.inTransaction) await this.rollBack();
    await this.isOpen();
    if (!this.session) {
      const session = await this.database.connections.open({ writes: true });
      await this.database.joinLock(session);
      this.session = session;
    }
    return this.session;
  }

  /** Between transactions, a connection that was dropped while it stood idle can be replaced. */
  private async isOpen(): Promise<boolean> {
    if (this.session && !this.inTransaction && !(await this.database.connections.stillAnswers(this.session)))
      await this.rollBack();
    return this.session !== undefined;
  }

  private async ask(sections: Section[]): Promise<Verdict[]> {
    const { session, inTransaction, database } = this;
    const plain = session && database.allowsBulk ? sections.filter((section) => fitsBulk(section, session)) : [];
    const canUseOwnSession = inTransaction || (plain.length === sections.length && (await this.isOpen()));
    if (!session || !canUseOwnSession) return database.verify(sections);
    const { bulk } = this.driver.verifier;
    const answers = bulk ? await verifyInBulk(bulk, session, plain, inTransaction) : [];
    return withBulkAnswers(sections, plain, answers, (section, error) => {
      if (error && error.kind !== 'batch') return doubt(section, error);
      return inTransaction ? this.verifyNested(session, section) : database.verifyAlone(section);
    });
  }

  private async verifyNested(session: Session, section: Section): Promise<Verdict> {
    const message = 'this Verify is more than SELECTs, and this database has no savepoint to roll it back to';
    if (!this.canVerifyInside(section)) return doubt(section, { message });
    const verdict = await verifyOne(this.driver, session, section, true, this.database.connections.settings.timeout);
    if (section.leavesSessionState !== 'yes' || !session.alive) return verdict;
    this.leftBehind.add('yes');
    const failure = await this.tidy(session, section);
    return failure ? { result: 'unknown', problem: failure.problem } : verdict;
  }

  /** What follows shares the transaction, but must not see the section's settings. */
  private async tidy(session: Session, section: Section): Promise<Failure | undefined> {
    if (section.leavesSessionState === 'no') return undefined;
    const { error, initAgain } = await this.driver.sessions.tidy(session, section, this.onNotice);
    if (error) return this.fail({ ...error, line: undefined }, section);
    if (initAgain) await this.database.connections.prepare(session);
    return undefined;
  }

  /** Leaves a clean session for the next section, or none. Work is committed by now, so this must not throw. */
  private async cleanSession(): Promise<void> {
    const { session, database, leftBehind } = this;
    const { connections } = database;
    if (leftBehind.has('yes')) await database.renewReaders();
    if (leftBehind.has('yes') || connections.settings.isolate) return this.rollBack();
    const reset = leftBehind.has('maybe') && this.driver.sessions.reset;
    leftBehind.clear();
    if (!session || !reset) return;
    if (await connections.reset(session)) await database.joinLock(session).catch(() => this.rollBack());
    else await this.rollBack();
  }

  private async fail(error: ClientError, section?: Section): Promise<Failure> {
    await this.rollBack();
    const { syntax } = this.driver;
    const problem = section ? locate(section, error, syntax) : { message: error.message };
    const isAnswer = error.kind !== 'lost' && error.kind !== 'timeout' && error.line !== undefined;
    return { kind: error.kind === 'lost' ? 'lost' : 'error', problem, isAnswer };
  }
}
