import { failureOf } from '../client/failure.ts';
import { type ErrorDetails, GomisqlError, usageError } from '../errors.ts';
import { didYouMean, listNames } from '../names.ts';
import { explain } from '../plan/drift.ts';
import { closure, findNodes, type Graph, isRunnable, type Node, namesOf, type Runnable } from '../plan/graph.ts';
import type { Ledger } from '../plan/ledger.ts';
import { supersededBy } from '../plan/once.ts';
import { disturbedBy, requireKnown } from '../plan/plans.ts';
import type { Progress } from '../plan/progress.ts';
import { decodeField, type FoundReceipt } from '../plan/receipt.ts';
import type { States } from '../plan/states.ts';
import { hasOldReceipts } from '../plan/survey.ts';
import { requireWritable } from './admit.ts';
import { lockAndReadStates, takeLock } from './execute.ts';
import { requireConsentToLose } from './gate.ts';
import { Log } from './log.ts';
import type { Options, RunOptions } from './options.ts';
import { ReceiptKeeper } from './receipts/keeper.ts';
import { readLedger } from './receipts/read.ts';
import { ReceiptSql } from './receipts/sql.ts';
import { progressAfter } from './resume.ts';
import type { Workspace } from './workspace.ts';
import { checkFiles, openingOf, type Project, withWorkspace } from './workspace.ts';

type MarkOptions = Options & Pick<RunOptions, 'dryRun'> & { names: string[] };

/**
 * Writes the receipts of `#Once` migrations whose work was done by hand, or whose files were edited, and removes the
 * notes of others. It runs no Deploy. With `step`, it notes that only so many statements of a begun Deploy are done.
 */
export function mark(
  options: MarkOptions & Pick<RunOptions, 'step'>,
  project?: Project,
): Promise<{ marked: string[] }> {
  return withWorkspace(openingOf(options, project), async (workspace) => {
    const { graph, database, emit } = workspace;
    const named = new Set(findNodes(graph, options.names));
    const nodes = graph.order.filter((node) => named.has(node));
    checkFiles(workspace, closure(nodes, 'needs'));
    if (workspace.absent) throw new GomisqlError('failed', 'refusing to mark: the database does not exist');
    if (options.step !== undefined && nodes.length > 1) throw usageError('mark --step takes one name');
    const log = new Log(workspace, options.dryRun ? {} : options);
    await log.open(nodes);
    const started = Date.now();
    let states: States;
    let progress: Progress | undefined;
    try {
      states = await lockAndReadStates(workspace);
      for (const node of nodes) requireMarkable(node, states);
      requireKnown(nodes, states);
      for (const node of nodes) {
        if (options.step === undefined) requireBelievable(node, nodes, states);
        else progress = progressAfter(workspace, requireBegun(node, states), options.step);
      }
    } catch (error) {
      for (const { name } of nodes) log.write({ action: 'mark', name, started, error });
      throw error;
    }

    const due = nodes.filter((node) => progress || !states.survey.ledger.isUpToDate(node));
    if (options.dryRun || due.length === 0) return { marked: namesOf(due) };
    await requireWritable(workspace, 'mark');
    const keeper = new ReceiptKeeper(workspace, states);
    const writer = database.writer();
    await keeper.prepare(writer, due);
    await keeper.restrictCounter();
    // What was done by hand may have undone their work, as the Deploy would have.
    for (const node of disturbedBy(
      graph,
      states,
      due.filter(({ always }) => !always),
      [],
    ))
      if (!due.includes(node)) await keeper.doubt(writer, node);
    for (const node of due) {
      const write = (): Promise<void> =>
        progress ? keeper.setProgress(writer, node, progress) : keeper.mark(writer, node);
      await log.around('mark', node.name, write);
      if (!progress) emit({ type: 'marked', name: node.name });
    }
    return { marked: namesOf(due) };
  });
}

function requireMarkable(node: Node, { survey }: States): void {
  if (node.receipt || survey.ledger.noteOf(node)) return;
  const hint = `only its Verify says whether it is deployed; to give it a receipt, add to ${node.file}: -- #Once:`;
  throw usageError(`${node.name} has no #Once and is not partly applied, so there is nothing to mark`, hint);
}

function requireBegun(node: Node, states: States): Runnable {
  if (isRunnable(node) && states.of(node).cause === 'begun') return node;
  const message = `refusing to mark ${node.name}: --step is for a Deploy that was begun and not finished`;
  throw new GomisqlError('failed', message, { migration: node.name });
}

/** A receipt also speaks for what its file supersedes, so a wrong one would hide more than its own Deploy. */
function requireBelievable(node: Node, marked: Node[], states: States): void {
  const refuse = (why: string, details: ErrorDetails): GomisqlError =>
    new GomisqlError('failed', `refusing to mark ${node.name}: ${why}`, { migration: node.name, ...details });
  const superseded = new Set(marked.flatMap(supersededBy).map(({ old }) => old));
  const { cause, facts } = states.of(node);
  const isRetired = superseded.has(node) || facts?.later === 'names' || states.isDeployed(node);
  if (cause === 'part way' && !(isRetired && hasOldReceipts(node, states.survey.ledger))) {
    const { message, hint } = explain(node, states);
    throw refuse(message, { hint });
  }
  const verdict = states.survey.verdicts.get(node);
  if (verdict && verdict.result !== 'passes' && !isRetired && facts?.later !== 'supersedes')
    throw refuse('its Verify does not pass', { problems: [verdict.problem], hint: 'finish its work first' });
  // One with #Once needs a receipt of its own.
  const isCovered = (need: Node): boolean =>
    marked.includes(need) || (superseded.has(need) && (!need.once || states.hasRun(need)));
  const missing = [...closure(node.needs, 'needs')].filter(
    (need) => isRunnable(need) && !states.isDeployed(need) && !isCovered(need),
  );
  if (missing.length > 0) throw refuse(`it depends on ${listNames(namesOf(missing))}, which is not deployed`, {});
}

/** Removes receipts, and runs no Revert. One whose file is gone is named by its word, or by its object. */
export async function unmark(options: MarkOptions, project?: Project): Promise<{ unmarked: string[] }> {
  const opening = openingOf(options, project);
  await requireConsentToLose(opening.gate, 'unmark');
  return withWorkspace(opening, async (workspace) => {
    const { graph, database, target } = workspace;
    await takeLock(workspace);
    await requireWritable(workspace, 'unmark');
    const ledger = await readLedger(workspace);
    const due = new Map<FoundReceipt, string>();
    for (const name of options.names) {
      const receipt = receiptNamed(name.normalize(), graph, ledger);
      if (receipt) due.set(receipt, name);
    }
    const unreadable = [...due.keys()].find(({ state }) => state === 'unreadable' || state === 'alien');
    if (unreadable)
      throw new GomisqlError('unknown', `refusing to unmark: the receipt ${unreadable.object} cannot be read`);
    if (options.dryRun || !target.driver) return { unmarked: [...due.values()] };

    const sql = new ReceiptSql(target.driver.receipts, ledger);
    const writer = database.writer();
    const log = new Log(workspace, options);
    await log.open([...due.values()].flatMap((name) => graph.byName.get(name) ?? []));
    for (const [receipt, name] of due) {
      const elsewhere = [...ledger.elsewhere.values()].find(({ object }) => object === receipt.object);
      await log.around('unmark', name, async () => {
        const removal = sql.sealingAfterStop() + sql.unmarking(receipt, elsewhere?.schema ?? receipt.schema);
        const failure = await failureOf(writer.query(removal));
        if (!failure) return;
        const kind = failure.kind === 'lost' ? 'unknown' : 'failed';
        throw new GomisqlError(kind, `cannot remove the receipt of ${name}`, { problems: [failure.problem] });
      });
    }
    for (const [receipt, name] of due) if (receipt.state === 'begun') await warnIfPassing(workspace, name);
    return { unmarked: [...due.values()] };
  });
}

async function warnIfPassing({ graph, database, emit }: Workspace, name: string): Promise<void> {
  const { verify, file } = graph.byName.get(name) ?? {};
  const [verdict] = verify ? await database.verify([verify]) : [];
  if (verdict?.result !== 'passes') return;
  const message = `the Verify of ${name} still passes, so no deploy will run it until what it did is undone`;
  emit({ type: 'warning', problem: { file, message } });
}

function receiptNamed(name: string, graph: Graph, ledger: Ledger): FoundReceipt | undefined {
  const node = graph.byName.get(name);
  // A file's name never reaches a receipt that may be another project's.
  if (node) return ledger.own.get(node);
  const found = ledger.receipts.filter((receipt) => receipt.object === name || decodeField(receipt.name) === name);
  if (found.length === 1) return found[0];
  if (found.length > 1)
    throw usageError(
      `several receipts have the word ${name}`,
      `name one: ${found.map(({ object }) => object).join(' ')}`,
    );
  const words = [...graph.byName.keys(), ...ledger.withoutFile.map((receipt) => decodeField(receipt.name))];
  throw usageError(
    `there is no migration or receipt named ${name}`,
    didYouMean(name, words) ?? 'gomisql list shows the names',
  );
}
