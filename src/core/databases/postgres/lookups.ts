import type { Written } from '../../project/section.ts';
import { namedEffects } from '../../sql/description.ts';
import type { Effect } from '../../sql/effect.ts';
import type { Lookups, ObjectName } from '../lookups.ts';
import { firstOfPath, syntax, unquoted } from './syntax.ts';

const { literal, identifier } = syntax;

export const spellName = (name: string): string => (/^[a-z_][a-z0-9_]*$/.test(name) ? name : identifier(name));

/** A name as `to_regclass` and its kin read it. Without a schema they would go on along the search path. */
function path(schema: string | undefined, name: string, signature = ''): string {
  const rest = `.${spellName(name)}${signature}`;
  return schema === undefined ? `quote_ident(current_schema) || ${literal(rest)}` : literal(spellName(schema) + rest);
}

export const relationNamed = (schema: string | undefined, name = ''): string => `to_regclass(${path(schema, name)})`;

/** The lookups ask pg_catalog, which unlike information_schema hides nothing from a role without privileges. */
export const lookups: Lookups = {
  schema: ({ name }) => `pg_namespace WHERE nspname = ${literal(name)}`,
  extension: ({ name }) => `pg_extension WHERE extname = ${literal(name)}`,
  type: ({ schema, name }) => `pg_type t WHERE oid = to_regtype(${path(schema, name)})`,
  sequence: ({ schema, name }) => `pg_sequence WHERE seqrelid = ${relationNamed(schema, name)}`,
  table: ({ schema, name }) => `pg_class c WHERE oid = ${relationNamed(schema, name)} AND relkind IN ('r', 'p', 'f')`,
  view: ({ schema, name }) => `pg_class c WHERE oid = ${relationNamed(schema, name)} AND relkind IN ('v', 'm')`,
  column: ({ schema, table, name }) =>
    `pg_attribute WHERE attrelid = ${relationNamed(schema, table)} AND attname = ${literal(name)}`,
  constraint: ({ schema, table, name }) =>
    `pg_constraint k WHERE conrelid = ${relationNamed(schema, table)} AND conname = ${literal(name)}`,
  // A concurrent build that failed leaves an index that is not valid.
  index: ({ schema, name }) => `pg_index WHERE indexrelid = ${relationNamed(schema, name)} AND indisvalid`,
  trigger: ({ schema, table, name }) =>
    `pg_trigger g WHERE tgrelid = ${relationNamed(schema, table)} AND tgname = ${literal(name)}`,
  policy: ({ schema, table, name }) =>
    `pg_policy WHERE polrelid = ${relationNamed(schema, table)} AND polname = ${literal(name)}`,
  routine({ schema, name }) {
    const [, bare = name, signature] = /^(.*?)(\(.*\))$/s.exec(name) ?? [];
    return `pg_proc p WHERE oid = ${signature ? 'to_regprocedure' : 'to_regproc'}(${path(schema, bare, signature)})`;
  },
};

export function lacks({ kind, schema, name }: ObjectName): string | undefined {
  if (kind === 'type') return `to_regtype(${path(schema, name)}) IS NULL`;
  if (kind === 'routine')
    return `${lookups.routine?.({ kind, schema, name }).replace('pg_proc p WHERE oid = ', '')} IS NULL`;
  return /table|view|index|sequence/.test(kind) ? `${relationNamed(schema, name)} IS NULL` : undefined;
}

const OUTSIDE_SCHEMAS = /^(?:schema|extension|role|user|database|tablespace|publication|subscription)$/;

/** What a Deploy does inside schemas, each with the schema that it names for that, if it does. */
export function placedEffects({ text, statements }: Written): (Effect & { schema?: string })[] {
  if (!/\.|search_path/i.test(text)) return [];
  let current: string | undefined;
  return statements.flatMap((statement) => {
    const { does } = statement;
    if (does.kind === 'session' && does.setsSearchPath) current = firstOfPath(text, statement);
    if ('isTemporary' in does && does.isTemporary) return [];
    return namedEffects(does).flatMap((effect) => {
      const written = (effect.table ?? effect.object).written.at(-2);
      const schema = written ? unquoted(written) : current;
      return OUTSIDE_SCHEMAS.test(effect.type) || schema === 'pg_temp' ? [] : { ...effect, schema };
    });
  });
}

export function schemaNamedFor(deploy: Written, { table, name }: ObjectName): string | undefined {
  const names = [table, name.replace(/\(.*/s, '')].map((each) => each?.toLowerCase() ?? null);
  const isAbout = (effect: Effect): boolean =>
    [effect.table, effect.object, effect.newName].some((each) => each && names.includes(each.name));
  return placedEffects(deploy).findLast(isAbout)?.schema;
}
