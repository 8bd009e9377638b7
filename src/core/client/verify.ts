import { randomBytes } from 'node:crypto';
import type { Verdict } from '../plan/survey.ts';
import { withOnly } from '../project/parts.ts';
import { problemAt, type Section } from '../project/section.ts';
import type { Bulk, ClientDriver, QueryResult } from './driver.ts';
import type { ClientError } from './framing.ts';
import { failedAt, locate, misreadsStrings, printingFail } from './locate.ts';
import { sendScript } from './script.ts';
import type { Session } from './session.ts';

/** A verdict with what the client printed on the way to it. */
export type VerdictWithOutput = Verdict & { output: string };

const PASSES: Verdict = { result: 'passes' };
const BULK_CHARACTERS = 512 * 1024;
const BULK_QUERIES = 2000;

export function isPlain({ parts, neverPasses, assumedEscaping, text }: Section): boolean {
  return parts !== undefined && !neverPasses && !assumedEscaping && text.length < BULK_CHARACTERS;
}

export function fitsBulk(section: Section, session: Session): boolean {
  return session.info.bulk && isPlain(section);
}

/** Verifys that are only SELECTs, streamed. A batch that broke as a whole gives its error for each member. */
export async function verifyInBulk(
  bulk: Bulk,
  session: Session,
  sections: Section[],
  nested: boolean,
): Promise<(Verdict | ClientError)[]> {
  const batches = inBatches(sections).map(async (batch) => {
    const groups = batch.map(({ parts = [] }) => parts.map(({ sql }) => sql));
    const results = await bulk(session, groups, nested);
    if (!Array.isArray(results)) return batch.map(() => results);
    let next = 0;
    return batch.map((section) => {
      const first = next;
      next += section.parts?.length ?? 0;
      return foldResults(session, section, results.slice(first, next));
    });
  });
  return (await Promise.all(batches)).flat();
}

function inBatches(sections: Section[]): Section[][] {
  const batches: Section[][] = [];
  let room = { characters: 0, parts: 0 };
  for (const section of sections) {
    if (room.characters <= 0 || room.parts <= 0) {
      batches.push([]);
      room = { characters: BULK_CHARACTERS, parts: BULK_QUERIES };
    }
    batches.at(-1)?.push(section);
    room.characters -= section.text.length;
    room.parts -= section.parts?.length ?? 0;
  }
  return batches;
}

/** As if the SELECTs had stopped at the first error, which outranks an earlier `#FAIL`. */
function foldResults({ target }: Session, section: Section, results: QueryResult[]): Verdict | ClientError {
  const index = results.findIndex(({ error }) => error);
  const error = results[index]?.error;
  if (error?.kind === 'batch') return error;
  if (error) {
    const problem = problemAt(section, section.parts?.[index]?.at ?? 0, {
      message: target.secrets.mask(error.message),
      hint: error.hint,
    });
    return { result: error.kind === 'state' ? 'fails' : 'unknown', problem };
  }
  const failing = results.findIndex(({ output }) => output?.failure !== undefined);
  const row = results[failing]?.output?.failure;
  return row === undefined ? PASSES : { result: 'fails', problem: failedAt(section, section.parts?.[failing], row) };
}

/** Any Verify, in a transaction of its own or, if `nested`, in a savepoint of the open one. */
export async function verifyOne(
  driver: ClientDriver,
  session: Session,
  section: Section,
  nested: boolean,
  timeout?: number,
): Promise<VerdictWithOutput> {
  const { info } = session;
  const obstacle = section.neverPasses ?? misreadsStrings(section, driver.syntax, info.backslashes);
  if (obstacle) return { result: 'unknown', problem: obstacle, output: '' };
  const options = { lenient: true, timeout };
  const [open, undo] = bracketsOf(driver, section, nested);
  const opened = await session.send(open, options);
  if (opened.error) return { ...doubt(section, opened.error), output: opened.stderr };

  const { error, output: rows, stderr } = await sendScript(session, section.nested ?? section.script, options);
  const output = session.target.secrets.mask(rows.text) + (rows.truncated ? '...\n' : '') + stderr;
  if (session.alive) {
    const closed = await session.send(undo, options);
    // An error may have rolled back by itself, which matters only if that took the Deploy along.
    if (closed.error && (nested || !error)) return { ...doubt(section, closed.error), output };
  }
  if (error)
    return {
      result: error.kind === 'state' ? 'fails' : 'unknown',
      problem: locate(section, error, driver.syntax),
      output,
    };
  if (rows.failure === undefined) return { result: 'passes', output };
  const { parts = printingFail(section, driver.syntax, rows.failure) } = section;
  // Only by itself does a SELECT show that the row was its own.
  for (const part of parts.length > 1 && session.alive ? (section.parts ?? []) : []) {
    const verdict = await verifyOne(driver, session, withOnly(section, [part]), nested, timeout);
    if (verdict.result === 'fails') return { ...verdict, output };
  }
  return {
    result: 'fails',
    problem: failedAt(section, parts.length === 1 ? parts[0] : undefined, rows.failure),
    output,
  };
}

/** What goes before and after a Verify so that it leaves nothing. */
export function bracketsOf(
  { transactions, syntax }: ClientDriver,
  section: Pick<Section, 'begin' | 'parts' | 'statements'>,
  nested: boolean,
  id = `gomisql-${randomBytes(8).toString('hex')}`,
): [open: string, undo: string] {
  if (!nested) return [transactions.beginVerify(section, id), transactions.endVerify?.(section, id) ?? 'ROLLBACK;\n'];
  if (syntax.lacksSavepoints) return ['', ''];
  return ['SAVEPOINT gomisql_verify;\n', 'ROLLBACK TO SAVEPOINT gomisql_verify;\nRELEASE SAVEPOINT gomisql_verify;\n'];
}

export function doubt({ file }: Section, { message, hint }: { message: string; hint?: string }): Verdict {
  return { result: 'unknown', problem: { file, message, hint } };
}

/** Gives each section its answer from bulk, where that settles it, and asks `alone` for the others. */
export async function withBulkAnswers(
  sections: Section[],
  plain: Section[],
  answers: (Verdict | ClientError)[],
  alone: (section: Section, error?: ClientError) => Promise<Verdict> | Verdict,
): Promise<Verdict[]> {
  const answerOf = new Map(plain.map((section, at) => [section, answers[at]]));
  const verdicts: Verdict[] = [];
  for (const section of sections) {
    const answer = answerOf.get(section);
    verdicts.push(answer && 'result' in answer ? answer : await alone(section, answer));
  }
  return verdicts;
}
