import { type Catalog, objectsOf, type SchemaObject } from '../catalog/model.ts';
import { ownerOf, pathOf } from '../catalog/names.ts';
import { byTable } from '../catalog/read.ts';

/** Each after those that it needs, unless that would go in a circle, and otherwise as they were. */
export function inOrderOf<T>(items: T[], needsOf: (item: T) => T[]): T[] {
  const seen = new Set<T>();
  const ordered: T[] = [];
  const visit = (item: T): void => {
    if (seen.has(item)) return;
    seen.add(item);
    for (const need of needsOf(item)) visit(need);
    ordered.push(item);
  };
  for (const item of items) visit(item);
  return ordered;
}

type Finder = (object?: SchemaObject) => SchemaObject[];

/** Finds the table that an object is or is part of, and the tables to which a table's foreign keys refer. */
export function tablesIn(catalog: Catalog): { tableOf: Finder; parentsOf: Finder } {
  const tables = new Map(objectsOf(catalog, 'table').map((table) => [pathOf(table), table]));
  const keys = byTable(objectsOf(catalog, 'constraint'));
  const tableOf: Finder = (object) => [(object && tables.get(pathOf(ownerOf(object)))) ?? []].flat();
  const parentsOf: Finder = (table) =>
    ((table && keys.get(pathOf(table))) ?? [])
      .flatMap(({ uses = [] }) => uses)
      .flatMap((key) => tableOf(catalog.get(key)));
  return { tableOf, parentsOf };
}
