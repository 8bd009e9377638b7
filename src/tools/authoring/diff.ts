import type { ObjectName } from '../../core/databases/lookups.ts';
import { resolveTarget } from '../../core/databases/target.ts';
import type { Options } from '../../core/engine/options.ts';
import { GomisqlError } from '../../core/errors.ts';
import { listNames } from '../../core/names.ts';
import { type Node, namesOf } from '../../core/plan/graph.ts';
import { bookkeepingIn } from '../catalog/bookkeeping.ts';
import { reorderedTables } from '../catalog/column-order.ts';
import { compareCatalogs, describeTraits, outermost } from '../catalog/compare.ts';
import type { Catalog, Change } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';
import { readCatalog } from '../catalog/read.ts';
import { withScratchFactory } from '../scratch/lend.ts';
import { programHint } from '../scratch/programs.ts';
import { excluder, hasFixedPlace, isLeftOpen, partlyThere, readHistory, readLive } from './live.ts';

export interface Difference extends ObjectName {
  /** What was done to the live database. */
  change: 'added' | 'removed' | 'changed';
  label: string;
  detail?: string;
}

export interface DiffResult {
  differences: Difference[];
  pending: string[];
  /** Those of the pending ones that were compared all the same, since most of their work is there. */
  partlyThere: string[];
  /** Present if the differences may be the work of a program. */
  hint?: string;
}

/** How the live database differs from what its deployed migrations produce. */
export async function diff(options: Options & { exclude?: string[] } = {}): Promise<DiffResult> {
  const { graph, ran, pending } = await readHistory(options);
  let hiddenKinds: string[] = [];
  const live = await readLive(options, async (session, driver) => {
    hiddenKinds = (await driver.catalog.hiddenKinds?.(session)) ?? [];
    return readCatalog(session, driver);
  });
  const { expected, compared } = await withScratchFactory(options, async (factory) => {
    const replay = async (nodes: Node[]): Promise<{ expected: Catalog; compared: Node[]; distance: number }> => {
      await factory.admit(nodes, nodes);
      const scratch = await factory.create(nodes);
      const { catalog } = await scratch.snapshot();
      return { expected: catalog, compared: nodes, distance: compareCatalogs(catalog, live).length };
    };
    // Exit code 1 would say that they differ.
    const without = await replay(ran).catch((error) => {
      if (!(error instanceof GomisqlError) || error.kind !== 'failed') throw error;
      throw new GomisqlError('unknown', `cannot compare: ${error.message}`, {
        ...error,
        hint: error.hint ?? programHint(ran),
      });
    });
    const begun = partlyThere(pending, without.expected, live);
    if (begun.size === 0) return without;
    // A pending file that does not run is for check to report.
    const all = await replay(graph.order.filter((node) => begun.has(node) || ran.includes(node))).catch((error) => {
      if (error instanceof GomisqlError && error.kind !== 'aborted') return without;
      throw error;
    });
    return all.distance > 0 && all.distance < without.distance ? all : without;
  });

  const isExcluded = excluder(options.exclude);
  const { secrets } = resolveTarget(options);
  const differences: Difference[] = [];
  const found = outermost(compareCatalogs(expected, live)).filter((change) => !isLeftOpen(change, expected, live));
  const changes = [...found, ...reorderedTables(expected, live, hasFixedPlace(compared))];
  for (const change of changes) {
    const { object, before, after } = change;
    if (isExcluded(object) || (!before && bookkeepingIn(live)(object))) continue;
    // The sequence of a serial column, say, comes and goes with it.
    if (object.notes.implicit && !(before && after) && changes.some((other) => !other.object.notes.implicit)) continue;
    const difference = differenceOf(change);
    differences.push({ ...difference, detail: difference.detail && secrets.maskSql(difference.detail) });
  }
  const mayBeHidden = ({ kind, change }: Difference): boolean =>
    change === 'removed' && hiddenKinds.includes(/column|index|constraint|view/.test(kind) ? 'tables' : `${kind}s`);
  const unseen = differences.filter(mayBeHidden).map(({ label }) => label);
  if (unseen.length > 0) {
    const message = `cannot compare: this user lacks the privileges to see whether there is ${listNames(unseen)}`;
    throw new GomisqlError('unknown', message, { hint: 'connect as an account with privileges on the whole database' });
  }
  const begun = pending.filter((node) => compared.includes(node));
  const hint = differences.length > 0 && programHint(compared);
  return { differences, pending: namesOf(pending), partlyThere: namesOf(begun), ...(hint && { hint }) };
}

export function differenceOf(change: Change): Difference {
  const { object, before, after } = change;
  const { kind, schema, table, name } = object;
  const detail = describeTraits(change) || undefined;
  return {
    change: before ? (after ? 'changed' : 'removed') : 'added',
    kind,
    schema,
    table,
    name,
    label: labelOf(object),
    detail,
  };
}
