// The rules of a Deploy and of a Revert, as steps to read from top to bottom. Each step throws if it goes wrong.

import type { LiveWriter, Writer } from '../client/database.ts';
import { Failure, failureOf } from '../client/failure.ts';
import { GomisqlError } from '../errors.ts';
import { adviceOn, GO_ON } from '../plan/drift.ts';
import type { Node, Runnable } from '../plan/graph.ts';
import { halfWayIn, type Section } from '../project/section.ts';
import type { Attempt } from './failures.ts';
import {
  adviceOnPartial,
  brokeOthers,
  failedAtOnce,
  interrupted,
  receiptFailed,
  sectionFailed,
  verdictUnknown,
  wrongVerdict,
} from './failures.ts';
import { unlessIdle } from './idle-verifys.ts';
import type { Action } from './options.ts';
import { escapesRollback } from './receipts/read.ts';
import { problemsWith, type Run } from './run.ts';
import { NO_RECEIPT, writeReceiptAt } from './runner/job.ts';
import { Retries } from './runner/retries.ts';
import { runSection } from './runner/run-section.ts';
import type { Task } from './task.ts';

/** The work that one commit is to hold. */
export interface Commit {
  run: Run;
  writer: LiveWriter;
  attempts: Attempt[];
  /** What a rollback of this commit is said to take along. */
  caveat?: string;
}

/** One task with a commit of its own. `suspects` are the migrations whose Verifys it might break. */
export function runAlone(run: Run, writer: LiveWriter, task: Task, suspects: Runnable[]): Promise<void> {
  return inOneCommit({ run, writer }, async (commit) => {
    await perform(commit, task);
    await conclude(commit, suspects);
  });
}

/** A whole plan in one transaction, so that every Verify is asked while all of it can still be undone. */
export function runAtomically(run: Run, writer: LiveWriter, tasks: Task[]): Promise<void> {
  return inOneCommit({ run, writer, caveat: 'with the whole plan' }, async (commit) => {
    // The transaction is the plan's, so no section has a say in how it begins.
    for (const task of tasks)
      await perform(commit, { ...task, section: { ...task.section, begin: undefined, setup: undefined } });
    await conclude(commit, run.passing.members);
  });
}

/** Takes a task from its verdict to its own proof. A section that fits in no transaction is committed by then. */
async function perform(commit: Commit, task: Task): Promise<void> {
  const { run, writer } = commit;
  const { node, action, section } = task;
  if (await isDue(commit, task)) {
    if (!node.always) await run.hooks.aroundStep('before', action, node.name);
    const attempt = await openAttempt(commit, task);
    await runSection({ ...run.workspace, writer }, attempt);
    await writer.tidy();
    await run.receipts.renewWitnesses(writer, task);
    if (canAskInside(commit, action, run.verifyOf(node)) && canAskOwnInside(commit, action)) {
      await requireTurned(commit, attempt);
      // What a section leaves in its session could fool a Verify that shares that session.
      attempt.isProven = section.leavesSessionState !== 'yes';
    }
    attempt.milliseconds = Date.now() - attempt.started;
  }
  run.passing.update(task);
}

/** The Verifys that passed before must still pass: before the commit, if the database allows, and else after it. */
async function conclude(commit: Commit, suspects: Iterable<Runnable>): Promise<void> {
  const { run, writer, attempts } = commit;
  const action = attempts.at(-1)?.action;
  if (!action) return;
  const others = [...run.passing.questionsAmong(suspects)];
  const inside = others.filter(([, verify]) => canAskInside(commit, action, verify));
  const afterwards = others.filter(([, verify]) => !canAskInside(commit, action, verify));

  await requireUnbroken(commit, new Map(inside));
  await commitAll(commit);
  for (const attempt of attempts) await closeReceipt(writer, attempt);
  for (const attempt of attempts) if (!attempt.isProven) await requireTurned(commit, attempt);
  try {
    await requireUnbroken(commit, new Map(afterwards));
  } finally {
    for (const attempt of attempts) run.report(attempt);
  }
  for (const attempt of attempts) run.logOnce(attempt);
}

/** After any error, undoes what can be undone. Work that only waited too long for a lock is then tried again. */
async function inOneCommit(start: Omit<Commit, 'attempts'>, work: (commit: Commit) => Promise<void>): Promise<void> {
  const { workspace, hooks } = start.run;
  const retries = new Retries(workspace);
  for (;;) {
    const commit: Commit = { ...start, attempts: [] };
    try {
      if (!workspace.settings.signal?.aborted) await workspace.database.checkLock();
      await work(commit);
    } catch (thrown) {
      const error = await undo(commit, thrown);
      const last = commit.attempts.at(-1);
      if (last && thrown instanceof Failure && retries.allowAnother(thrown) && mayTryAgain(last)) {
        await retries.pause(last.name, thrown);
        continue;
      }
      for (const attempt of commit.attempts) start.run.logOnce(attempt, error);
      throw error;
    }
    for (const { node, action } of commit.attempts)
      if (!node.always) await hooks.aroundStep('after', action, node.name);
    return;
  }
}

/**
 * Deploying changes verdicts, so each is taken again when its turn comes. A Deploy is due while its Verify fails, and a
 * Revert while it passes. An `#Always` file always is. So is a `#Once` file that is in the plan, since under the lock
 * nothing else writes its receipt, and one that is partly applied.
 */
async function isDue({ run, writer }: Commit, { node, action }: Task): Promise<boolean> {
  const { emit, settings } = run.workspace;
  const { name } = node;
  const verify = node.once || run.states.survey.ledger.noteOf(node) ? undefined : run.verifyOf(node);
  const [answer] = verify && !settings.signal?.aborted ? await writer.verify([verify]) : [];
  const verdict = answer && unlessIdle(node, answer);
  if (settings.signal?.aborted)
    throw new GomisqlError('aborted', `interrupted before ${action}ing ${name}`, { migration: name });
  if (verdict?.result === 'unknown') {
    const message = `cannot tell whether ${name} is deployed, so it was not ${action}ed`;
    throw new GomisqlError('unknown', message, { migration: name, problems: [verdict.problem] });
  }
  const due = !verdict || verdict.result === (action === 'deploy' ? 'fails' : 'passes');
  emit({ type: due ? 'started' : 'skipped', action, name });
  return due;
}

/** Where a receipt cannot commit with the work, it says beforehand that the work is begun. */
async function openAttempt({ run, writer, attempts, caveat }: Commit, task: Task): Promise<Attempt> {
  const attempt = { ...run.attempt(task, await run.receipts.undoingOf(task)), caveat };
  const failure = await failureOf(writeReceiptAt('before', writer, attempt));
  if (failure) {
    const error = task.node.receipt
      ? receiptFailed(task.node, failure)
      : await run.receipts.noteFailed(task.node, failure);
    run.logOnce({ ...attempt, fate: 'no change' }, error);
    throw error;
  }
  attempts.push(attempt);
  return attempt;
}

async function closeReceipt(writer: Writer, attempt: Attempt): Promise<void> {
  const failure = await failureOf(writeReceiptAt('after', writer, attempt));
  if (failure) throw receiptFailed(attempt.node, failure, attempt.action);
  attempt.receipt.keep();
}

/** Where an error ends the client, a Verify that fails after a Revert would take the Revert with it. */
function canAskInside({ run, writer }: Commit, action: Action, verify?: Section): boolean {
  const outlivesErrors = run.workspace.target.driver?.framing.lenient !== undefined;
  return writer.inTransaction && (action === 'deploy' || outlivesErrors) && (!verify || writer.canVerifyInside(verify));
}

/** The Verify of a Revert must fail, and without savepoints its error could end the transaction. */
function canAskOwnInside({ run }: Commit, action: Action): boolean {
  return action === 'deploy' || !run.workspace.target.syntax.lacksSavepoints;
}

/** A Verify must pass after its Deploy, and fail after its Revert. */
async function requireTurned({ run, writer }: Commit, attempt: Attempt): Promise<void> {
  const { node, action } = attempt;
  const verify = run.verifyOf(node);
  const [verdict] = verify ? await writer.verify([verify]) : [];
  if (verdict?.result === 'unknown') throw verdictUnknown(attempt, verdict.problem);
  if (!verdict || verdict.result === (action === 'deploy' ? 'passes' : 'fails')) return;
  // A note was removed first, since a Verify may look at all tables.
  const isNoted =
    attempt.fate === 'kept' && !mendsItself(run, attempt) && (await run.receipts.noteUnproven(writer, attempt));
  const hint = isNoted ? adviceOn(action === 'deploy' ? 'begun' : 'undoing', node) : undefined;
  throw wrongVerdict(attempt, verdict.result === 'fails' ? verdict.problem : undefined, hint);
}

async function requireUnbroken({ writer, attempts }: Commit, questions: Map<Node, Section>): Promise<void> {
  if (questions.size === 0) return;
  const nodes = [...questions.keys()];
  const verdicts = await writer.verify([...questions.values()]);
  const broken = problemsWith('fails', nodes, verdicts);
  if (broken.size > 0) throw brokeOthers(attempts, broken);
  const [unknown] = problemsWith('unknown', nodes, verdicts).values();
  if (unknown) throw verdictUnknown(attempts.at(-1) as Attempt, unknown);
}

export async function commitAll({ writer, attempts }: Commit): Promise<void> {
  const failure = writer.inTransaction ? await failureOf(writer.commit()) : undefined;
  const last = attempts.at(-1) as Attempt;
  if (failure?.kind === 'lost') last.fate = 'in doubt';
  if (failure) throw sectionFailed(last, failure);
  for (const attempt of attempts) attempt.fate = 'kept';
}

/** Rolls back, takes back a receipt whose work surely did not happen, and returns the error to tell. */
async function undo({ run, writer, attempts }: Commit, thrown: unknown): Promise<unknown> {
  await writer.rollBack();
  const last = attempts.at(-1);
  if (!last) return thrown;
  const error = thrown instanceof Failure ? await explainFailure(run, writer, last, thrown) : thrown;
  if (last.fate === 'rolled back') await run.receipts.abandon(writer, last);
  return run.workspace.settings.signal?.aborted ? interrupted(last) : error;
}

async function explainFailure(run: Run, writer: Writer, attempt: Attempt, failure: Failure): Promise<GomisqlError> {
  if (attempt.fate !== 'partial') return sectionFailed(attempt, failure);
  const isUntouched = (await changedNothing(run, attempt, failure)) && !attempt.resumed;
  if (isUntouched && (attempt.receipt === NO_RECEIPT || (await run.receipts.abandon(writer, attempt)))) {
    attempt.fate = 'no change';
    return sectionFailed(attempt, failure);
  }
  return sectionFailed(attempt, failure, await wayOutOfPartial(run, writer, attempt, failure));
}

async function changedNothing({ workspace }: Run, { section }: Attempt, failure: Failure): Promise<boolean> {
  const { database, target } = workspace;
  if (failure.changedNothing !== undefined) return failure.changedNothing;
  if (!target.driver || !failedAtOnce(section, target.syntax, failure)) return false;
  return !(await escapesRollback(database, target.driver.receipts, [section]).catch(() => true));
}

async function wayOutOfPartial(
  run: Run,
  writer: Writer,
  attempt: Attempt,
  failure: Failure,
): Promise<string | undefined> {
  const { node, action, section, receipt } = attempt;
  const isAsked = failure.kind === 'error' && !node.once && node.verify;
  const [verdict] = isAsked ? await run.workspace.database.verify([isAsked]).catch(() => []) : [];
  const isStillDue = verdict?.result === (action === 'deploy' ? 'fails' : 'passes');
  const isForgotten = isStillDue && mendsItself(run, attempt) && (await run.receipts.abandon(writer, attempt));
  if (node.always || receipt === NO_RECEIPT || isForgotten) return verdict && adviceOnPartial(attempt, isStillDue);
  if (action === 'revert') return adviceOn('undoing', node);
  if (section.batch) return adviceOn('paused', node);
  return `${receipt.hasProgress && !failure.isForGood ? `${GO_ON}\n` : ''}${adviceOn('begun', node)}`;
}

/** A program, or one statement that works in steps, is run again for as long as its Verify asks for that. */
function mendsItself({ workspace }: Run, { section }: Attempt): boolean {
  return halfWayIn(section, workspace.target.syntax) === 'inside';
}

/** A section that is sent in statements or in ranges has had its tries already. */
function mayTryAgain({ section, units, fate }: Attempt): boolean {
  return fate !== 'partial' && !units && !section.batch;
}
