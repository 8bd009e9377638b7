import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import type { Unit } from '../project/units.ts';
import { legsOf, needsLegs } from '../sql/legs.ts';
import type { Database, LiveWriter, Writer } from './database.ts';
import type { ClientDriver } from './driver.ts';
import { Failure, failureOf } from './failure.ts';
import type { ClientError, Notice } from './framing.ts';
import { locate, misreadsStrings, stoppedAt } from './locate.ts';
import { beginOf, sendScript } from './script.ts';
import type { ServerInfo } from './server-info.ts';
import type { Session } from './session.ts';
import { doubt, fitsBulk, verifyInBulk, verifyOne, withBulkAnswers } from './verify.ts';
import { type ClientHost, WriterClient } from './writer-client.ts';

type WriterHost = ClientHost & Pick<Database, 'allowsBulk' | 'verify' | 'verifyAlone'>;

/** Statement by statement is quicker than a new client only for a section up to this length. */
export const SHORT_SECTION = 4096;

/** The writer of a database whose dialect is known. */
export class SessionWriter implements LiveWriter {
  inTransaction = false;
  private readonly client: WriterClient;
  private readonly driver: ClientDriver;
  /** The last section that was sent, until its session is clean. Its listener also hears its deferred triggers. */
  private last?: { section: Section; startedAt: number; isTidy?: boolean; onNotice?(notice: Notice): void };

  constructor(private readonly database: WriterHost) {
    this.client = new WriterClient(database);
    this.driver = database.connections.driver;
  }

  get connection(): ServerInfo | undefined {
    return this.client.current?.info;
  }

  private get timeout(): number | undefined {
    return this.database.connections.settings.timeout;
  }

  async session(next?: Section): Promise<Session> {
    const { client } = this;
    // In the middle of a transaction or a section, no new client may take the session's place.
    if (this.inTransaction || this.last) return client.open();
    const needsStrictClient = next && (next.text.length > SHORT_SECTION || next.leavesSessionState === 'yes');
    if (needsStrictClient && client.current?.goesOn) await client.end();
    await client.endIfDropped();
    return client.open();
  }

  async begin(section?: Section): Promise<void> {
    const session = await this.session(section);
    const { error } = await session.send(beginOf(section, this.driver.transactions), { timeout: this.timeout });
    if (error) throw await this.fail(error);
    this.inTransaction = true;
  }

  async send(section: Section, { unit, onNotice }: Parameters<Writer['send']>[1] = {}): Promise<void> {
    const session = await this.session(section);
    const misread = misreadsStrings(section, this.driver.syntax, session.info.backslashes);
    if (misread) {
      await this.rollBack();
      throw new Failure('error', misread).with({ changedNothing: true });
    }
    // The units of a section share its time.
    const startedAt = (unit && this.last?.startedAt) || Date.now();
    this.last = { section, startedAt, onNotice };
    this.client.noteLeftBehind(section.leavesSessionState);

    const script = unit?.script ?? ((this.inTransaction && section.nested) || section.script);
    const isUndone = this.inTransaction && this.driver.transactions.transactionalDdl;
    const isCut = needsLegs(unit?.statements.length ? unit : section, isUndone);
    for (const leg of isCut ? legsOf(script.join(''), this.driver.syntax).legs : [undefined]) {
      const timeout = this.timeout && Math.max(this.timeout - (Date.now() - startedAt) / 1000, 0.001);
      const { error, output } = await sendScript(session, leg ? [leg.text] : script, { timeout, onNotice });
      if (!error && output.failure === undefined) continue;
      const isIdle = !unit && leg && !leg.hasChanges ? { changedNothing: true } : {};
      const line = error?.line && error.line + (leg?.linesAbove ?? 0);
      if (error) throw (await this.fail({ ...error, line }, section, unit)).with(isIdle);
      await this.rollBack();
      const isAnswer = (unit ?? section).statements.every(({ onlyReads }) => onlyReads);
      const problem = stoppedAt(section, this.driver.syntax, `${output.failure}`);
      throw new Failure('error', problem).with({ isAnswer, ...isIdle });
    }
  }

  async endSection(section: Section): Promise<void> {
    const { framing, transactions } = this.driver;
    // Without any statement that could open a transaction, the round trip is spared.
    const session = section.leavesSessionState === 'no' ? undefined : this.client.current;
    const { error } = (await session?.send(framing.setup + transactions.assertIdle)) ?? {};
    if (error?.kind === 'lost') throw await this.fail(error, section);
    if (error)
      throw await this.fail({ kind: 'other', message: 'it left a transaction open, which was rolled back' }, section);
    this.last = undefined;
    await this.client.clean();
  }

  async tidy(): Promise<void> {
    const { last } = this;
    if (!this.inTransaction || !last || last.isTidy) return;
    last.isTidy = true;
    await this.tidyAfter(last.section);
  }

  async query(sql: string): Promise<string> {
    const { error, output } = await sendScript(await this.session(), [sql], { timeout: this.timeout });
    if (error) throw await this.fail(error);
    return output.text.trim();
  }

  async commit(): Promise<void> {
    const session = await this.session();
    const { committing } = this.database.connections;
    const options = { timeout: this.timeout, onNotice: this.last?.onNotice };
    committing.add(session);
    const { error } = await session.send(this.driver.transactions.commit, options);
    committing.delete(session);
    if (error) throw await this.fail(error.kind === 'timeout' ? { ...error, kind: 'lost' } : error);
    this.inTransaction = false;
    this.last = undefined;
    await this.client.clean();
  }

  /** Ending the client is the one way that works in every state it may be in. */
  async rollBack(): Promise<void> {
    this.inTransaction = false;
    this.last = undefined;
    await this.client.end();
  }

  canVerifyInside(section: Section): boolean {
    return !this.driver.syntax.lacksSavepoints || !!section.parts;
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const { inTransaction, database, client } = this;
    if (!inTransaction) await client.endIfDropped();
    const session = client.current;
    const plain = session && database.allowsBulk ? sections.filter((section) => fitsBulk(section, session)) : [];
    if (!session || (!inTransaction && plain.length < sections.length)) return database.verify(sections);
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
    const verdict = await verifyOne(this.driver, session, section, true, this.timeout);
    if (section.leavesSessionState !== 'yes' || !session.alive) return verdict;
    this.client.noteLeftBehind('yes');
    const failure = await failureOf(this.tidyAfter(section));
    return failure ? { result: 'unknown', problem: failure.problem } : verdict;
  }

  private async tidyAfter(section: Section): Promise<void> {
    if (section.leavesSessionState === 'no') return;
    const session = await this.session();
    const { sessions } = this.driver;
    const { error, initAgain } = await sessions.tidy(session, section, this.last?.onNotice);
    if (error) throw await this.fail({ ...error, line: undefined }, section);
    const undo = section.leavesSessionState === 'yes' && sessions.undo?.(section, this.database.connections.startSql);
    if (undo) await this.query(undo);
    if (initAgain) await this.database.connections.prepare(session);
  }

  private async fail(error: ClientError, section?: Section, unit?: Unit): Promise<Failure> {
    await this.rollBack();
    const problem = section
      ? locate(section, error, this.driver.syntax, unit)
      : { message: error.message, hint: error.hint };
    const isAnswer = error.kind !== 'lost' && error.kind !== 'timeout' && error.line !== undefined;
    return new Failure(error.kind === 'lost' ? 'lost' : 'error', problem).with({ isAnswer });
  }
}
