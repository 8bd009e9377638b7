import type { Lookups, ObjectName } from '../lookups.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

const inSchema = ({ kind, name }: ObjectName): string =>
  `sqlite_master WHERE type = '${kind}' AND name = ${literal(name)}`;

export const lookups: Lookups = {
  table: inSchema,
  view: inSchema,
  index: inSchema,
  trigger: inSchema,
  column: ({ table = '', name }) => `pragma_table_xinfo(${literal(table)}) WHERE name = ${literal(name)}`,
  // SQLite keeps a constraint's name only in the text of its table.
  constraint: ({ table = '', name }) => `${inSchema({ kind: 'table', name: table })} AND instr(sql, ${literal(name)})`,
};
