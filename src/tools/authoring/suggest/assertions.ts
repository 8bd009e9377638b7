import escapeRegExp from 'escape-string-regexp';
import { type ObjectName, requireRow, sqlName } from '../../../core/databases/lookups.ts';
import type { Section, Written } from '../../../core/project/section.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { outermost } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import type { Change, SchemaObject } from '../../catalog/model.ts';
import { ownerOf } from '../../catalog/names.ts';
import { byTable } from '../../catalog/read.ts';

/** The changes that a Deploy asked for in so many words, without the columns and keys of a new table. */
export function majorChanges(changes: Change[], { statements }: Pick<Section, 'statements'>): Change[] {
  const wordsIn = (some: Statement[]): Set<string> => new Set(some.flatMap(({ code }) => wordsOf(code)));
  const words = wordsIn(statements);
  const beyondTables = wordsIn(
    statements.filter(({ kind, effects }) => kind !== 'create' || effects[0]?.type !== 'table'),
  );
  const outer = new Set(outermost(changes));
  return changes.filter((change) => {
    const { kind, table, name, notes } = change.object;
    if (notes.implicit || (kind === 'constraint' && name.includes(' '))) return false;
    if (kind === 'object') return false;
    if (kind === 'grant') return mentions(beyondTables, notes.role ?? '') && mentions(beyondTables, table ?? '');
    if (outer.has(change)) return mentions(words, name);
    return !change.before && kind !== 'column' && name !== 'PRIMARY' && mentions(beyondTables, name);
  });
}

const LEAST_TABLES_OF_A_BASELINE = 5;

/** It makes so many tables that its Verify could not be reviewed unless each object took one short line. */
export function isBaseline(changes: Change[]): boolean {
  return (
    changes.filter(({ object, before }) => object.kind === 'table' && !before).length >= LEAST_TABLES_OF_A_BASELINE
  );
}

/** For a baseline. It asks by name alone, so it is not for what this same Deploy removes, nor for an index that may be left half built. */
export function inOneLine(object: ObjectName, changes: Change[], deploy: Written, driver: SchemaDriver): string {
  const { catalog } = driver;
  const mayMislead = isReused(object, changes) || deploy.statements.some((statement) => statement.has('CONCURRENTLY'));
  const lacks =
    !mayMislead && catalog.lacks?.({ ...object, schema: object.schema ?? catalog.schemaNamedFor?.(deploy, object) });
  return lacks ? `SELECT '#FAIL' WHERE ${lacks};` : joinLines(requirePresent(object, changes, deploy, driver));
}

export const joinLines = (sql: string): string => sql.replace(/\(\n +/g, '(').replace(/\n +/g, ' ');

function isReused({ name }: ObjectName, changes: Change[]): boolean {
  return changes.some(({ object, after }) => !after && object.name.toLowerCase() === name.toLowerCase());
}

/** Where a Verify looks for an object: in the schema that the Deploy names, or else in the current one. */
export function sourceOf(
  object: ObjectName | SchemaObject,
  deploy: Written,
  { catalog, lookups }: SchemaDriver,
): string {
  const placed = { ...object, schema: object.schema ?? catalog.schemaNamedFor?.(deploy, object) };
  const own = 'origins' in placed ? placed.origins[0]?.source?.(placed) : undefined;
  return own ?? lookups[object.kind]?.(placed) ?? '';
}

export function requirePresent(object: ObjectName, changes: Change[], deploy: Written, driver: SchemaDriver): string {
  const { syntax, catalog } = driver;
  // Selecting from a name shows neither what kind of thing has it now, nor where on a search path that is.
  const canSelect =
    (object.kind === 'table' || object.kind === 'column') && !isReused(object, changes) && !catalog.schemaNamedFor;
  if (!canSelect) return requireRow(sourceOf(object, deploy, driver));
  const what = object.table ? `${syntax.identifier(object.table)}.${syntax.identifier(object.name)}` : '1';
  return `SELECT ${what} FROM ${sqlName(ownerOf(object), syntax)} WHERE 1=0;`;
}

/** For a file that may be generated anew: tests that the columns which it adds to each table have their types. */
export function requireTypes(changes: Change[], deploy: Written, { catalog }: SchemaDriver): string[] {
  const added = changes.flatMap(({ object, before }) => (before || object.notes.implicit ? [] : object));
  return [...byTable(added.filter(({ kind }) => kind === 'column')).values()].flatMap((columns) => {
    const table = ownerOf(columns[0] as SchemaObject);
    const placed = { ...table, schema: table.schema ?? catalog.schemaNamedFor?.(deploy, table) };
    return catalog.requireColumns(placed, columns) ?? [];
  });
}

/** A name that the user's own SQL never quotes needs no quotes in ours. */
export function unquote(sql: string, { text }: Written, syntax: Syntax): string {
  const mark = escapeRegExp(syntax.identifier('')[0] ?? '');
  return sql.replace(new RegExp(`'[^']*'|${mark}([^${mark}]*)${mark}`, 'g'), (whole, name = '') => {
    const bare = /^[a-z_][a-z0-9_]*$/.test(name) && new RegExp(`\\b${name}\\b`, 'i').test(text);
    return bare && !new RegExp(`["\`'[.]${name}\\b`, 'i').test(text) ? name : whole;
  });
}
