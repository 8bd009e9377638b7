import type { Keys } from '../../client/keys.ts';
import { type Name, partOf } from '../../sql/cursor.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/** A condition on a view of information_schema. */
export function aboutTable(table: Name): string {
  const schema = partOf(table, -2);
  return `table_schema = ${schema ? literal(schema) : 'DATABASE()'} AND table_name = ${literal(partOf(table) ?? '')}`;
}

/** Other types sort in one way and compare in another, or have values that their text does not tell apart. */
export const keys: Keys = {
  inspect: ({ table, column }) => `SELECT COALESCE((SELECT CASE
    WHEN NOT EXISTS (SELECT 1 FROM information_schema.statistics WHERE ${aboutTable(table)} AND non_unique = 0
      GROUP BY index_name HAVING COUNT(*) = 1 AND LOWER(MAX(column_name)) = ${literal(column.name)}) THEN 'not unique'
    WHEN data_type IN ('tinyint', 'smallint', 'mediumint', 'int', 'bigint', 'decimal') THEN 'number'
    WHEN data_type IN ('char', 'varchar', 'uuid', 'date', 'datetime') THEN 'letters'
    WHEN data_type IN ('binary', 'varbinary') THEN 'bytes' ELSE data_type END
  FROM information_schema.columns WHERE ${aboutTable(table)} AND LOWER(column_name) = ${literal(column.name)}), 'none');\n`,
  kinds: {
    number: (value) => `CONCAT('n', ${value})`,
    letters: (value) => `CONCAT('t', HEX(CONVERT(${value} USING utf8mb4)))`,
    bytes: (value) => `CONCAT('b', HEX(${value}))`,
  },
  text: ["_utf8mb4 X'", '', "'"],
};
