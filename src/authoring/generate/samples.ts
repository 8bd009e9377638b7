import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import type { Catalog, SchemaObject } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { pathOf, sqlName } from '../../catalog/names.ts';
import { columnsByTable } from '../../catalog/read.ts';
import { rowsOnlyIn } from '../../catalog/rows.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import { runStatements } from '../converge.ts';
import { inOrderOf, tablesIn } from '../order.ts';

// A scratch database has few rows. To see that a migration keeps them, the tables that it touches are given one.

/** The new columns that only an empty table can take. */
export function requiredColumns(from: Catalog, to: Catalog): SchemaObject[] {
  const added = outermost(compareCatalogs(from, to)).flatMap(({ before, object }) => (before ? [] : object));
  return added.filter(
    ({ kind, traits, notes }) =>
      kind === 'column' &&
      traits.nullable === 'false' &&
      !traits.default &&
      !notes.computed &&
      !notes.automatic &&
      !notes.implicit,
  );
}

/** A table whose checks or triggers refuse the row stays as it is. */
export async function insertSamples(scratch: Scratch, from: Catalog, to: Catalog): Promise<void> {
  const { syntax, ddl } = scratch.driver;
  const { tableOf, parentsOf } = tablesIn(from);
  const touched = new Set(compareCatalogs(from, to).flatMap(({ object }) => tableOf(object)));
  const children = objectsOf(from, 'table').filter((table) => parentsOf(table).some((parent) => touched.has(parent)));
  const mustBeEmpty = new Set(requiredColumns(from, to).flatMap(tableOf));
  const columns = columnsByTable(from);
  for (const table of inOrderOf([...touched, ...children], parentsOf)) {
    const given = columns.get(pathOf(table))?.filter(({ notes }) => !notes.computed) ?? [];
    if (given.length === 0 || table.notes.remote || mustBeEmpty.has(table)) continue;
    const names = given.map(({ name }) => syntax.identifier(name)).join(', ');
    const values = given.map((column) => ddl.sample(column, from)).join(', ');
    await runStatements(scratch, {
      statements: [`INSERT INTO ${sqlName(table, syntax)} (${names}) VALUES (${values});`],
    });
  }
}

/** The first table that stays, but whose rows do not. The values of a column with a new type are not compared. */
export function lostRows(before: Snapshot, after: Snapshot): string | undefined {
  for (const [path, old] of before.contents) {
    if (!after.catalog.has(old.table.key)) continue;
    const now = after.contents.get(path);
    const isKept = ({ key, traits, notes }: SchemaObject): boolean => {
      const later = after.catalog.get(key);
      return !!later && later.traits.type === traits.type && !notes.computed && !later.notes.computed;
    };
    const columns = old.columns.filter(isKept).map(({ name }) => name);
    if (!now || now.count < old.count || rowsOnlyIn(old, now, columns).length > 0) return path;
  }
  return undefined;
}
