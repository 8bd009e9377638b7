import type { Lookups } from '../lookups.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

/** Without `DATABASE()`, an object of another database on the same server would do. */
const ofTable = (view: string, table = ''): string =>
  `information_schema.${view} WHERE table_schema = DATABASE() AND table_name = ${literal(table)}`;

export const lookups: Lookups = {
  sequence: ({ name }) => `${ofTable('tables', name)} AND table_type = 'SEQUENCE'`,
  table: ({ name }) => `${ofTable('tables', name)} AND table_type <> 'VIEW'`,
  view: ({ name }) => ofTable('views', name),
  column: ({ table, name }) => `${ofTable('columns', table)} AND column_name = ${literal(name)}`,
  constraint: ({ table, name }) => `${ofTable('table_constraints', table)} AND constraint_name = ${literal(name)}`,
  index: ({ table, name }) => `${ofTable('statistics', table)} AND index_name = ${literal(name)}`,
  trigger: ({ name }) =>
    `information_schema.triggers WHERE trigger_schema = DATABASE() AND trigger_name = ${literal(name)}`,
  event: ({ name }) => `information_schema.events WHERE event_schema = DATABASE() AND event_name = ${literal(name)}`,
  routine: ({ name }) =>
    `information_schema.routines WHERE routine_schema = DATABASE() AND routine_name = ${literal(name)}`,
};
