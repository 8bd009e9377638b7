import { compareCatalogs, describeTraits, outermost } from '../catalog/compare.ts';
import type { Catalog, Change, ObjectName, SchemaObject } from '../catalog/model.ts';
import { objectsOf } from '../catalog/model.ts';
import { labelOf, pathOf } from '../catalog/names.ts';
import { columnsByTable, readCatalog } from '../catalog/read.ts';
import type { Options } from '../engine/options.ts';
import { withScratchFactory } from '../engine/scratch.ts';
import { GomisqlError } from '../errors.ts';
import type { Node } from '../plan/graph.ts';
import { namesOf } from '../plan/graph.ts';
import { effectsOf } from '../project/section.ts';
import { excluder, isBookkeeping, isDueToOwners, partlyThere, readHistory, readLive } from './live.ts';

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
}

/** How the live database differs from what its deployed migrations produce. */
export async function diff(options: Options & { exclude?: string[] } = {}): Promise<DiffResult> {
  const { graph, ran, pending } = await readHistory(options);
  const live = await readLive(options, readCatalog);
  const { expected, compared } = await withScratchFactory(options, async (factory) => {
    const replay = async (nodes: Node[]): Promise<{ expected: Catalog; compared: Node[]; distance: number }> => {
      await factory.admit(nodes, nodes);
      const scratch = await factory.create();
      await scratch.deploy(nodes);
      const { catalog } = await scratch.snapshot();
      return { expected: catalog, compared: nodes, distance: compareCatalogs(catalog, live).length };
    };
    const without = await replay(ran);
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
  const differences: Difference[] = [];
  const found = outermost(compareCatalogs(expected, live)).filter((change) => !isDueToOwners(change, expected, live));
  const changes = [...found, ...reorderedTables(expected, live, compared)];
  for (const change of changes) {
    const { object, before, after } = change;
    if (isExcluded(object) || (!before && isBookkeeping(object))) continue;
    // The sequence of a serial column, say, comes and goes with it.
    if (object.notes.implicit && !(before && after) && changes.some((other) => !other.object.notes.implicit)) continue;
    differences.push(differenceOf(change));
  }
  const begun = pending.filter((node) => compared.includes(node));
  return { differences, pending: namesOf(pending), partlyThere: namesOf(begun) };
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

/** Not by the columns that were added later: their order is that in which branches were deployed. */
function reorderedTables(expected: Catalog, live: Catalog, ran: Node[]): Change[] {
  const effects = ran.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  const later = new Set(
    effects.flatMap(({ type, action, object, newName }) =>
      type === 'column' && action !== 'alter' ? (newName ?? object).name : [],
    ),
  );
  const counts = ({ key, name }: SchemaObject): boolean =>
    expected.has(key) && live.has(key) && !later.has(name.toLowerCase());
  const [theirs, ours] = [columnsByTable(expected), columnsByTable(live)];
  return objectsOf(live, 'table').flatMap((table) => {
    const [before, after] = [theirs, ours].map((columns) => {
      const order =
        columns
          .get(pathOf(table))
          ?.filter(counts)
          .map(({ name }) => name)
          .join(', ') ?? '';
      return { ...table, traits: { 'column order': order } };
    });
    const isSame = before?.traits['column order'] === after?.traits['column order'];
    return isSame ? [] : { object: table, before, after, traits: ['column order'] };
  });
}
