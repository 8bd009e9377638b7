import type { ObjectName } from '../client/lookups.ts';
import type { Options } from '../engine/options.ts';
import { survey } from '../engine/survey.ts';
import { checkFiles, withWorkspace } from '../engine/workspace.ts';
import { escapeRegExp } from '../migration/text.ts';
import { namesOf } from '../plan/graph.ts';
import { requireKnown, withAlways } from '../plan/plans.ts';
import { type Catalog, compareCatalogs, describeTraits, outermost } from './catalog.ts';
import { withLab } from './lab.ts';
import { labelOf, ownerOf, pathOf } from './names.ts';
import { requireWhole, withSchema } from './print.ts';

export interface Difference extends ObjectName {
  /** What was done to the live database. */
  change: 'added' | 'removed' | 'changed';
  label: string;
  detail?: string;
}

/** Where other migration tools keep their history. */
export const BOOKKEEPING =
  /^(?:schema_migrations|goose_db_version(?:_id_seq)?|gorp_migrations|__diesel_schema_migrations|flyway_schema_history|_migrations|migrations|nomad|snaql_migrations|sqitch(?:\..*)?)$/;

/** How the live database differs from what its deployed migrations produce. */
export async function diff(
  options: Options & { exclude?: string[] } = {},
): Promise<{ differences: Difference[]; pending: string[] }> {
  const { ran, pending } = await withWorkspace(options, false, async (workspace) => {
    const { order } = workspace.graph;
    checkFiles(workspace, new Set(order));
    const standings = await survey(workspace);
    requireKnown(order, standings);
    const isPending = (node: (typeof order)[number]): boolean => standings.of(node).state === 'pending';
    const ran = withAlways(
      workspace.graph,
      standings,
      order.filter((node) => !isPending(node) && !node.always),
    );
    return { ran, pending: namesOf(order.filter(isPending)) };
  });
  const live = await withSchema({ ...options, live: true }, async (database, catalog, dialect) => {
    await requireWhole(await database.session(), catalog, dialect, options);
    return catalog;
  });
  const expected: Catalog = await withLab(options, async (lab) => {
    await lab.admit(ran);
    const scratch = await lab.create();
    await scratch.deploy(ran);
    return (await scratch.snapshot()).catalog;
  });

  const patterns = (options.exclude ?? []).map(
    (glob) => new RegExp(`^${escapeRegExp(glob).replaceAll('\\*', '.*').replaceAll('\\?', '.')}$`, 's'),
  );
  const differences: Difference[] = [];
  const changes = outermost(compareCatalogs(expected, live));
  for (const change of changes) {
    const { object, before, after } = change;
    const owner = pathOf(ownerOf(object));
    if (!before && BOOKKEEPING.test(owner)) continue;
    if (
      [object.name, pathOf(object), owner, object.schema].some(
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
