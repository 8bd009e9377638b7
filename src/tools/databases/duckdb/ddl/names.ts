import { syntax } from '../../../../core/databases/duckdb/syntax.ts';
import type { ObjectName } from '../../../../core/databases/lookups.ts';
import { speller } from '../../../../core/sql/spelling.ts';

const RESERVED = `all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by case cast check collate
  collation column columns concurrently constraint create cross default deferrable desc describe distinct do else end except false
  fetch for foreign freeze from full generated glob grant group having ilike in initially inner intersect into is isnull join lambda
  lateral leading left like limit map natural not notnull null offset on only or order outer overlaps pivot pivot_longer pivot_wider
  placing positional primary qualify references returning right select semi show similar some struct summarize symmetric table
  tablesample then to trailing true try_cast union unique unpack unpivot using variadic verbose when where window with`;

export const spell = speller(/^[a-z_][a-z0-9_]*$/i, RESERVED, (name) => syntax.identifier(name));

export function nameOf({ schema, name }: Pick<ObjectName, 'schema' | 'name'>): string {
  return (schema ? `${spell(schema)}.` : '') + spell(name);
}
