// Where no statement leads straight to the wanted column, a first round stops at one from which the next can go on.
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { ownerOf, pathOf } from '../../../catalog/names.ts';

export function firstStop(from: Catalog, to: Catalog): Catalog {
  const stop = new Map(to);
  for (const column of objectsOf(to, 'column')) {
    const before = from.get(column.key);
    // Only a stored column can keep its values when it loses its expression.
    if (before?.traits.generated === 'v' && !column.traits.generated) {
      const { uses, notes, traits } = before;
      stop.set(column.key, { ...column, uses, notes, traits: { ...traits, generated: 's' } });
    } else if (!before && !column.notes.computed && callsWhatNeedsItsTable(column, from, to)) {
      const { default: _, ...traits } = column.traits;
      stop.set(column.key, { ...column, traits, uses: column.uses?.filter((key) => to.get(key)?.kind !== 'routine') });
    }
  }
  return stop;
}

/** Of a new table, whose default would have to be made both before and after it. */
function callsWhatNeedsItsTable(column: SchemaObject, from: Catalog, to: Catalog): boolean {
  const table = pathOf(ownerOf(column));
  const reached = new Set(column.uses?.filter((key) => to.get(key)?.kind === 'routine'));
  if (reached.size === 0 || objectsOf(from, 'table').some((each) => pathOf(each) === table)) return false;
  for (const key of reached) for (const next of to.get(key)?.uses ?? []) reached.add(next);
  return [...reached].flatMap((key) => to.get(key) ?? []).some((used) => pathOf(ownerOf(used)) === table);
}
