// On a database that was empty, many Deploys share one commit and are sent without waiting for answers. This only saves
// time: if anything differs from what `rules.ts` expects, all is rolled back, and those rules take one at a time.

import type { LiveWriter } from '../client/database.ts';
import { failureOf } from '../client/failure.ts';
import type { Notice } from '../client/framing.ts';
import { type Order, sendAhead } from '../client/pipeline.ts';
import { isPlain } from '../client/verify.ts';
import { runsNoCode } from '../sql/description.ts';
import type { Attempt } from './failures.ts';
import { commitAll } from './rules.ts';
import type { Run } from './run.ts';
import type { Task } from './task.ts';

/** Bounds what a crash can undo, and the locks that one transaction holds. */
export const MOST_PER_COMMIT = 100;

/** The tasks at the head of the list that can share a commit. One with suspects must ask those before its own. */
export async function sharersAmong(
  run: Run,
  writer: LiveWriter,
  tasks: Task[],
  suspectsOf: (task: Task) => unknown[],
): Promise<Task[]> {
  const { database, target } = run.workspace;
  const { sharable } = target.driver?.transactions ?? {};
  if (!sharable || !database.promisesRollback || !database.allowsBulk || run.hooks.interleaved) return [];
  const candidates = leading(
    tasks,
    (task) => isPlainDeploy(task) && !run.receipts.hasNote(task, 'all') && suspectsOf(task).length === 0,
  );
  if (candidates.length < 2) return [];
  const allowed = await writer.query(sharable).catch(() => '');
  if (allowed === 'rows') return candidates;
  if (allowed !== 'schema') return [];
  return leading(candidates, ({ section }) => section.statements.every(({ does }) => runsNoCode(does)));
}

/** Returns false, with nothing changed, if anything goes wrong short of the commit. */
export async function shareCommit(run: Run, writer: LiveWriter, tasks: Task[]): Promise<boolean> {
  const { database, target, settings, emit } = run.workspace;
  if (settings.signal?.aborted) return false;
  await database.checkLock();
  const session = await writer.session();
  const bulk = target.driver?.verifier.bulk;
  if (!session?.info.bulk || !bulk || (await failureOf(writer.begin()))) return false;

  const attempts = tasks.map((task) => run.attempt(task, 'all'));
  const notices = attempts.map((): Notice[] => []);
  const orders = attempts.flatMap((attempt, at) => ordersFor(run, attempt, (notice) => notices[at]?.push(notice)));
  const wentWell = await sendAhead(session, bulk, orders);
  for (const [at, { action, name, onNotice }] of wentWell ? attempts.entries() : []) {
    emit({ type: 'started', action, name });
    for (const notice of notices[at] ?? []) onNotice?.(notice);
  }
  // A listener may have aborted the run.
  if (!wentWell || !session.alive) {
    await writer.rollBack();
    return false;
  }

  try {
    await commitAll({ run, writer, attempts });
  } catch (error) {
    if (attempts.every(({ fate }) => fate === 'rolled back')) return false;
    for (const attempt of attempts) run.logOnce(attempt, error);
    throw error;
  }
  for (const attempt of attempts) {
    attempt.receipt.keep();
    run.passing.update(attempt);
    run.report(attempt);
    run.logOnce(attempt);
  }
  return true;
}

/** The Verify must fail, unless a receipt decides; then the Deploy runs, with its receipt; and then the Verify must pass. */
function ordersFor(run: Run, { node, section, receipt }: Attempt, onNotice: (notice: Notice) => void): Order[] {
  const verify = run.verifyOf(node);
  const receiptSql = receipt.sqlAt('last');
  const orders: Order[] = verify && !node.once ? [{ verify, expected: 'fails' }] : [];
  orders.push({ script: section.nested ?? [], onNotice });
  if (receiptSql) orders.push({ script: [receiptSql] });
  if (verify) orders.push({ verify, expected: 'passes' });
  return orders;
}

/** It only changes the schema or rows, in a plain transaction, and its Verify is only SELECTs. */
function isPlainDeploy({ node, section }: Task): boolean {
  if (node.always || (node.verify && !isPlain(node.verify))) return false;
  if (!section.nested || section.begin || section.assumedEscaping || section.leavesSessionState === 'yes') return false;
  return section.statements.every(({ does }) => 'effects' in does);
}

function leading(tasks: Task[], test: (task: Task) => boolean): Task[] {
  const end = tasks.findIndex((task) => !test(task));
  return end === -1 ? tasks : tasks.slice(0, end);
}
