import type { Section } from '../project/section.ts';
import { piecesOf } from '../sql/lexer.ts';
import { lineAt } from '../sql/text.ts';
import type { Transactions } from './driver.ts';
import { KEPT_OUTPUT, Output } from './output.ts';
import type { Reply, SendOptions, Session } from './session.ts';

export type Outcome = Pick<Reply, 'error' | 'output' | 'stderr'>;

/** Sends a user's SQL so that nothing after its first error takes effect. */
export async function sendScript(session: Session, script: string[], options: SendOptions): Promise<Outcome> {
  const { lenient, namesNoLine } = session.framing;
  // Such a client would go on after an error, and commit the rest if the error ended the transaction.
  const goesOn = lenient?.forGood && (session.goesOn || options.lenient);
  if (!goesOn && !namesNoLine) return session.send(script, options);
  const text = script.join('');
  const deadline = options.timeout && Date.now() + options.timeout * 1000;
  const output = new Output(options.keep ?? KEPT_OUTPUT);
  for (const { start, end } of piecesOf(text, session.target.syntax)) {
    const timeout = deadline && Math.max(deadline - Date.now(), 1) / 1000;
    const reply = await session.send(`${text.slice(start, end)}\n`, { ...options, timeout });
    output.add(reply.output.text);
    output.failure ??= reply.output.failure;
    if (!reply.error) continue;
    const line = lineAt(text, start);
    return { output, stderr: reply.stderr.replace(/ near line \d+/, ''), error: { ...reply.error, line } };
  }
  return { output, stderr: '' };
}

/** Opens the transaction of a Deploy or Revert. */
export function beginOf(section: Section | undefined, transactions: Transactions): string {
  return (section?.setup ?? '') + (section?.begin ? `${section.begin};\n` : transactions.begin);
}
