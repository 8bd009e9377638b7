// Holds what the migrations build against the wanted schema.

import { both } from '../../../core/errors.ts';
import type { Graph, Node } from '../../../core/plan/graph.ts';
import type { Catalog, Change, SchemaObject } from '../../catalog/model.ts';
import type { ScratchFactory } from '../../scratch/factory.ts';
import { isStandIn } from '../../scratch/stand-ins.ts';
import { allColumnsOn, differences, type Goal } from '../converge.ts';
import { type Difference, differenceOf } from '../diff.ts';
import { Replica } from '../history/replica.ts';
import { excluder } from '../live.ts';
import { isAmong, isOfAnotherTool, namesMadeByAlways, namesNeededBy, undoesDefaultPrivileges } from './left-alone.ts';
import type { Wanted } from './wanted.ts';

export interface Comparison {
  graph: Graph;
  history: Node[];
  wanted: Wanted;
  goal: Goal;
  /** It is at the end of the history, whose catalog this is. */
  replica: Replica;
  catalog: Catalog;
  found: Change[];
}

/** The history is replayed while the schema is still being loaded, where the one cannot depend on the other. */
export async function compare(
  factory: ScratchFactory,
  graph: Graph,
  loading: Promise<Wanted>,
  exclude?: string[],
): Promise<Comparison> {
  const history = graph.order.filter(({ always }) => always !== 'last');
  const replica = new Replica(factory);
  const replay = async (): Promise<Catalog> => {
    await factory.admit(history, history);
    if (await factory.hasPrerequisites()) {
      const wanted = await loading;
      factory.expect(namesNeededBy(wanted.catalog, foreignTo(wanted, exclude)));
    }
    return (await (await replica.at(history)).snapshot()).catalog;
  };
  const [wanted, catalog] = await both(loading, replay());
  const goal = goalOf(factory, graph, wanted, exclude);
  return { graph, history, wanted, goal, replica, catalog, found: differences(catalog, goal) };
}

export function goalOf(factory: ScratchFactory, graph: Graph, wanted: Wanted, exclude?: string[]): Goal {
  const [isForeign, remade] = [foreignTo(wanted, exclude), namesMadeByAlways(graph)];
  const ignores = (change: Change, now: Catalog): boolean =>
    isForeign(change.object) ||
    isStandIn(change.object, factory.standIns) ||
    isAmong(remade, change.object) ||
    isOfAnotherTool(change, now, wanted.catalog) ||
    undoesDefaultPrivileges(change, now, wanted.revoked);
  return { wanted: wanted.catalog, online: true, remade, ignores, ordered: allColumnsOn(factory.driver) };
}

function foreignTo({ standIns }: Wanted, exclude?: string[]): (object: SchemaObject) => boolean {
  const isExcluded = excluder(exclude);
  return (object) => isExcluded(object) || isStandIn(object, standIns);
}

/** The sequence of a serial column, say, comes and goes with it. */
export function listed(changes: Change[]): Difference[] {
  const own = changes.filter(({ object, traits }) => !object.notes.implicit || traits.length > 0);
  return (own.length > 0 ? own : changes).map(differenceOf);
}
