// DuckDB can add a plain column to any table, and alter little else once an index or a foreign key is in the way. For
// all other changes the rows are put aside, and the table is made anew.

import { placed } from '../../../../core/databases/duckdb/lookups.ts';
import { syntax } from '../../../../core/databases/duckdb/syntax.ts';
import { listOf, type ObjectKind } from '../../../../core/databases/lookups.ts';
import { indented } from '../../../../core/sql/spelling.ts';
import { itemsOfTable } from '../../../../core/sql/table-items.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { ownerOf, pathOf } from '../../../catalog/names.ts';
import { nameOf, spell } from './names.ts';

const { literal } = syntax;

export function partsOf(table: SchemaObject, catalog: Catalog, kind: ObjectKind): SchemaObject[] {
  return objectsOf(catalog, kind).filter((part) => part.table === table.name && part.schema === table.schema);
}

export function labelsOf({ traits }: SchemaObject): string {
  const labels: string[] = JSON.parse(traits.labels ?? '[]');
  return labels.map((label) => `'${label.replaceAll("'", "''")}'`).join(', ');
}

/** A column keeps only the labels of its enum. One of these that has the same is as good as any. */
function withNamedEnums(sql: string, catalog: Catalog): string {
  return objectsOf(catalog, 'type').reduce(
    (text, type) => text.replaceAll(`ENUM(${labelsOf(type)})`, () => nameOf(type)),
    sql,
  );
}

export function createTable(table: SchemaObject, catalog: Catalog): string {
  const items = itemsOfTable(table.notes.sql ?? '', syntax).filter(({ tokens }) => tokens[0]?.key !== 'FOREIGN');
  const links = partsOf(table, catalog, 'constraint').flatMap(({ notes, uses = [] }) => {
    const parent = catalog.get(uses[0] ?? '');
    const [own, theirs] = [notes.list, notes.link].map((names) =>
      JSON.parse(names ?? '[]')
        .map(spell)
        .join(', '),
    );
    return parent ? `FOREIGN KEY (${own}) REFERENCES ${nameOf(parent)} (${theirs})` : [];
  });
  return `CREATE TABLE ${nameOf(table)} ${indented([...items.map(({ text }) => withNamedEnums(text, catalog)), ...links])};`;
}

/** The statements that alter a table in place, if there are any that do all of these changes. */
export function alterInPlace(table: SchemaObject, changes: Change[], from: Catalog, to: Catalog): string[] | undefined {
  const isReferredTo = objectsOf(from, 'constraint').some(({ uses }) => uses?.includes(table.key));
  const isFree = !isReferredTo && partsOf(table, from, 'index').length === 0;
  const ruled = partsOf(table, from, 'constraint').flatMap(({ notes }): string[] => JSON.parse(notes.list ?? '[]'));
  const columns = partsOf(table, from, 'column');
  const statements: string[] = [];
  for (const { object, before, after, traits } of changes) {
    const { type = '', default: value, nullable, generated, collation } = object.traits;
    if (object.kind !== 'column' || generated || collation || before?.notes.automatic || after?.notes.automatic)
      return undefined;
    const alter = (what: string): number => statements.push(`ALTER TABLE ${nameOf(table)} ${what};`);
    const name = spell(object.name);
    if (!isFree && (before || nullable !== 'true')) return undefined;
    if (traits.some((trait) => !['default', 'nullable', 'comment'].includes(trait))) return undefined;
    if (!after) {
      // Keys know their columns by number.
      const later = columns.slice(columns.indexOf(object));
      if (later.some((each) => ruled.includes(each.name) || each.traits.generated)) return undefined;
      alter(`DROP COLUMN ${name}`);
    } else if (!before) {
      alter(`ADD COLUMN ${name} ${withNamedEnums(type, to)}${value ? ` DEFAULT ${value}` : ''}`);
      if (nullable !== 'true') alter(`ALTER COLUMN ${name} SET NOT NULL`);
    }
    if (traits.includes('default')) alter(`ALTER COLUMN ${name} ${value ? `SET DEFAULT ${value}` : 'DROP DEFAULT'}`);
    if (traits.includes('nullable')) alter(`ALTER COLUMN ${name} ${nullable === 'true' ? 'DROP' : 'SET'} NOT NULL`);
  }
  return statements;
}

/** Stops a rebuild on a table that has more than it was written for, as after a merge or a hotfix. */
function guard(table: SchemaObject, from: Catalog, remade: string[]): string {
  const indexes = partsOf(table, from, 'index').map(({ name }) => name);
  const columns = partsOf(table, from, 'column').map(({ name, traits }) => `${name} ${traits.type}`);
  const rules = partsOf(table, from, 'constraint').map(({ notes }) => notes.text ?? '');
  const sources: [string, string, string[]][] = [
    ['duckdb_columns', "column_name || ' ' || data_type", columns],
    ['duckdb_indexes()', 'index_name', [...indexes, ...remade]],
    ['duckdb_constraints()', 'constraint_text', [...rules, 'NOT NULL']],
  ];
  const selects = sources.map(([catalog, column, names]) => {
    const unknown = names.length > 0 ? `\n    AND ${column} NOT IN ${listOf(names.map(literal))}` : '';
    return `SELECT ${column} AS name FROM ${catalog} WHERE table_name = ${literal(table.name)}\n    AND ${placed(table.schema)}${unknown}`;
  });
  return `/* This fails if the table has a column, a type, an index or a constraint that its rebuild does not know. */
SELECT error(${literal(`the rebuild of ${table.name} would lose `)} || name) FROM (
  ${selects.join('\n  UNION ALL ')});`;
}

export interface Rebuild {
  /** Before the table is dropped, and after it is made again. */
  save: string[];
  restore: string[];
}

export function rebuild(before: SchemaObject, from: Catalog, to: Catalog, remade: string[]): Rebuild {
  let name = `old_${before.name}`;
  while ([...from.values(), ...to.values()].some((other) => other.name.toLowerCase() === name.toLowerCase()))
    name += '_';
  const copy = nameOf({ schema: before.schema, name });
  const kept = partsOf(before, to, 'column').filter(({ key, notes }) => from.has(key) && !notes.computed);
  const columns = kept.map((column) => spell(column.name)).join(', ');
  return {
    save: [guard(before, from, remade), `CREATE TABLE ${copy} AS SELECT * FROM ${nameOf(before)};`],
    restore: [`INSERT INTO ${nameOf(before)} (${columns})\n  SELECT ${columns} FROM ${copy};`, `DROP TABLE ${copy};`],
  };
}

/** DuckDB checks each row of an INSERT against those that were there before the statement. */
export function refersToItself(table: SchemaObject, catalog: Catalog): boolean {
  return objectsOf(catalog, 'constraint').some(
    (key) => key.uses?.includes(table.key) && pathOf(ownerOf(key)) === pathOf(table),
  );
}
