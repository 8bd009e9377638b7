// The kinds of run. They differ only in where they commit, and in what runs side by side.

import type { Writer } from '../client/database.ts';
import { MOST_PER_COMMIT } from '../client/database.ts';
import { GomisqlError } from '../errors.ts';
import type { Node, Runnable } from '../plan/graph.ts';
import { closure, isRunnable } from '../plan/graph.ts';
import { supersededBy } from '../plan/once.ts';
import { isDestructive } from '../project/section.ts';
import { runInOneCommit } from './migrate.ts';
import type { Run } from './run.ts';
import type { Task } from './task.ts';

/** One after another, with a commit for each. */
export async function runInOrder(run: Run, tasks: Task[]): Promise<void> {
  const writer = run.workspace.database.writer();
  for (let next = 0; next < tasks.length; ) {
    const batch = batchAt(run, tasks, next);
    if (batch.length === 1 || !(await runTogether(run, writer, batch))) {
      for (const [at, task] of batch.entries()) {
        const following = tasks[next + at + 1]?.node;
        const verify = following && !following.once && run.verifyOf(following);
        if (verify && !run.hooks.interleaved) writer.expect(verify);
        await runInOneCommit(run, writer, [task]);
      }
    }
    next += batch.length;
  }
  await writer.rollBack();
}

/** All or nothing. */
export async function runAtomically(run: Run, tasks: Task[]): Promise<void> {
  if (run.hooks.interleaved) {
    const message = 'refusing --atomic: a hook between migrations could not be rolled back; nothing was changed';
    throw new GomisqlError('failed', message);
  }
  await runInOneCommit(run, run.workspace.database.writer(), tasks, { wholePlan: true });
}

function batchAt(run: Run, tasks: Task[], start: number): Task[] {
  const window = tasks.slice(start, start + MOST_PER_COMMIT);
  const end = window.findIndex((task) => !canShareCommit(run, task));
  return end === -1 ? window : window.slice(0, Math.max(end, 1));
}

/**
 * Nobody uses a database that had no tables, so holding locks a little longer hurts no one. And none of these has an
 * effect that outlives a rollback, so a batch that goes wrong can be done again one at a time.
 */
function canShareCommit(run: Run, { node, action, section }: Task): boolean {
  const { states, workspace, hooks } = run;
  const { database, target } = workspace;
  const rollsBack = target.driver?.transactions.transactionalDdl && database.promisesRollback;
  if (!states.survey.empty || !rollsBack || !database.allowsBulk || hooks.interleaved) return false;
  if (!target.driver?.verifier.bulk || action !== 'deploy' || node.always || section.assumedEscaping) return false;
  // Where a session can need a reset, rows can call functions that advance sequences or leave state in it.
  const mayChangeRows = !target.driver?.sessions.reset && !section.statements.some(({ onlyReads }) => onlyReads);
  const isContained = section.leavesSessionState === 'no' || (section.leavesSessionState === 'maybe' && mayChangeRows);
  return isContained && !!section.nested && !section.begin && (!node.verify || !!node.verify.parts);
}

/** False, with nothing changed, if anything goes wrong short of the commit. */
async function runTogether(run: Run, writer: Writer, batch: Task[]): Promise<boolean> {
  const nodes = batch.map(({ node }) => node).filter(isRunnable);
  if (run.workspace.signal?.aborted) return false;
  const { members, retirements } = run.passing;
  const superseded = [...closure(nodes, 'replaces')].filter(isRunnable).filter((old) => members.has(old));
  if ((await writer.beginTrial()) && (await runInOneCommit(run, writer, batch, { isTrial: true }))) return true;
  for (const old of superseded) members.add(old);
  for (const node of nodes) {
    members.delete(node);
    retirements.withdraw(node);
  }
  return false;
}

/** Independent branches at once. After a failure nothing new starts, and those under way finish. */
export async function runSideBySide(run: Run, tasks: Task[], jobs: number): Promise<void> {
  const { graph, database } = run.workspace;
  const planned = new Map<Node, Task>(tasks.map((task) => [task.node, task]));
  const unmet = new Map(graph.order.map((node) => [node, node.needs.length]));
  const ready: Runnable[] = [];
  const release = (finished: Node[]): void => {
    for (const node of finished) {
      for (const next of node.neededBy) {
        unmet.set(next, (unmet.get(next) ?? 0) - 1);
        if (unmet.get(next) === 0) (planned.has(next) ? ready : finished).push(next as Runnable);
      }
    }
  };
  const roots = graph.order.filter(({ needs }) => needs.length === 0);
  for (const root of roots) if (planned.has(root)) ready.push(root as Runnable);
  release(roots.filter((root) => !planned.has(root)));

  const idle = Array.from({ length: jobs }, () => database.writer());
  const running = new Set<Promise<void>>();
  const errors: unknown[] = [];
  for (;;) {
    const node = errors.length === 0 ? ready[0] : undefined;
    // One that removes things runs alone, so that it can check the other Verifys before it commits.
    const removes = node !== undefined && (isDestructive(node.deploy) || supersededBy(node).length > 0);
    // So does the one that may have to make the counter.
    const alone = removes || (!!node?.once && !run.receipts.sql.hasCounter);
    const writer = node && !(alone && running.size > 0) ? idle.pop() : undefined;
    if (!node || !writer) {
      if (running.size === 0) break;
      await Promise.race(running);
      continue;
    }
    ready.shift();
    const job: Promise<void> = runInOneCommit(run, writer, [planned.get(node) as Task], { besideOthers: !alone })
      .then(
        () => release([node]),
        (error) => void errors.push(error),
      )
      .finally(() => {
        running.delete(job);
        idle.push(writer);
      });
    running.add(job);
    if (alone) await job;
  }
  if (errors.length > 0) throw combine(errors);
}

function combine(errors: unknown[]): unknown {
  const known = errors.filter((error) => error instanceof GomisqlError);
  const [first] = known;
  if (!first || errors.length === 1 || known.length < errors.length)
    return errors.find((error) => !known.includes(error as GomisqlError)) ?? first;
  const { kind } = known.find((error) => error.kind !== 'failed') ?? first;
  return new GomisqlError(kind, known.map(({ message }) => message).join('\n'), {
    migration: first.migration,
    problems: known.flatMap(({ problems }) => problems),
    hint: [...new Set(known.flatMap(({ hint }) => hint ?? []))].join('\n') || undefined,
  });
}
