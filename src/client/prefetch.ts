import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import { piecesOf } from '../sql/lexer.ts';
import type { StepAhead } from './database.ts';
import type { Bulk } from './driver.ts';
import type { ClientError, Notice } from './framing.ts';
import type { Session } from './session.ts';
import { verifyInBulk } from './verify.ts';

/**
 * Answers that were fetched before they were asked for, to spare round trips. Whoever asks in the expected order
 * cannot tell them from fresh ones.
 */
export class Prefetch {
  private readonly verdicts = new Map<Section, Verdict[]>();
  /** The Deploys that have run already, and what the server said to each. */
  private readonly sent = new Map<Section, Notice[]>();

  /** Whether a Deploy was sent that nobody has asked for since. */
  get hasUnclaimed(): boolean {
    return this.sent.size > 0;
  }

  keepVerdict(verify: Section, verdict: Verdict): void {
    this.verdicts.set(verify, [...(this.verdicts.get(verify) ?? []), verdict]);
  }

  takeVerdict(verify: Section): Verdict | undefined {
    return this.verdicts.get(verify)?.shift();
  }

  /** Undefined if it has yet to run. It may then change any verdict, so those are forgotten. */
  takeDeploy(deploy: Section): Notice[] | undefined {
    const notices = this.sent.get(deploy);
    if (!this.sent.delete(deploy)) this.verdicts.clear();
    return notices;
  }

  clear(): void {
    this.verdicts.clear();
    this.sent.clear();
  }

  /** Streams Verify, Deploy, Verify for each step into the open transaction. False if anything gave no answer. */
  async stream(bulk: Bulk, session: Session, steps: StepAhead[]): Promise<boolean> {
    const ask = async (some: (Section | undefined)[]): Promise<[Section, Verdict | ClientError | undefined][]> => {
      const verifys = some.filter((verify) => verify !== undefined);
      const answers = await verifyInBulk(bulk, session, verifys, true);
      return verifys.map((verify, at) => [verify, answers[at]]);
    };
    const askedBefore = (at: number): Section | undefined => (steps[at]?.isDue ? undefined : steps[at]?.verify);
    const questions = [];
    const replies = [];
    for (const [at, { deploy, verify }] of steps.entries()) {
      const notices: Notice[] = [];
      if (at === 0) questions.push(ask([askedBefore(at)]));
      this.sent.set(deploy, notices);
      replies.push(session.send(unableToCommit(session, deploy), { onNotice: (notice) => notices.push(notice) }));
      questions.push(ask([verify, askedBefore(at + 1)]));
    }
    for (const [verify, answer] of (await Promise.all(questions)).flat()) {
      if (!answer || !('result' in answer) || answer.result === 'unknown') return false;
      this.keepVerdict(verify, answer);
    }
    return (await Promise.all(replies)).every(({ error, output }) => !error && output.failure === undefined);
  }
}

function unableToCommit({ framing, target }: Session, section: Section): string | string[] {
  const script = section.nested ?? section.script;
  if (!framing.lenient?.unableToCommit) return script;
  const text = script.join('');
  const statements = Array.from(piecesOf(text, target.syntax), ({ start, bodyEnd }) => text.slice(start, bodyEnd));
  return framing.lenient.unableToCommit(statements);
}
