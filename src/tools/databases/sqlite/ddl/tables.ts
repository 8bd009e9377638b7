import { listOf, type ObjectKind } from '../../../../core/databases/lookups.ts';
import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import { essence, wordsOf } from '../../../../core/sql/mentions.ts';
import { itemsOfTable } from '../../../../core/sql/table-items.ts';
import { terminated } from '../../../../core/sql/text.ts';
import { tokenize } from '../../../../core/sql/tokens.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { columnsByTable } from '../../../catalog/read.ts';
import type { Work } from '../../../catalog/work.ts';
import { rowIdOf, spell } from './names.ts';

// SQLite can add and drop a simple column. For any other change a table is made anew, and its rows are copied.

/** A column or a constraint, as it stands in the statement of its table. */
interface Item {
  /** Absent for a constraint. */
  column?: string;
  text: string;
  keywords: string[];
}

function itemsOf({ notes: { sql = '' } }: SchemaObject): Item[] {
  return itemsOfTable(sql, syntax).map(({ column, text, tokens }) => ({
    column,
    text,
    keywords: tokens.slice(1).map(({ key }) => key),
  }));
}

/** On a table with rows, where ADD COLUMN refuses more than on an empty one. */
function canAdd({ keywords }: Item): boolean {
  const value = keywords.includes('DEFAULT') ? keywords[keywords.indexOf('DEFAULT') + 1] : 'NULL';
  if (keywords.some((word) => /^(?:PRIMARY|UNIQUE|STORED)$/.test(word)) || /^(?:\(|CURRENT_)/.test(value ?? ''))
    return false;
  if (value !== 'NULL') return !keywords.includes('REFERENCES');
  return keywords.includes('AS') || !keywords.join(' ').includes('NOT NULL');
}

/** The statements that alter a table in place, if there are any that do all of these changes. */
export function alterInPlace(before: SchemaObject, after: SchemaObject, changes: Change[]): string[] | undefined {
  const [was, is] = [itemsOf(before), itemsOf(after)];
  const onlyIn = (own: Item[], other: Item[]): Item[] =>
    own.filter(({ column }) => column && !other.some((each) => each.column === column));
  const [dropped, added] = [onlyIn(was, is), onlyIn(is, was)];
  const constraintsOf = (items: Item[]): string[] => items.flatMap(({ column, text }) => (column ? [] : essence(text)));
  const moved = new Set([...dropped, ...added].flatMap(({ column = '' }) => wordsOf(column)));
  const isOfThoseColumns = ({ object, traits }: Change): boolean => {
    if (object.kind === 'table') return traits.join() === 'clauses' && moved.size > 0;
    return traits.length === 0 && wordsOf(object.name).some((word) => moved.has(word));
  };
  const isSimple =
    !after.traits.definition &&
    changes.every(isOfThoseColumns) &&
    constraintsOf(was).sort().join() === constraintsOf(is).sort().join() &&
    added.every(canAdd) &&
    !dropped.some(({ keywords }) => keywords.includes('PRIMARY') || keywords.includes('UNIQUE'));
  if (!isSimple) return undefined;
  const alter = `ALTER TABLE ${spell(after.name)}`;
  const gone = changes.filter((change) => change.object.kind === 'column' && !change.after);
  return [
    ...added.map(({ text }) => `${alter} ADD COLUMN ${text};`),
    ...gone.reverse().map(({ object }) => `${alter} DROP COLUMN ${spell(object.name)};`),
  ];
}

/** Stops a rebuild on a table that has more than it was written for, as after a merge or a hotfix. */
function guard({ name }: SchemaObject, from: Catalog, remade: string[]): string {
  const { literal } = syntax;
  const namesOf = (...kinds: ObjectKind[]): string[] =>
    objectsOf(from, ...kinds).flatMap((part) => (part.table?.toLowerCase() === name.toLowerCase() ? part.name : []));
  const known = (names: string[]): string => `COLLATE NOCASE NOT IN ${listOf(names.map(literal))}`;
  const message = literal(`the rebuild of ${name} would lose `);
  return `/* This fails if the table has a column, an index or a trigger that its rebuild does not know. */
SELECT json_extract('{}', ${message} || name) FROM (
  SELECT name FROM pragma_table_xinfo(${literal(name)})
    WHERE name ${known(namesOf('column'))}
  UNION ALL SELECT name FROM sqlite_master WHERE tbl_name = ${literal(name)} COLLATE NOCASE AND sql > ''
    AND name ${known([name, ...namesOf('index', 'trigger'), ...remade])});`;
}

export function rebuild(before: SchemaObject, after: SchemaObject, { from, to }: Work, remade: string[]): string[] {
  let draft = `new_${after.name}`;
  while ([...from.values(), ...to.values()].some(({ name }) => name.toLowerCase() === draft.toLowerCase()))
    draft += '_';
  const sql = after.notes.sql ?? '';
  const body = sql.slice(tokenize(sql, syntax).find(({ key }) => key === '(')?.start);
  const [old = [], columns = []] = [columnsByTable(from).get(before.name), columnsByTable(to).get(after.name)];
  const isOld = ({ name }: SchemaObject): boolean => old.some((each) => each.name.toLowerCase() === name.toLowerCase());
  const copied = columns.filter((column) => !column.notes.computed && isOld(column));
  const [sources, targets] = [copied.map(({ name }) => spell(name)), copied.map(({ name }) => spell(name))];
  // The application or a full-text index may know the rows by their ids.
  const [oldId, newId] = [rowIdOf(before, old), rowIdOf(after, columns)];
  if (oldId && newId && !copied.some(({ notes }) => notes.automatic)) {
    sources.unshift(oldId);
    targets.unshift(newId);
  }
  // The new table's own way with conflicts could leave rows out.
  const insert = after.traits.clauses?.includes('ON CONFLICT') ? 'INSERT OR ABORT' : 'INSERT';
  const counter = `INSERT INTO sqlite_sequence (name, seq)\n  SELECT ${syntax.literal(draft)}, seq FROM sqlite_sequence WHERE name = ${syntax.literal(before.name)};`;
  return [
    guard(before, from, remade),
    terminated(`CREATE TABLE ${spell(draft)} ${body}`),
    ...(before.traits.autoincrement && after.traits.autoincrement ? [counter] : []),
    `${insert} INTO ${spell(draft)} (${targets.join(', ')})\n  SELECT ${sources.join(', ')} FROM ${spell(before.name)};`,
    `DROP TABLE ${spell(before.name)};`,
    `ALTER TABLE ${spell(draft)} RENAME TO ${spell(after.name)};`,
  ];
}
