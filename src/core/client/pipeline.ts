// Many scripts and Verifys in one transaction, sent without waiting for any answer.

import type { Section } from '../project/section.ts';
import { piecesOf } from '../sql/lexer.ts';
import type { Bulk } from './driver.ts';
import type { Notice } from './framing.ts';
import type { Session } from './session.ts';
import { verifyInBulk } from './verify.ts';

export type Order =
  { script: string[]; onNotice?(notice: Notice): void } | { verify: Section; expected: 'passes' | 'fails' };

type Question = Extract<Order, { verify: Section }>;

/** Whether each script ran without an error, and each Verify gave its expected verdict. If not, do not commit. */
export async function sendAhead(session: Session, bulk: Bulk, orders: Order[]): Promise<boolean> {
  const outcomes: Promise<boolean>[] = [];
  // The Verifys between two scripts travel together.
  let questions: Question[] = [];
  for (const order of orders) {
    if ('verify' in order) questions.push(order);
    else {
      outcomes.push(ask(session, bulk, questions), run(session, order.script, order.onNotice));
      questions = [];
    }
  }
  outcomes.push(ask(session, bulk, questions));
  return (await Promise.all(outcomes)).every(Boolean);
}

async function ask(session: Session, bulk: Bulk, questions: Question[]): Promise<boolean> {
  const verifys = questions.map(({ verify }) => verify);
  const answers = await verifyInBulk(bulk, session, verifys, true);
  return answers.every((answer, at) => 'result' in answer && answer.result === questions[at]?.expected);
}

async function run(session: Session, script: string[], onNotice?: (notice: Notice) => void): Promise<boolean> {
  const { error, output } = await session.send(unableToCommit(session, script), { onNotice });
  return !error && output.failure === undefined;
}

/** Some clients go on after an error that has ended the transaction, and would commit what follows. */
function unableToCommit({ framing, target }: Session, script: string[]): string | string[] {
  if (!framing.lenient?.unableToCommit) return script;
  const text = script.join('');
  const statements = Array.from(piecesOf(text, target.syntax), ({ start, bodyEnd }) => text.slice(start, bodyEnd));
  return framing.lenient.unableToCommit(statements);
}
