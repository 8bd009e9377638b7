// What is written to a MyISAM table, or to any other without transactions, no rollback takes back.

import { partOf } from '../../sql/cursor.ts';
import { changesNothing } from '../../sql/half-way.ts';
import { wordsOf } from '../../sql/mentions.ts';
import type { Group } from '../../sql/statement.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/**
 * A condition that holds if the section names a table without transactions; or a view, a table with a trigger or a
 * routine, and one of those may name such a table. A definition that the account may not read may name any.
 * Empty if the section changes no row.
 */
export function mayEscapeRollback({ statements: all, text }: Group): string {
  const statements = all.filter((each) => !each.changesSchema && !changesNothing(each));
  if (statements.length === 0) return '';
  const listOf = (words: string[]): string => [...new Set(words)].map(literal).join(', ');
  const isIndirect = statements.some(({ kind }) => kind === 'opaque');
  const names = listOf(isIndirect ? wordsOf(text) : statements.flatMap((each) => each.names));
  // Of an INSERT only the head is among the names.
  const called = listOf([
    '',
    ...Array.from(text.matchAll(/(?<![\w$])([\w$]+)`?\s?\(/g), ([, name = '']) => name.toLowerCase()),
  ]);
  const schemas = statements.flatMap(({ tablesUsed }) => tablesUsed.flatMap((table) => partOf(table, -2) ?? []));
  const inSchemas = (column: string): string =>
    schemas.length > 0 ? `${column} IN (DATABASE(), ${listOf(schemas)})` : `${column} = DATABASE()`;
  const withoutTransactions = `information_schema.tables WHERE ${inSchemas('table_schema')}
    AND engine IN (SELECT engine FROM information_schema.engines WHERE transactions <> 'YES')`;
  const [views, triggers, routines] = [
    `information_schema.views WHERE ${inSchemas('table_schema')}`,
    `information_schema.triggers WHERE ${inSchemas('event_object_schema')}`,
    `information_schema.routines WHERE ${inSchemas('routine_schema')}`,
  ];
  return `EXISTS (SELECT 1 FROM ${withoutTransactions} AND LOWER(table_name) IN (${names}))
OR IF(EXISTS (SELECT 1 FROM ${views} AND LOWER(table_name) IN (${names}))
  OR EXISTS (SELECT 1 FROM ${triggers} AND LOWER(event_object_table) IN (${names}))
  OR EXISTS (SELECT 1 FROM ${routines} AND LOWER(routine_name) IN (${isIndirect ? names : called})),
  EXISTS (SELECT 1 FROM (SELECT LOWER(table_name) AS name FROM ${withoutTransactions}) kept, (
    SELECT CAST(LOWER(view_definition) AS BINARY) AS body FROM ${views}
    UNION ALL SELECT CAST(LOWER(action_statement) AS BINARY) FROM ${triggers}
    UNION ALL SELECT CAST(LOWER(routine_definition) AS BINARY) FROM ${routines}) code
  WHERE COALESCE(LENGTH(body), 0) = 0 OR LOCATE(CAST(name AS BINARY), body)), 0)`;
}
