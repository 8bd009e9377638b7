import escapeRegExp from 'escape-string-regexp';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { type Catalog, objectsOf, type Row, type SchemaObject, type TableRows } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';
import { rowsOnlyIn } from '../../catalog/rows.ts';
import type { Snapshot } from '../../scratch/scratch.ts';

type Cell = [column: SchemaObject, value: string];

const NOT_COMPARABLE = /json|xml|float|double|real|blob|binary|bytea|point|geom|^bit/;

/** The rows that only `a` has, by table. */
export function rowsGained(a: Snapshot, b: Snapshot): [TableRows, Row[]][] {
  return [...a.contents].flatMap(([path, own]): [TableRows, Row[]][] => {
    const other = b.contents.get(path);
    const shared = own.columns.filter(({ key }) => !other || other.columns.some((column) => column.key === key));
    const rows = rowsOnlyIn(
      own,
      other,
      shared.map(({ name }) => name),
    );
    return rows.length > 0 ? [[own, rows]] : [];
  });
}

/**
 * The values of a row's primary or unique key. Any other values may also be those of a row of the application's. They must be
 * spelled out in the Deploy: a counter comes out otherwise in another database.
 */
export function identify({ table, columns }: TableRows, row: Row, text: string, catalog: Catalog): Cell[] | undefined {
  const words = new Set(wordsOf(text.slice(0, 100_000)));
  const isSpelled = ([column, value]: Cell): boolean => {
    const counts = column.notes.automatic || column.traits.default?.startsWith('nextval');
    if (!value || NOT_COMPARABLE.test(column.traits.type ?? '') || (counts && !mentions(words, column.name)))
      return false;
    return new RegExp(`(?<![\\w.])${escapeRegExp(value).replaceAll("'", "['\\\\]?'")}(?![\\w.])`).test(text);
  };
  const cellsOf = (names: string[]): Cell[] =>
    columns.flatMap((column, at): Cell[] => (names.includes(column.name) ? [[column, row[at] ?? '']] : []));
  const keys = objectsOf(catalog, 'constraint', 'index').filter((key) => pathOf(ownerOf(key)) === pathOf(table));
  const isWhole = (names: string[]): boolean => names.length > 0 && cellsOf(names).length === names.length;
  return keys
    .map(uniqueColumnsOf)
    .filter(isWhole)
    .map(cellsOf)
    .find((cells) => cells.every(isSpelled));
}

/** Of a primary key, or of a unique one over whole columns and all rows. */
function uniqueColumnsOf({ name, traits, notes }: SchemaObject): string[] {
  if (notes.columns) return JSON.parse(notes.columns);
  const definition = traits.type === 'UNIQUE' ? `UNIQUE (${traits.columns})` : (traits.definition ?? name);
  const [, list = ''] = /^(?:CREATE )?UNIQUE\b[^(]*\(([^()]*)\)$/i.exec(definition) ?? [];
  return list.match(/[^\s,"`]+/g) ?? [];
}

/** Whether deleting a row of this table could change rows of the application's, by a foreign key or a trigger. */
export function deletesMore(table: SchemaObject, catalog: Catalog): boolean {
  return objectsOf(catalog, 'constraint', 'trigger').some((object) => {
    const { kind, traits, notes, uses = [] } = object;
    const text = Object.values(traits).join(' ');
    if (kind === 'trigger') return pathOf(ownerOf(object)) === pathOf(table) && /\bDELETE\b/i.test(text);
    const acts = /^(?:CASCADE|SET)/.test(traits['on delete'] ?? '') || /ON DELETE (?:CASCADE|SET)/.test(text);
    const parents = [traits.references, notes.parent, ...uses.map((key) => catalog.get(key)?.table)];
    return acts && parents.some((parent) => parent?.toLowerCase() === table.name.toLowerCase());
  });
}

export function conditionOf(cells: Cell[], { identifier, literal }: Syntax): string {
  const isNumber = ([{ traits }, value]: Cell): boolean =>
    /^-?\d+$/.test(value) && /^$|int|numeric|decimal/.test(traits.type ?? '');
  return cells
    .map((cell) => `${identifier(cell[0].name)} = ${isNumber(cell) ? cell[1] : literal(cell[1])}`)
    .join(' AND ');
}
