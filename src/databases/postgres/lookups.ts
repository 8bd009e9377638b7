import type { Lookups } from '../../catalog/lookups.ts';
import { syntax } from './syntax.ts';

const { literal, identifier } = syntax;

/** A name as `to_regclass` and its kin read it, where keywords need no quotes. */
function path(schema: string | undefined, name: string, signature = ''): string {
  const parts = [schema, name].filter((part) => part !== undefined);
  return literal(
    parts.map((part) => (/^[a-z_][a-z0-9_]*$/.test(part) ? part : identifier(part))).join('.') + signature,
  );
}

const relation = (schema: string | undefined, name = ''): string => `to_regclass(${path(schema, name)})`;

/** These ask pg_catalog, which unlike information_schema hides nothing from a role without privileges. */
export const lookups: Lookups = {
  schema: ({ name }) => `pg_namespace WHERE nspname = ${literal(name)}`,
  extension: ({ name }) => `pg_extension WHERE extname = ${literal(name)}`,
  type: ({ schema, name }) => `pg_type t WHERE oid = to_regtype(${path(schema, name)})`,
  sequence: ({ schema, name }) => `pg_sequence WHERE seqrelid = ${relation(schema, name)}`,
  table: ({ schema, name }) => `pg_class c WHERE oid = ${relation(schema, name)} AND relkind IN ('r', 'p', 'f')`,
  view: ({ schema, name }) => `pg_class c WHERE oid = ${relation(schema, name)} AND relkind IN ('v', 'm')`,
  column: ({ schema, table, name }) =>
    `pg_attribute WHERE attrelid = ${relation(schema, table)} AND attname = ${literal(name)}`,
  constraint: ({ schema, table, name }) =>
    `pg_constraint k WHERE conrelid = ${relation(schema, table)} AND conname = ${literal(name)}`,
  // A concurrent build that failed leaves an index that is not valid.
  index: ({ schema, name }) => `pg_index WHERE indexrelid = ${relation(schema, name)} AND indisvalid`,
  trigger: ({ schema, table, name }) =>
    `pg_trigger g WHERE tgrelid = ${relation(schema, table)} AND tgname = ${literal(name)}`,
  routine({ schema, name }) {
    const [, bare = name, signature] = /^(.*?)(\(.*\))$/s.exec(name) ?? [];
    return `pg_proc p WHERE oid = ${signature ? 'to_regprocedure' : 'to_regproc'}(${path(schema, bare, signature)})`;
  },
};
