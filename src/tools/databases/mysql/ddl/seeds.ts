import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import type { SchemaObject, TableRows } from '../../../catalog/model.ts';
import { insertsOf } from '../../../catalog/rows.ts';
import { catalog, isBinary, isFloat } from '../catalog/index.ts';
import { KEEP_ZEROS } from '../rows.ts';
import { spell } from './names.ts';

/** An expression for a column's value as SQL, on one line. */
export function literalOf(column: SchemaObject): string {
  const name = syntax.identifier(column.name);
  if (isBinary(column)) return `COALESCE(CONCAT('X''', HEX(CAST(${name} AS BINARY)), ''''), 'NULL')`;
  // A FLOAT is printed with six digits, which may not be enough to get it back.
  const value = isFloat(column)
    ? `IF(CAST(CONCAT(${name}) AS FLOAT) = ${name}, CONCAT(${name}), CONCAT(${name} + 0e0))`
    : name;
  return `REPLACE(REPLACE(QUOTE(CONVERT(${value} USING utf8mb4)), CHAR(10), CONCAT(CHAR(92), 'n')), CHAR(13), CONCAT(CHAR(92), 'r'))`;
}

export async function seeds(session: Session, tables: TableRows[]): Promise<string[]> {
  const inserts = await insertsOf(session, tables, { spell, catalog, literalOf });
  const hasIdZero = ({ columns, rows }: TableRows): boolean =>
    columns.some(({ notes }, at) => notes.automatic && rows.some((row) => row[at] === '0'));
  return tables.some(hasIdZero) ? [KEEP_ZEROS[0], ...inserts, KEEP_ZEROS[1]] : inserts;
}
