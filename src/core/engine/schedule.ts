// The kinds of run. They differ only in where they commit, and in what runs side by side.

import { GomisqlError } from '../errors.ts';
import type { Node, Runnable } from '../plan/graph.ts';
import { supersededBy } from '../plan/once.ts';
import { isDestructive } from '../project/section.ts';
import { urgentSuspectsOf } from './passing-verifys.ts';
import { runAlone, runAtomically } from './rules.ts';
import type { Run } from './run.ts';
import { MOST_PER_COMMIT, shareCommit, sharersAmong } from './shared-commit.ts';
import type { Task } from './task.ts';

/** One after another, with a commit for each but where some can share one. */
export async function runInOrder(run: Run, tasks: Task[]): Promise<void> {
  const writer = run.workspace.database.writer();
  // A database that was empty has no rows to protect, so there most Verifys can wait for the run's last check.
  const isNew = run.states.survey.empty && tasks.every(({ action }) => action === 'deploy');
  const urgent = isNew ? urgentSuspectsOf(tasks, run.passing) : undefined;
  const suspectsOf = (task: Task): Runnable[] => urgent?.get(task) ?? run.passing.suspectsOf(task);
  for (let next = 0; next < tasks.length; ) {
    const sharers = isNew ? await sharersAmong(run, writer, tasks.slice(next, next + MOST_PER_COMMIT), suspectsOf) : [];
    const batch = sharers.length > 1 ? sharers : tasks.slice(next, next + 1);
    const isDone = batch.length > 1 && (await shareCommit(run, writer, batch));
    if (!isDone) for (const task of batch) await runAlone(run, writer, task, suspectsOf(task));
    next += batch.length;
  }
  await writer.rollBack();
}

export async function runAllOrNothing(run: Run, tasks: Task[]): Promise<void> {
  if (run.hooks.interleaved) {
    const message = 'refusing --atomic: a hook between migrations could not be rolled back; nothing was changed';
    throw new GomisqlError('failed', message);
  }
  await runAtomically(run, run.workspace.database.writer(), tasks);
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
    const alone = removes || (!!node?.once && !run.receipts.sql.counter.isThere);
    const writer = node && !(alone && running.size > 0) ? idle.pop() : undefined;
    if (!node || !writer) {
      if (running.size === 0) break;
      await Promise.race(running);
      continue;
    }
    ready.shift();
    const task = planned.get(node) as Task;
    // Beside others, the Verifys of other migrations are left to the run's last check.
    const job: Promise<void> = runAlone(run, writer, task, alone ? run.passing.suspectsOf(task) : [])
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
