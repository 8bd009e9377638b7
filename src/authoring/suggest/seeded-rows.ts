import type { Row, SchemaObject, TableRows } from '../../catalog/model.ts';
import { pathOf } from '../../catalog/names.ts';
import { rowsOnlyIn } from '../../catalog/rows.ts';
import type { Snapshot } from '../../catalog/scratch.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import type { Syntax } from '../../sql/syntax.ts';
import { escapeRegExp } from '../../sql/text.ts';

type Cell = [column: SchemaObject, value: string];

const NOT_COMPARABLE = /json|xml|float|double|real|blob|binary|bytea|point|geom|^bit/;
const MOST_CELLS = 3;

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
 * Values that tell a row from all in `other`. Only those that the Deploy spells out will do: the rest may be
 * counters or clocks, which come out otherwise in another database.
 */
export function identify({ table, columns }: TableRows, row: Row, text: string, other: Snapshot): Cell[] | undefined {
  const words = new Set(wordsOf(text.slice(0, 100_000)));
  const spelled = ([column, value]: Cell): boolean => {
    const counts = column.notes.automatic || column.traits.default?.startsWith('nextval');
    if (
      !value ||
      value.length > 80 ||
      NOT_COMPARABLE.test(column.traits.type ?? '') ||
      (counts && !mentions(words, column.name))
    )
      return false;
    return new RegExp(`(?<![\\w.])${escapeRegExp(value).replaceAll("'", "['\\\\]?'")}(?![\\w.])`).test(text);
  };
  const cells = columns
    .map((column, at): Cell => [column, row[at] ?? ''])
    .sort(([a], [b]) => Number(a.notes.position) - Number(b.notes.position))
    .filter(spelled);
  const rival = other.contents.get(pathOf(table));
  const few = cells.slice(0, MOST_CELLS - 1);
  return [few, ...cells.slice(MOST_CELLS - 1).map((cell) => [...few, cell]), cells].find(
    (each) => each.length > 0 && !matches(rival, each),
  );
}

export function conditionOf(cells: Cell[], { identifier, literal }: Syntax): string {
  const isNumber = ([{ traits }, value]: Cell): boolean =>
    /^-?\d+$/.test(value) && /^$|int|numeric|decimal/.test(traits.type ?? '');
  return cells
    .map((cell) => `${identifier(cell[0].name)} = ${isNumber(cell) ? cell[1] : literal(cell[1])}`)
    .join(' AND ');
}

function matches(table: TableRows | undefined, cells: Cell[]): boolean {
  const places = cells.map(([{ name }]) => table?.columns.findIndex((column) => column.name === name) ?? -1);
  return !!table?.rows.some((row) => cells.every(([, value], at) => row[places[at] ?? -1] === value));
}
