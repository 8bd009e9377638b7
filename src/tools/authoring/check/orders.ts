// Two files with no path between them reach databases in either order, as their branches do.

import { GomisqlError } from '../../../core/errors.ts';
import { closure, type Node, type Runnable } from '../../../core/plan/graph.ts';
import { referencesTo } from '../../../core/project/references.ts';
import { effectsOf } from '../../../core/project/section.ts';
import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import { objectsOf } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import type { Snapshot } from '../../scratch/scratch.ts';
import { contestedTables, takesAway } from '../conflicts.ts';
import { Replica } from '../history/replica.ts';
import { fill } from '../proof/fill.ts';
import type { Footprint } from './dependencies.ts';
import { type Finding, fault, markerOf } from './finding.ts';

/** Each pair takes two or three replays, so a file is held against the latest of its rivals. */
const MOST_RIVALS = 6;

interface Pair {
  /** What both depend on, and the two in the order of the replay. */
  base: Runnable[];
  first: Runnable;
  second: Runnable;
  tables: string[];
}

/** `footprints` are in the order of the replay. */
export async function ordersThatDiffer(
  factory: ScratchFactory,
  footprints: Footprint[],
  asked: Set<Node>,
): Promise<Finding[]> {
  const findings: Finding[] = [];
  const replica = new Replica(factory);
  const nodes = footprints.map(({ node }) => node);
  const objects = footprints.flatMap(({ changes }) => changes.map(({ object }) => object));
  const named = nodes.flatMap(({ deploy }) => effectsOf(deploy)).filter(({ type }) => type === 'table');
  // Not every migration has been watched.
  const tables = new Set([
    ...objects.flatMap(({ kind, name }) => (kind === 'table' ? name.toLowerCase() : [])),
    ...named.map(({ object, newName }) => (newName ?? object).name),
  ]);
  const firstAsked = nodes.findIndex((node) => asked.has(node));
  for (const [at, { node: second, changes }] of footprints.entries()) {
    if (at < firstAsked) continue;
    const keys = new Set(changes.map(({ object }) => object.key));
    const contestedWith = ({ deploy }: Runnable): string[] =>
      contestedTables(deploy, second.deploy).filter((name) => tables.has(name));
    const needed = closure([second], 'needs');
    const isRival = ({ node, changes }: Footprint): boolean =>
      !needed.has(node) &&
      (asked.has(node) || asked.has(second)) &&
      (changes.some(({ object }) => keys.has(object.key)) || contestedWith(node).length > 0);
    for (const { node: first } of footprints.slice(0, at).filter(isRival).slice(-MOST_RIVALS).reverse()) {
      const before = closure([...first.needs, ...second.needs], 'needs');
      const base = nodes.filter((node) => before.has(node));
      const difference = await differenceBetweenOrders(replica, { base, first, second, tables: contestedWith(first) });
      if (!difference) continue;
      findings.push(asked.has(second) ? findingOf(second, first, difference) : findingOf(first, second, difference));
      break;
    }
  }
  await replica.discard();
  return findings;
}

function findingOf(node: Runnable, other: Runnable, difference: string): Finding {
  const message = `it and ${other.name} may be deployed in either order, and ${difference}`;
  const hint = `if it is to come second, add: -- #Dependencies: ${referencesTo([other.name])}`;
  return fault('undeclared-dependency', node, { ...markerOf(node.deploy), message, hint });
}

async function differenceBetweenOrders(replica: Replica, pair: Pair): Promise<string | undefined> {
  const { first, second } = pair;
  let usual = await outcomeOf(replica, pair, [first, second]);
  // Made-up rows may be what fails. If it fails without them, that is another finding.
  const played = 'message' in usual ? { ...pair, tables: [] } : pair;
  if (played !== pair) usual = await outcomeOf(replica, played, [first, second]);
  if ('message' in usual) return undefined;
  const other = await outcomeOf(replica, played, [second, first]);
  if ('message' in other) {
    const isCutOff = other.failed === first && takesAway(second.deploy);
    return isCutOff ? `${first.name} fails after ${second.name}: ${other.message}` : undefined;
  }
  const [change] = outermost(compareCatalogs(usual.catalog, other.catalog));
  if (change) return `${labelOf(change.object)} then differs`;
  if (compareContents(usual.contents, other.contents).length === 0) return undefined;
  // Times and random values differ in any order.
  const again = await outcomeOf(replica, played, [first, second]);
  const volatile = 'message' in again ? [] : compareContents(usual.contents, again.contents);
  const [place] = compareContents(usual.contents, other.contents, volatile);
  return place && `the rows of ${place} then differ`;
}

async function outcomeOf(
  replica: Replica,
  { base, tables: names }: Pair,
  order: Runnable[],
): Promise<Snapshot | { failed?: Runnable; message: string }> {
  const stage = await replica.lend(base).catch((error) => {
    if (error instanceof GomisqlError && error.kind === 'failed') return undefined;
    throw error;
  });
  if (!stage) return { message: 'what they depend on cannot stand alone' };
  const { scratch, from } = stage;
  const tables = objectsOf(from, 'table').filter(
    ({ name, notes }) => names.includes(name.toLowerCase()) && !notes.remote,
  );
  if (tables.length > 0) await fill(scratch, { from, to: from, tables, level: 'plain' });
  for (const node of order) {
    const problem = await scratch.run(node.deploy);
    if (problem) return { failed: node, message: problem.message };
  }
  return scratch.snapshot();
}
