import type { Writer } from '../client/database.ts';
import type { Notice } from '../client/dialect.ts';
import { GomisqlError } from '../errors.ts';
import { reachOf } from '../migration/reach.ts';
import type { Node } from '../plan/graph.ts';
import { type Run, sectionOf } from './run.ts';
import { isRunnable, type Runnable } from './survey.ts';

/** Bounds what a crash can undo, and the locks that one transaction holds. */
const MOST_PER_COMMIT = 100;

export async function repeatAll(run: Run, plan: Node[], when: 'first' | 'last'): Promise<void> {
  const writer = run.workspace.database.writer();
  for (const node of plan) if (node.always === when) await run.repeat(writer, node);
  await writer.rollBack();
}

/** One after another. */
export async function deployInOrder(run: Run, nodes: Runnable[]): Promise<void> {
  const writer = run.workspace.database.writer();
  for (let next = 0; next < nodes.length; ) {
    const window = nodes.slice(next, next + MOST_PER_COMMIT);
    const end = window.findIndex((node) => !canShareCommit(run, node));
    const batch = end === -1 ? window : window.slice(0, Math.max(end, 1));
    next += batch.length;
    if (batch.length > 1 && (await deployTogether(run, writer, batch))) continue;
    for (const [at, node] of batch.entries()) {
      await run.step(writer, node, 'deploy', { next: nodes[next - batch.length + at + 1] });
    }
  }
  await writer.rollBack();
}

/**
 * Nobody uses a database that had no tables, so holding locks a little longer hurts no one. And adding to a schema
 * has no effect that outlives a rollback, so a batch that goes wrong can be done again one at a time.
 */
function canShareCommit({ standings, workspace, hooks }: Run, { deploy, verify, replaces }: Runnable): boolean {
  if (hooks.interleaved || !workspace.database.promisesRollback) return false;
  if (!standings.empty || !workspace.target.dialect?.transactionalDdl || !workspace.database.allowsBulk) return false;
  if (!deploy.nested || deploy.residue !== 'none' || !verify.queries || replaces.length > 0) return false;
  return !deploy.begin && !reachOf(deploy).destructive;
}

/** False, with nothing changed, unless every verdict is what one-at-a-time would have needed. */
async function deployTogether(run: Run, writer: Writer, batch: Runnable[]): Promise<boolean> {
  const { database, emit, signal } = run.workspace;
  const [first] = batch;
  if (!first || signal?.aborted) return false;
  const started = Date.now();
  emit({ type: 'started', action: 'deploy', name: first.name });
  await database.checkLock();
  const suspects = new Set<Runnable>();
  for (const node of batch) {
    for (const suspect of run.suspects(node, 'deploy', reachOf(node.deploy))) suspects.add(suspect);
    run.settle(node, 'deploy');
  }
  // Held back, since a batch that goes wrong is done again.
  const notices: [Node, Notice][] = [];
  const steps = batch.map((node) => ({
    deploy: node.deploy,
    verify: node.verify,
    onNotice: (notice: Notice) => void notices.push([node, notice]),
  }));
  const sound =
    !(await writer.begin()) &&
    (await writer.rehearse(steps)) &&
    (await writer.verify([...suspects].map(({ verify }) => verify))).every(({ result }) => result === 'passes');
  if (!sound) {
    for (const node of batch) run.watch.members.delete(node);
    await writer.rollBack();
    return false;
  }
  for (const [node, notice] of notices) run.listener(node)(notice);
  const attempt = run.attempt(first, 'deploy', 'rolled back');
  await run.guard(attempt, writer, () => run.commit(attempt, writer));
  for (const node of batch) run.report(node, 'deploy', Math.round((Date.now() - started) / batch.length));
  return true;
}

/** All or nothing. */
export async function deployAtomically(run: Run, nodes: Node[]): Promise<void> {
  if (run.hooks.interleaved)
    throw new GomisqlError(
      'failed',
      'refusing --atomic: a hook between migrations could not be rolled back; nothing was changed',
    );
  const writer = run.workspace.database.writer();
  const done = new Map<Node, number>();
  for (const node of nodes) {
    const started = Date.now();
    const attempt = { ...run.attempt(node, 'deploy', 'rolled back'), caveat: 'with the whole plan' };
    await run.guard(attempt, writer, async () => {
      if (node === nodes[0]) await run.must(attempt, writer.begin());
      if (!isRunnable(node)) {
        await run.must(attempt, writer.run(sectionOf(node, 'deploy'), run.listener(node)));
        done.set(node, Date.now() - started);
      } else if (await run.isDue(writer, node, 'deploy')) {
        await run.must(attempt, writer.run(node.deploy, run.listener(node)));
        // The last check covers everything, while it can still be undone.
        const reach = { ...reachOf(node.deploy), ...(node === nodes.findLast(isRunnable) && { opaque: true }) };
        await run.prove(attempt, writer, run.suspects(node, 'deploy', reach));
        run.settle(node, 'deploy');
        done.set(node, Date.now() - started);
      }
      if (node === nodes.at(-1)) await run.commit(attempt, writer);
    });
  }
  for (const [node, milliseconds] of done) run.report(node, 'deploy', milliseconds);
}

/** Independent branches at once. After a failure nothing new starts, and those under way finish. */
export async function deploySideBySide(run: Run, nodes: Runnable[], jobs: number): Promise<void> {
  const { graph, database } = run.workspace;
  const planned = new Set<Node>(nodes);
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
    const alone = node !== undefined && reachOf(node.deploy).destructive;
    const writer = node && !(alone && running.size > 0) ? idle.pop() : undefined;
    if (!node || !writer) {
      if (running.size === 0) break;
      await Promise.race(running);
      continue;
    }
    ready.shift();
    const job: Promise<void> = run
      .step(writer, node, 'deploy', { beside: !alone })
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
