import type { ErrorDetails } from '../errors.ts';
import { GomisqlError, usageError } from '../errors.ts';
import { listNames } from '../names.ts';
import { folderOfOldFiles } from '../plan/drift.ts';
import type { Node } from '../plan/graph.ts';
import { closure, findNodes, isRunnable, namesOf } from '../plan/graph.ts';
import { supersededBy } from '../plan/once.ts';
import { requireKnown } from '../plan/plans.ts';
import type { States } from '../plan/states.ts';
import { lockAndReadStates } from './execute.ts';
import type { Options, RunOptions } from './options.ts';
import { ReceiptKeeper } from './receipt-keeper.ts';
import { checkFiles, withWorkspace } from './workspace.ts';

/** Writes the receipts of `#Once` migrations whose work was done or finished by hand. It runs no Deploy. */
export function mark(
  options: Options & Pick<RunOptions, 'dryRun'> & { names: string[] },
): Promise<{ marked: string[] }> {
  return withWorkspace(options, false, async (workspace) => {
    const { graph, database } = workspace;
    const named = new Set(findNodes(graph, options.names));
    const nodes = graph.order.filter((node) => named.has(node));
    checkFiles(workspace, closure(nodes, 'needs'));
    const plain = nodes.find(({ once }) => !once);
    if (plain) {
      const hint = `only its Verify says whether it is deployed; to give it a receipt, add to ${plain.file}: -- #Once:`;
      throw usageError(`${plain.name} has no #Once, so there is nothing to mark`, hint);
    }
    if (workspace.absent) throw new GomisqlError('failed', 'refusing to mark: the database does not exist');
    const states = await lockAndReadStates(workspace, options);
    requireKnown(nodes, states);
    for (const node of nodes) requireBelievable(node, nodes, states);

    const due = nodes.filter((node) => !states.survey.ledger.isUpToDate(node));
    const keeper = new ReceiptKeeper(workspace, states.survey);
    const writer = database.writer();
    for (const node of options.dryRun ? [] : due) await keeper.mark(writer, node);
    return { marked: namesOf(due) };
  });
}

/** A receipt also vouches for all that comes before it, so a wrong one would hide more than its own Deploy. */
function requireBelievable(node: Node, marked: Node[], states: States): void {
  const refuse = (why: string, details: ErrorDetails): GomisqlError =>
    new GomisqlError('failed', `refusing to mark ${node.name}: ${why}`, { migration: node.name, ...details });
  const verdict = states.survey.verdicts.get(node);
  if (verdict && verdict.result !== 'passes' && !states.survey.retirements.superseder(node) && !states.isDeployed(node))
    throw refuse('its Verify does not pass', { problems: [verdict.problem], hint: 'finish its work first' });
  const { drift, problem } = states.of(node);
  if (drift === 'part way')
    throw refuse(`${problem?.message}`, { hint: `run: gomisql -p ${folderOfOldFiles(node)} deploy` });
  const superseded = new Set(marked.flatMap(supersededBy).map(({ old }) => old));
  const missing = [...closure(node.needs, 'needs')].filter(
    (need) => isRunnable(need) && !states.isDeployed(need) && !marked.includes(need) && !superseded.has(need),
  );
  if (missing.length > 0) throw refuse(`it depends on ${listNames(namesOf(missing))}, which is not deployed`, {});
}
