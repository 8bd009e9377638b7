import { statementsOf } from '../migration/lex.ts';
import type { Section } from '../migration/section.ts';
import type { Verdict } from '../plan/states.ts';
import type { Failure, Rehearsal, Writer } from './database.ts';
import type { ClientError, Notice } from './dialect.ts';
import { locate, misreadsStrings, printedFail } from './locate.ts';
import { sendScript } from './script.ts';
import type { Session } from './session.ts';
import type { SharedDatabase } from './shared-database.ts';
import { doubt, fitsBulk, verifyInBulk, verifyOne } from './verify.ts';

/** Keeps one client for as long as each section can be given a clean session. */
export class SharedWriter implements Writer {
  inTransaction = false;
  private session?: Session;
  /** The last section's listener, which also hears what its deferred triggers say. */
  private onNotice?: (notice: Notice) => void;
  private residue = new Set<Section['residue']>();

  constructor(private readonly database: SharedDatabase) {}

  async begin(section?: Section): Promise<Failure | undefined> {
    const session = await this.connect(section);
    const { timeout } = this.database.connections.settings;
    const { error } = await session.send(section?.begin ? `${section.begin};\n` : session.dialect.begin, { timeout });
    this.inTransaction = true;
    return error && this.fail(error);
  }

  async run(section: Section, onNotice?: (notice: Notice) => void): Promise<Failure | undefined> {
    const session = await this.connect(section);
    const { dialect, facts } = session;
    const misread = misreadsStrings(section, dialect.syntax, facts.backslashes);
    if (misread) {
      await this.rollBack();
      return { kind: 'error', problem: misread };
    }
    this.residue.add(section.residue);
    this.onNotice = onNotice;
    const script = (this.inTransaction && section.nested) || section.script;
    const { error, output } = await sendScript(session, script, {
      timeout: this.database.connections.settings.timeout,
      onNotice,
    });
    if (error) return this.fail(error, section);
    if (output.failure !== undefined) {
      await this.rollBack();
      return { kind: 'error', problem: printedFail(section, output.failure) };
    }
    if (this.inTransaction) return this.tidy(session, section);

    // Without any statement that could open a transaction, the round trip is spared.
    const idle = section.residue === 'none' ? undefined : await session.send(dialect.setup + dialect.assertIdle);
    if (idle?.error) {
      const message = 'it left a transaction open, which was rolled back';
      return this.fail(idle.error.kind === 'lost' ? idle.error : { kind: 'other', message }, section);
    }
    await this.settle();
    return undefined;
  }

  async verify(sections: Section[]): Promise<Verdict[]> {
    const { session, inTransaction, database } = this;
    const inBulk = (section: Section): boolean => !!session && database.allowsBulk && fitsBulk(section, session);
    if (!session || (!inTransaction && !(sections.every(inBulk) && (await this.isOpen()))))
      return database.verify(sections);
    const plain = sections.filter(inBulk);
    const answers = await verifyInBulk(session, plain, inTransaction);
    const verdicts: Verdict[] = [];
    let next = 0;
    for (const section of sections) {
      const answer = plain[next] === section ? answers[next++] : undefined;
      if (answer && 'result' in answer) verdicts.push(answer);
      else if (answer && answer.kind !== 'batch') verdicts.push(doubt(section, answer));
      else verdicts.push(await (inTransaction ? this.verifyNested(session, section) : database.testify(section)));
    }
    return verdicts;
  }

  async rehearse(steps: Rehearsal[]): Promise<boolean> {
    const session = await this.connect();
    if (!steps.every(({ deploy, verify }) => fitsBulk(verify, session) && !deploy.assumedEscaping)) return false;
    const checks: Promise<boolean>[] = [];
    const expect = (passing?: Section, failing?: Section): void => {
      const sections = [passing, failing].filter((section) => section !== undefined);
      const asExpected = verifyInBulk(session, sections, true).then((answers) =>
        answers.every(
          (answer, index) => 'result' in answer && answer.result === (sections[index] === passing ? 'passes' : 'fails'),
        ),
      );
      checks.push(asExpected);
    };
    let previous: Section | undefined;
    for (const { deploy, verify, onNotice } of steps) {
      expect(previous, verify);
      checks.push(session.send(asOnePiece(session, deploy), { onNotice }).then(({ error }) => !error));
      previous = verify;
    }
    expect(previous);
    return (await Promise.all(checks)).every(Boolean);
  }

  async commit(): Promise<Failure | undefined> {
    const session = await this.connect();
    const { committing, settings } = this.database.connections;
    committing.add(session);
    const { error } = await session.send('COMMIT;\n', { timeout: settings.timeout, onNotice: this.onNotice });
    committing.delete(session);
    if (error) return this.fail(error.kind === 'timeout' ? { ...error, kind: 'lost' } : error);
    this.inTransaction = false;
    await this.settle();
    return undefined;
  }

  /** Ending the client is the one way that works in every state it may be in. */
  async rollBack(): Promise<void> {
    const { session } = this;
    this.session = undefined;
    this.inTransaction = false;
    this.residue.clear();
    if (session) await this.database.connections.release(session);
  }

  private async connect(section?: Section): Promise<Session> {
    // Statement by statement is quicker than a new client only for a short, plain section.
    const wantsStrict = section && (section.text.length > 4096 || section.residue === 'session');
    if (wantsStrict && this.session?.goesOn && !this.inTransaction) await this.rollBack();
    await this.isOpen();
    if (!this.session) {
      const session = await this.database.connections.open(true);
      await this.database.enlist(session);
      this.session = session;
    }
    return this.session;
  }

  /** Between transactions, a connection that was dropped while it stood idle can be replaced. */
  private async isOpen(): Promise<boolean> {
    if (this.session && !this.inTransaction && !(await this.database.stillAnswers(this.session))) await this.rollBack();
    return this.session !== undefined;
  }

  private async verifyNested(session: Session, section: Section): Promise<Verdict> {
    const verdict = await verifyOne(session, section, true, this.database.connections.settings.timeout);
    if (section.residue !== 'session' || !session.alive) return verdict;
    this.residue.add('session');
    const failure = await this.tidy(session, section);
    return failure ? { result: 'unknown', problem: failure.problem } : verdict;
  }

  /** What follows shares the transaction, but must not see the section's settings. */
  private async tidy(session: Session, section: Section): Promise<Failure | undefined> {
    if (section.residue === 'none') return undefined;
    const { error, initAgain } = await session.dialect.tidy(session, section, this.onNotice);
    if (error) return this.fail({ ...error, line: undefined }, section);
    if (initAgain) await this.database.connections.prepare(session);
    return undefined;
  }

  /** Leaves a clean session for the next section, or none. Work is committed by now, so this must not throw. */
  private async settle(): Promise<void> {
    const { session, database, residue } = this;
    const { connections } = database;
    if (residue.has('session')) await database.renewReaders();
    if (residue.has('session') || connections.settings.isolate) return this.rollBack();
    const reset = residue.has('data') && session?.dialect.reset;
    residue.clear();
    if (!session || !reset) return;
    if (await connections.reset(session)) await database.enlist(session).catch(() => this.rollBack());
    else await this.rollBack();
  }

  private async fail(error: ClientError, section?: Section): Promise<Failure> {
    await this.rollBack();
    const { syntax } = this.database.connections.dialect;
    const problem = section ? locate(section, error, syntax) : { message: error.message };
    return { kind: error.kind === 'lost' ? 'lost' : 'error', problem };
  }
}

function asOnePiece({ dialect }: Session, section: Section): string | string[] {
  const script = section.nested ?? section.script;
  if (!dialect.lenient?.forGood) return script;
  const text = script.join('');
  return dialect.lenient.forGood(
    Array.from(statementsOf(text, dialect.syntax), ({ start, bodyEnd }) => text.slice(start, bodyEnd)),
  );
}
