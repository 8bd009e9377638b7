// The rules of a Deploy and of a Revert. Every kind of run goes through `runInOneCommit`.

import type { Failure, Writer } from '../client/database.ts';
import { GomisqlError } from '../errors.ts';
import { adviceOn, GO_ON } from '../plan/drift.ts';
import type { Node, Runnable } from '../plan/graph.ts';
import type { Section } from '../project/section.ts';
import { ranIntoLock } from './blockers.ts';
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
import type { Action } from './options.ts';
import { wayOf } from './perform.ts';
import { escapesRollback } from './read-ledger.ts';
import { Retries } from './retry.ts';
import type { Run } from './run.ts';
import { problemsWith } from './run.ts';
import type { Task } from './task.ts';

export interface CommitOptions {
  /** Others are running, so the Verifys of other migrations are left to the run's last check. */
  besideOthers?: boolean;
  /** It is the whole plan, so every Verify is asked while that can still be undone. */
  wholePlan?: boolean;
  /** If it is rolled back, the tasks will be run one at a time. */
  isTrial?: boolean;
}

/**
 * Takes some tasks from their verdicts to one commit. Several must all fit in a transaction. A task that does not is
 * run as written, and so is committed before it can be proven. Returns false for a trial that was rolled back.
 */
export async function runInOneCommit(
  run: Run,
  writer: Writer,
  tasks: Task[],
  options: CommitOptions = {},
): Promise<boolean> {
  const retries = new Retries(run.workspace, run.options.retries ?? 0);
  for (;;) {
    const attempts: Attempt[] = [];
    try {
      await tryOnce(run, writer, tasks, { ...options, attempts, retries });
      return true;
    } catch (error) {
      const isUndone = attempts.every(({ fate }) => fate === 'rolled back');
      if (options.isTrial && isUndone && error instanceof GomisqlError) return false;
      if (!(error instanceof LockTimeout)) {
        for (const attempt of attempts) run.logOnce(attempt, error);
        throw error;
      }
      await retries.pause(error.migration, error.failure);
    }
  }
}

/** A section that waited too long for a table, changed nothing, and has a try left. */
class LockTimeout extends Error {
  constructor(
    readonly migration: string,
    readonly failure: Failure,
  ) {
    super(failure.problem.message);
  }
}

async function tryOnce(
  run: Run,
  writer: Writer,
  tasks: Task[],
  { attempts, retries, ...options }: CommitOptions & { attempts: Attempt[]; retries: Retries },
): Promise<void> {
  const unproven: Attempt[] = [];
  const suspects = new Set<Runnable>();
  try {
    if (!run.workspace.signal?.aborted) await run.workspace.database.checkLock();
    for (const task of tasks) {
      const { node, action, section } = task;
      // Deploying changes verdicts, so each is taken again when its turn comes.
      if (!(await isDue(run, writer, task))) {
        run.passing.update(task);
        continue;
      }
      if (!node.always) await run.hooks.aroundStep('before', action, node.name);

      const way = wayOf(run, task);
      const attempt = run.begin(task, way.start, options.wholePlan);
      const unready = await runStep(writer, attempt.receipt.sqlAt('before'));
      if (unready) {
        const error = receiptFailed(node, unready);
        run.logOnce({ ...attempt, fate: 'no change' }, error);
        throw error;
      }
      attempts.push(attempt);
      const failure =
        (section.nested && !writer.inTransaction && (await writer.begin(options.wholePlan ? undefined : section))) ||
        (await runStep(writer, attempt.receipt.sqlAt('first'))) ||
        (await way.perform(writer, attempt)) ||
        (await runStep(writer, attempt.receipt.sqlAt('last')));
      if (failure) {
        const error = await explainFailure(run, writer, attempt, failure);
        const isRetried = retries.areLeft && !way.isInParts && (await mayBeRetried(run, attempt, failure));
        throw isRetried ? new LockTimeout(node.name, failure) : error;
      }

      // Its own Verify must have turned. What it leaves in its session could fool a Verify that shares that.
      const provesNow = canProveUncommitted(run, writer, action) && canAskOwnInside(run, writer, task);
      if (provesNow) await requireTurned(run, writer, attempt);
      if (!provesNow || section.leavesSessionState === 'yes') unproven.push(attempt);

      if (!options.besideOthers) for (const suspect of run.passing.suspectsOf(task)) suspects.add(suspect);
      run.passing.update(task);
      // Each step of a trial must hold by itself, as it would with a commit of its own.
      if (options.isTrial) {
        await requireUnbroken(writer, run.passing.questionsAmong(suspects), attempts);
        suspects.clear();
      }
      attempt.milliseconds = Date.now() - attempt.started;
    }
    const last = attempts.at(-1);
    if (!last) return;

    // The Verifys that passed before must still pass: before the commit, if the database allows.
    const others = run.passing.questionsAmong(options.wholePlan ? run.passing.members : suspects);
    const checksFirst = canProveUncommitted(run, writer, last.action);
    const early = new Map([...others].filter(([, verify]) => checksFirst && writer.canVerifyInside(verify)));
    const late = new Map([...others].filter(([node]) => !early.has(node)));
    await requireUnbroken(writer, early, attempts);
    if (writer.inTransaction) await commit(writer, attempts);
    for (const attempt of attempts) attempt.fate = 'kept';
    for (const { node, action, receipt } of attempts) {
      const unfinished = await runStep(writer, receipt.sqlAt('after'));
      if (unfinished) throw receiptFailed(node, unfinished, action);
      receipt.keep();
    }
    for (const attempt of unproven) await requireTurned(run, writer, attempt);
    try {
      await requireUnbroken(writer, late, attempts);
    } finally {
      for (const attempt of attempts) run.report(attempt);
    }
    for (const attempt of attempts) run.logOnce(attempt);
  } catch (error) {
    await writer.rollBack();
    const last = attempts.at(-1);
    if (last?.fate === 'rolled back') await run.receipts.abandon(writer, last);
    throw last && run.workspace.signal?.aborted ? interrupted(last) : error;
  }
  for (const { node, action } of attempts) if (!node.always) await run.hooks.aroundStep('after', action, node.name);
}

async function runStep(writer: Writer, sql: string): Promise<Failure | undefined> {
  return sql ? writer.runOwn(sql) : undefined;
}

/**
 * A Deploy is due while its Verify fails, and a Revert while it passes. An `#Always` file always is. So is a `#Once`
 * file that is in the plan: under the lock, nothing else writes its receipt.
 */
async function isDue(run: Run, writer: Writer, { node, action }: Task): Promise<boolean> {
  const { emit, signal } = run.workspace;
  const { name } = node;
  const verify = node.once ? undefined : run.verifyOf(node);
  const whileDue = action === 'deploy' ? 'fails' : 'passes';
  const [verdict] = verify && !signal?.aborted ? await writer.verify([verify], whileDue) : [];
  if (signal?.aborted)
    throw new GomisqlError('aborted', `interrupted before ${action}ing ${name}`, { migration: name });
  if (verdict?.result === 'unknown') {
    const message = `cannot tell whether ${name} is deployed, so it was not ${action}ed`;
    throw new GomisqlError('unknown', message, { migration: name, problems: [verdict.problem] });
  }
  const due = !verdict || verdict.result === whileDue;
  writer.tell(() => emit({ type: due ? 'started' : 'skipped', action, name }));
  return due;
}

/** Where an error ends the client, the Verify that must fail after a Revert would take the Revert with it. */
function canProveUncommitted({ workspace }: Run, writer: Writer, action: Action): boolean {
  return writer.inTransaction && (action === 'deploy' || workspace.target.driver?.framing.lenient !== undefined);
}

/** Without savepoints, the error of a Verify that must fail could end the transaction. */
function canAskOwnInside(run: Run, writer: Writer, { node, action }: Task): boolean {
  const verify = run.verifyOf(node);
  if (action === 'revert') return !run.workspace.target.syntax.lacksSavepoints;
  return !verify || writer.canVerifyInside(verify);
}

async function explainFailure(run: Run, writer: Writer, attempt: Attempt, failure: Failure): Promise<GomisqlError> {
  const { node, action, section, receipt } = attempt;
  if (attempt.fate !== 'partial') return sectionFailed(attempt, failure);
  const isUndone = (await changedNothing(run, attempt, failure)) && !attempt.resumed;
  if (isUndone && (!node.receipt || (await run.receipts.abandon(writer, attempt)))) {
    attempt.fate = 'no change';
    return sectionFailed(attempt, failure);
  }
  if (node.once && action === 'revert') return sectionFailed(attempt, failure, adviceOn('undoing', node));
  if (node.once && section.batch) return sectionFailed(attempt, failure, adviceOn('paused', node));
  if (node.once) {
    const resumes = receipt.hasProgress && GO_ON;
    return sectionFailed(attempt, failure, [resumes, adviceOn('begun', node)].filter(Boolean).join('\n'));
  }
  if (failure.kind !== 'error' || !node.verify) return sectionFailed(attempt, failure);
  const [verdict] = await run.workspace.database.verify([node.verify]).catch(() => []);
  return sectionFailed(attempt, failure, adviceOnPartial(attempt, verdict));
}

async function changedNothing({ workspace }: Run, { section }: Attempt, failure: Failure): Promise<boolean> {
  const { database, target } = workspace;
  if (failure.changedNothing !== undefined) return failure.changedNothing;
  if (!target.driver || !failedAtOnce(section, target.syntax, failure)) return false;
  return !(await escapesRollback(database, target.driver.receipts, [section]).catch(() => true));
}

async function mayBeRetried({ workspace }: Run, { section, fate }: Attempt, failure: Failure): Promise<boolean> {
  const { database, target } = workspace;
  if (!target.driver || fate === 'partial' || !ranIntoLock(workspace, failure)) return false;
  return !(await escapesRollback(database, target.driver.receipts, [section]));
}

async function requireTurned(run: Run, writer: Writer, attempt: Attempt): Promise<void> {
  const { node, action } = attempt;
  const verify = run.verifyOf(node);
  const [verdict] = verify ? await writer.verify([verify], action === 'deploy' ? 'passes' : 'fails') : [];
  if (verdict?.result === 'unknown') throw verdictUnknown(attempt, verdict.problem);
  if (verdict?.result === 'fails' && action === 'deploy') throw wrongVerdict(attempt, verdict.problem);
  if (verdict?.result === 'passes' && action === 'revert') throw wrongVerdict(attempt);
}

async function requireUnbroken(writer: Writer, questions: Map<Node, Section>, attempts: Attempt[]): Promise<void> {
  if (questions.size === 0) return;
  const nodes = [...questions.keys()];
  const verdicts = await writer.verify([...questions.values()], 'passes');
  const broken = problemsWith('fails', nodes, verdicts);
  if (broken.size > 0) throw brokeOthers(attempts, broken);
  const [unknown] = problemsWith('unknown', nodes, verdicts).values();
  if (unknown) throw verdictUnknown(attempts.at(-1) as Attempt, unknown);
}

async function commit(writer: Writer, attempts: Attempt[]): Promise<void> {
  const failure = await writer.commit();
  const last = attempts.at(-1) as Attempt;
  if (failure?.kind === 'lost') last.fate = 'in doubt';
  if (failure) throw sectionFailed(last, failure);
}
