// Brings the development database to the files. The copy of what was deployed only says what to ask it about.

import { resolveTarget } from '../../../core/databases/target.ts';
import { deploy } from '../../../core/engine/deploy.ts';
import { mark, unmark } from '../../../core/engine/mark.ts';
import { revert } from '../../../core/engine/revert.ts';
import { loadGraph } from '../../../core/engine/sources.ts';
import { projectWith } from '../../../core/engine/workspace.ts';
import { GomisqlError } from '../../../core/errors.ts';
import { listNames } from '../../../core/names.ts';
import { counterpartsIn } from '../../../core/plan/counterparts.ts';
import { closure, type Graph, isRunnable, type Node, namesOf } from '../../../core/plan/graph.ts';
import { readText } from '../../../core/project/load.ts';
import { describeTraits } from '../../catalog/compare.ts';
import type { Catalog } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { readCatalog } from '../../catalog/read.ts';
import { withSchema } from '../../scratch/lend.ts';
import { programHint } from '../../scratch/programs.ts';
import { differences, type Goal } from '../converge.ts';
import { goalOf, listed } from '../generate/comparison.ts';
import { forgetKeepers } from '../generate/left-alone.ts';
import { isLeftOpen } from '../live.ts';
import type { GeneratedFile } from '../notes.ts';
import { bridge } from './bridge.ts';
import { askingFirst, NoConsent } from './consent.ts';
import { type Round, Stuck, warn } from './round.ts';

function textsOf({ order }: Graph): Record<string, string> {
  return Object.fromEntries(order.map(({ name, file }) => [`${name}.sql`, readText(file)]));
}

/** The schema that these build, which also proves that they run. */
export async function goalAfter({ factory: shared, options }: Round, graph: Graph, nodes: Node[]): Promise<Goal> {
  const factory = shared.sibling();
  const history = nodes.filter(({ always }) => always !== 'last');
  await factory.admit(history, history);
  const { catalog } = await (await factory.create(history)).definitions();
  forgetKeepers(catalog);
  return goalOf(factory, graph, { catalog, text: '', counters: [], revoked: new Set(), standIns: [] }, options.exclude);
}

export async function matchDatabase(round: Round, graph: Graph, goal: Goal): Promise<void> {
  const { notes, result } = round;
  const [copy, texts] = [notes.deployed(), textsOf(graph)];
  const hasChanged = Object.keys(copy).some((file) => copy[file] !== texts[file]);
  const isBridged = hasChanged && (await takeBack(round, graph, goal, copy, texts));
  notes.noteDeployed(texts);
  await deployFiles(round, graph, []);
  if (!isBridged || result.deployed.length > 0) await requireMatch(round, graph, goal);
}

/** True if it has brought the database all the way to the goal. */
async function takeBack(
  round: Round,
  graph: Graph,
  goal: Goal,
  copy: Record<string, string>,
  texts: Record<string, string>,
): Promise<boolean> {
  const { options, factory, notes, result } = round;
  const old = loadGraph({ ...options, migrations: copy }, factory.driver.syntax);
  const counterparts = counterpartsIn(graph, old);
  const stale = old.order.filter((node) => isRunnable(node) && (counterparts.get(node)?.how ?? 'edited') === 'edited');
  const noteOf = (all: Record<string, string>, { name }: Node): GeneratedFile | undefined =>
    notes.generatedAs(all[`${name}.sql`] ?? '');
  const drafts = new Set(
    stale.map((node) => noteOf(copy, node)).flatMap((note) => (note?.replaced ? (note.draft ?? []) : [])),
  );
  const isOfDraft =
    (all: Record<string, string>) =>
    (node: Node): boolean =>
      drafts.has(noteOf(all, node)?.draft ?? '');
  const going = closure(
    stale.filter((node) => !isOfDraft(copy)(node)),
    'neededBy',
  );
  let from = old.order.filter(isOfDraft(copy));
  const to = graph.order.filter(isOfDraft(texts));
  const standsAlone = [...closure(from, 'neededBy')].every(
    (node) => !isRunnable(node) || from.includes(node) !== going.has(node),
  );
  // A draft that was edited by hand after it was rewritten must really run.
  const isWhole = from.every(({ name }) => !graph.byName.has(name) || to.some((node) => node.name === name));
  if (!standsAlone || !isWhole) {
    for (const node of from) going.add(node);
    from = [];
  }

  const names = namesOf([...going].filter(isRunnable));
  if (names.length > 0) {
    const reverting = revert({ ...options, ...askingFirst(round, old), names, cascade: true }, projectWith(old));
    result.reverted.push(...(await orStuck(reverting, 'the database has what the files no longer have')).reverted);
  }
  if (from.length === 0) return false;

  const later = closure(to, 'neededBy');
  const earlier = graph.order.filter((node) => !later.has(node));
  const isLast = [...later].every((node) => !isRunnable(node) || to.includes(node));
  const losses = from.flatMap((node) => noteOf(copy, node)?.losses ?? []);
  const crossing = {
    from,
    to,
    losses,
    goal: isLast
      ? goal
      : await goalAfter(
          round,
          graph,
          graph.order.filter((node) => !later.has(node) || to.includes(node)),
        ),
  };
  const hasNews = names.length > 0 || earlier.some(({ name }) => copy[`${name}.sql`] !== texts[`${name}.sql`]);
  if (hasNews || !(await bridge(round, crossing, false))) {
    const due = earlier.filter(isRunnable);
    if (due.length > 0) await deployFiles(round, graph, namesOf(due));
    await bridge(round, crossing, true);
  }
  await moveReceipts(round, { graph, nodes: to }, { graph: old, nodes: from });
  result.followed.push(...namesOf(to.length > 0 ? to.slice(-1) : from.slice(-1)));
  return isLast;
}

type Side = { graph: Graph; nodes: Node[] };

async function moveReceipts({ options }: Round, now: Side, old: Side): Promise<void> {
  const quiet = { ...options, log: undefined };
  const owners = now.nodes.filter(({ receipt }) => receipt);
  const gone = old.nodes.filter(
    ({ receipt }) => receipt && !owners.some((node) => node.receipt?.object === receipt.object),
  );
  if (gone.length > 0) await unmark({ ...quiet, names: namesOf(gone) }, projectWith(old.graph));
  if (owners.length > 0) await orStuck(mark({ ...quiet, names: namesOf(owners) }, projectWith(now.graph)));
}

async function deployFiles(round: Round, graph: Graph, names: string[]): Promise<void> {
  const deploying = deploy({ ...round.options, ...askingFirst(round, graph), names }, projectWith(graph));
  round.result.deployed.push(...(await orStuck(deploying)).deployed);
}

/** The files have run in a scratch database, so what stops them here is this database. */
async function orStuck<T>(work: Promise<T>, context?: string): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const isOfCopy = context && error instanceof GomisqlError && error.kind === 'usage';
    if (!(error instanceof GomisqlError) || error instanceof NoConsent || (error.kind !== 'failed' && !isOfCopy))
      throw error;
    const { message, deployed, reverted } = error;
    throw Object.assign(new Stuck(context ? `${context}: ${message}` : message, error), { deployed, reverted });
  }
}

/** A Verify need not see an edit of its Deploy, and a Revert may leave something. */
async function requireMatch(round: Round, graph: Graph, goal: Goal): Promise<void> {
  const live: Catalog = await withSchema({ ...round.options, names: [], live: true }, readCatalog);
  const found = differences(live, { ...goal, ordered: undefined }).filter(
    (change) => !isLeftOpen({ ...change, before: change.after, after: change.before }, goal.wanted, live),
  );
  const { secrets } = resolveTarget(round.options);
  const problems = found
    .filter(({ after }) => after)
    .map((change) => ({
      message: change.before
        ? `${labelOf(change.object)} differs: in the files, ${secrets.maskSql(describeTraits(change))}`
        : `it lacks ${labelOf(change.object)}`,
    }));
  if (problems.length > 0)
    throw new Stuck('the database is not what the files build', { problems, hint: programHint(graph.order) });
  if (found.length === 0) return;
  const labels = listNames(
    listed(found).map(({ label }) => label),
    3,
  );
  warn(
    round,
    `the database also has ${labels}, which no file makes`,
    [programHint(graph.order), 'to keep that, run: gomisql pull <name>', 'to lose it, run: gomisql db reset']
      .filter(Boolean)
      .join('\n'),
  );
}
