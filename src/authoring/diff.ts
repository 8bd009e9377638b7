import { BOOKKEEPING } from '../catalog/bookkeeping.ts';
import { compareCatalogs, describeTraits, outermost } from '../catalog/compare.ts';
import type { Catalog, Change, ObjectName, SchemaObject } from '../catalog/model.ts';
import { objectsOf } from '../catalog/model.ts';
import { labelOf, ownerOf, pathOf } from '../catalog/names.ts';
import { columnsByTable, readCatalog } from '../catalog/read.ts';
import type { Options } from '../engine/options.ts';
import { readStates } from '../engine/read-states.ts';
import { withSchema, withScratchFactory } from '../engine/scratch.ts';
import { checkFiles, withWorkspace } from '../engine/workspace.ts';
import type { Node } from '../plan/graph.ts';
import { namesOf } from '../plan/graph.ts';
import { requireKnown, withAlways } from '../plan/plans.ts';
import { effectsOf } from '../project/section.ts';
import { escapeRegExp } from '../sql/text.ts';
import { requireWhole } from './schema.ts';

export interface Difference extends ObjectName {
  /** What was done to the live database. */
  change: 'added' | 'removed' | 'changed';
  label: string;
  detail?: string;
}

/** How the live database differs from what its deployed migrations produce. */
export async function diff(
  options: Options & { exclude?: string[] } = {},
): Promise<{ differences: Difference[]; pending: string[] }> {
  const { ran, pending } = await withWorkspace(options, false, async (workspace) => {
    const { order } = workspace.graph;
    checkFiles(workspace, new Set(order));
    const states = await readStates(workspace);
    requireKnown(order, states);
    const isPending = (node: (typeof order)[number]): boolean => states.of(node).state === 'pending';
    const ran = withAlways(
      workspace.graph,
      states,
      order.filter((node) => !isPending(node) && !node.always),
    );
    return { ran, pending: namesOf(order.filter(isPending)) };
  });
  const live = await withSchema({ ...options, live: true }, async (session, driver) => {
    const catalog = await readCatalog(session, driver);
    await requireWhole(session, catalog, driver, options);
    return catalog;
  });
  const expected: Catalog = await withScratchFactory(options, async (factory) => {
    await factory.admit(ran, ran);
    const scratch = await factory.create();
    await scratch.deploy(ran);
    return (await scratch.snapshot()).catalog;
  });

  const patterns = (options.exclude ?? []).map(
    (glob) => new RegExp(`^${escapeRegExp(glob).replaceAll('\\*', '.*').replaceAll('\\?', '.')}$`, 's'),
  );
  const differences: Difference[] = [];
  const found = outermost(compareCatalogs(expected, live)).filter((change) => !isDueToOwners(change, expected, live));
  const changes = [...found, ...reorderedTables(expected, live, ran)];
  for (const change of changes) {
    const { object, before, after } = change;
    const owner = pathOf(ownerOf(object));
    if (!before && BOOKKEEPING.test(owner)) continue;
    if (
      [object.name, pathOf(object), owner, object.schema, object.notes.role].some(
        (name) => name && patterns.some((pattern) => pattern.test(name)),
      )
    )
      continue;
    // The sequence of a serial column, say, comes and goes with it.
    if (object.notes.implicit && !(before && after) && changes.some((other) => !other.object.notes.implicit)) continue;
    const { kind, schema, table, name } = object;
    const detail = describeTraits(change) || undefined;
    differences.push({
      change: before ? (after ? 'changed' : 'removed') : 'added',
      kind,
      schema,
      table,
      name,
      label: labelOf(object),
      detail,
    });
  }
  return { differences, pending };
}

/** An owner needs no grant, and whoever runs `diff` owns all that is in the scratch database. */
function isDueToOwners({ object, after }: Change, expected: Catalog, live: Catalog): boolean {
  if (object.kind !== 'grant' || !object.notes.role) return false;
  const relations = objectsOf(after ? expected : live, 'table', 'view');
  const own = relations.filter((relation) => pathOf(relation) === pathOf(ownerOf(object)));
  return (own.length > 0 ? own : relations).some(({ notes }) => notes.owner === object.notes.role);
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
