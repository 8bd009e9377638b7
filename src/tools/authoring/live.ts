import wildcardMatch from 'wildcard-match';
import type { Session } from '../../core/client/session.ts';
import type { Options } from '../../core/engine/options.ts';
import { readStates } from '../../core/engine/read-states.ts';
import { checkFiles, openingOf, withWorkspace } from '../../core/engine/workspace.ts';
import { closure, type Graph, type Node } from '../../core/plan/graph.ts';
import { requireKnown, withAlways } from '../../core/plan/plans.ts';
import { effectsOf } from '../../core/project/section.ts';
import type { Effect } from '../../core/sql/effect.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../catalog/model.ts';
import { ownerOf, pathOf } from '../catalog/names.ts';
import { readCatalog } from '../catalog/read.ts';
import { withSchema } from '../scratch/lend.ts';
import { requireWhole } from './schema.ts';

// The live database, as diff and pull see it.

/** The migrations that a database has had, with the `#Always` files that go with them, and those that it has not. */
export function readHistory(options: Options): Promise<{ graph: Graph; ran: Node[]; pending: Node[] }> {
  return withWorkspace(openingOf(options), async (workspace) => {
    const { graph } = workspace;
    const { order } = graph;
    checkFiles(workspace, new Set(order));
    const states = await readStates(workspace);
    requireKnown(order, states);
    const isPending = (node: Node): boolean => !node.always && states.of(node).state === 'pending';
    const had = order.filter((node) => !isPending(node) && !node.always);
    const ran = withAlways(graph, states, had, [], order).deploy;
    return { graph, ran, pending: order.filter(isPending) };
  });
}

export function readLive(
  options: Options,
  read: (session: Session, driver: SchemaDriver) => Promise<Catalog>,
): Promise<Catalog> {
  return withSchema({ ...options, names: [], live: true }, async (session, driver) => {
    const catalog = await read(session, driver);
    await requireWhole(session, catalog, driver, options);
    return catalog;
  });
}

/** A migration looks pending once a hotfix has broken its Verify. The rest of its work is still there. */
export function partlyThere(pending: Node[], expected: Catalog, live: Catalog): Set<Node> {
  const pathIn = (table: string | undefined, name: string): string => `${table ?? ''}.${name}`.toLowerCase();
  const extra = [...live.values()].filter(({ key }) => !expected.has(key));
  const paths = new Set(
    extra.map(({ kind, table, name }) => pathIn(kind === 'column' ? table : undefined, name.replace(/\(.*/s, ''))),
  );
  const isThere = ({ action, type, table, object }: Effect): boolean =>
    action === 'create' && paths.has(pathIn(type === 'column' ? table?.name : undefined, object.name));
  const touched = pending.filter(({ deploy }) => deploy && effectsOf(deploy).some(isThere));
  return new Set([...closure(touched, 'needs')].filter((node) => pending.includes(node)));
}

/** For `--exclude`. */
export function excluder(globs: string[] = []): (object: SchemaObject) => boolean {
  const isExcluded = wildcardMatch(globs, { separator: false, flags: 's' });
  return (object) =>
    [object.name, pathOf(object), pathOf(ownerOf(object)), object.schema, object.notes.role].some(
      (name) => name && isExcluded(name),
    );
}

/** Not a column that was added later: the order of those is that in which branches were deployed. */
export function hasFixedPlace(ran: Node[]): (column: SchemaObject) => boolean {
  const effects = ran.flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  const added = effects.filter(({ type, action }) => type === 'column' && action !== 'alter');
  const names = new Set(added.map(({ object, newName }) => (newName ?? object).name));
  return ({ name }) => !names.has(name.toLowerCase());
}

/** The migrations do not say it: who owns a table, or when an event starts, which a dump then spells out. */
export function isLeftOpen(change: Change, expected: Catalog, live: Catalog): boolean {
  const isStartUnsaid = change.traits.join() === 'starts' && !change.before?.traits.starts;
  return isStartUnsaid || isDueToOwners(change, expected, live);
}

/** An owner needs no grant, and whoever runs the command owns all that is in the scratch database. */
function isDueToOwners({ object, after }: Change, expected: Catalog, live: Catalog): boolean {
  if (object.kind !== 'grant' || !object.notes.role) return false;
  const relations = objectsOf(after ? expected : live, 'table', 'view');
  const own = relations.filter((relation) => pathOf(relation) === pathOf(ownerOf(object)));
  return (own.length > 0 ? own : relations).some(({ notes }) => notes.owner === object.notes.role);
}

/** False also if there is no telling. */
export async function hasTables(options: Options): Promise<boolean> {
  const catalog = await withSchema({ ...options, names: [], live: true }, readCatalog).catch(() => undefined);
  return !!catalog && objectsOf(catalog, 'table').length > 0;
}
