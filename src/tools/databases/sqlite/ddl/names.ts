import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import { speller } from '../../../../core/sql/spelling.ts';
import type { SchemaObject } from '../../../catalog/model.ts';

const RESERVED = `add all alter and as autoincrement between case cast check collate commit constraint create cross current_date
  current_time current_timestamp default deferrable delete distinct drop else escape except exists false filter foreign from
  full group having if in index indexed inner insert intersect into is isnull join left limit natural not nothing notnull
  null on or order outer over primary raise references returning right select set table then to transaction true union
  unique update using values when where window with`;

export const spell = speller(/^[a-z_][a-z0-9_]*$/i, RESERVED, (name) => syntax.identifier(name));

/** The name by which a table's row ids can be read and written, if it has any. */
export function rowIdOf({ traits }: SchemaObject, columns: SchemaObject[]): string | undefined {
  const isOtherModule = traits.definition && !/\bUSING\s+fts/i.test(traits.definition);
  if (traits['without rowid'] || isOtherModule) return undefined;
  return ['rowid', '_rowid_', 'oid'].find((name) => !columns.some((column) => column.name.toLowerCase() === name));
}
