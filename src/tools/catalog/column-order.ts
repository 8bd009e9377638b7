// The order of columns is no trait, since branches that each add one may be deployed in either order.
import { type Catalog, type Change, objectsOf, type SchemaObject } from './model.ts';
import { pathOf } from './names.ts';
import { columnsByTable } from './read.ts';

/** The tables in which the columns that both catalogs have, and that count, stand in another order. */
export function reorderedTables(
  from: Catalog,
  to: Catalog,
  counts: (column: SchemaObject) => boolean = () => true,
): Change[] {
  const isShared = (column: SchemaObject): boolean => from.has(column.key) && to.has(column.key) && counts(column);
  const [theirs, ours] = [columnsByTable(from), columnsByTable(to)];
  return objectsOf(to, 'table').flatMap((table): Change | [] => {
    const [was, is] = [theirs, ours].map((columns) => {
      const shared = columns.get(pathOf(table))?.filter(isShared) ?? [];
      return shared.map(({ name }) => name).join(', ');
    });
    if (was === is) return [];
    const [before, after] = [was, is].map((order) => ({ ...table, traits: { 'column order': order } }));
    return { object: table, before, after, traits: ['column order'] };
  });
}
