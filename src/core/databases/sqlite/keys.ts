import type { Keys } from '../../client/keys.ts';
import { partOf } from '../../sql/cursor.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

export const keys: Keys = {
  inspect({ table, column }) {
    const [name, key] = [literal(partOf(table) ?? ''), literal(partOf(column) ?? '')];
    return `SELECT CASE WHEN NOT EXISTS (SELECT 1 FROM pragma_table_xinfo(${name})) THEN 'none'
  WHEN NOT EXISTS (SELECT 1 FROM pragma_table_xinfo(${name}) WHERE name = ${key} COLLATE NOCASE)
    THEN iif(lower(${key}) = 'rowid', 'any', 'none')
  WHEN (SELECT count(*) = 1 AND name = ${key} COLLATE NOCASE FROM pragma_table_xinfo(${name}) WHERE pk) THEN 'any'
  WHEN EXISTS (SELECT 1 FROM pragma_index_list(${name}) i WHERE "unique" AND NOT partial
    AND (SELECT count(*) = 1 AND name = ${key} COLLATE NOCASE FROM pragma_index_info(i.name))) THEN 'any'
  ELSE 'not unique' END;\n`;
  },
  // Each value has a type of its own.
  kinds: {
    any: (value) => `CASE typeof(${value}) WHEN 'text' THEN 't' || hex(CAST(${value} AS blob))
  WHEN 'blob' THEN 'b' || hex(${value}) ELSE 'n' || quote(${value}) END`,
  },
  // A CAST would give it an affinity.
  text: ["(X'", '', "' || '')"],
};
