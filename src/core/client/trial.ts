import type { Verdict } from '../plan/survey.ts';
import type { Section } from '../project/section.ts';
import { piecesOf } from '../sql/lexer.ts';
import type { Expected } from './database.ts';
import type { Bulk } from './driver.ts';
import type { ClientError, Notice } from './framing.ts';
import type { Session } from './session.ts';
import { verifyInBulk } from './verify.ts';

/** No message shows it: if a presumed verdict leads to an error, the work is done again without presuming. */
const PRESUMED: Record<Expected, Verdict> = {
  passes: { result: 'passes' },
  fails: { result: 'fails', problem: { message: 'it was presumed to fail' } },
};

/**
 * A transaction in which nothing waits for its answer. Each step is presumed to go as expected, so the rules run ahead
 * of the server, and all real answers are held against that before the commit.
 */
export class Trial {
  private readonly outcomes: Promise<boolean>[] = [];
  /** The Verifys between two Deploys travel together. */
  private unsent: { verify: Section; expected: Expected }[] = [];
  /** For each step in turn, what is to be told of it. */
  private readonly news: (() => void)[] = [];

  constructor(
    private readonly session: Session,
    private readonly bulk: Bulk,
  ) {}

  run(script: string[], onNotice?: (notice: Notice) => void): void {
    this.sendVerifys();
    const notices: Notice[] = [];
    const reply = this.session.send(this.unableToCommit(script), { onNotice: (notice) => notices.push(notice) });
    this.outcomes.push(reply.then(({ error, output }) => !error && output.failure === undefined));
    this.tellLater(() => {
      for (const notice of notices) onNotice?.(notice);
    });
  }

  verify(sections: Section[], expected: Expected): Verdict[] {
    for (const verify of sections) this.unsent.push({ verify, expected });
    return sections.map(() => PRESUMED[expected]);
  }

  /** What a trial that goes wrong would have told is never told. */
  tellLater(tell: () => void): void {
    this.news.push(tell);
  }

  /** Waits for the answers so far. */
  async wentAsPresumed(): Promise<boolean> {
    this.sendVerifys();
    return (await Promise.all(this.outcomes)).every(Boolean);
  }

  tellAll(): void {
    for (const tell of this.news.splice(0)) tell();
  }

  private sendVerifys(): void {
    const questions = this.unsent;
    if (questions.length === 0) return;
    this.unsent = [];
    const verifys = questions.map(({ verify }) => verify);
    const isAsPresumed = (answer: Verdict | ClientError, at: number): boolean =>
      'result' in answer && answer.result === questions[at]?.expected;
    this.outcomes.push(verifyInBulk(this.bulk, this.session, verifys, true).then((all) => all.every(isAsPresumed)));
  }

  private unableToCommit(script: string[]): string | string[] {
    const { framing, target } = this.session;
    if (!framing.lenient?.unableToCommit) return script;
    const text = script.join('');
    const statements = Array.from(piecesOf(text, target.syntax), ({ start, bodyEnd }) => text.slice(start, bodyEnd));
    return framing.lenient.unableToCommit(statements);
  }
}
