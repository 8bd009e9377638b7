import type { CatalogReader } from '../../catalog/driver.ts';
import type { KindQuery, SchemaObject } from '../../catalog/model.ts';
import { lookups, schemaNamedFor } from './lookups.ts';
import { syntax } from './syntax.ts';

/** Leaves out the system's objects, and those that belong to an extension. */
const own = (catalog: string, id: string, namespace: string): string =>
  `${namespace} IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
  AND ${id} NOT IN (SELECT objid FROM pg_depend WHERE classid = '${catalog}'::regclass AND deptype = 'e')`;
const ownRelation = own('pg_class', 'c.oid', 'c.relnamespace');

const schemaOf = (namespace: string): string =>
  `(SELECT nspname FROM pg_namespace WHERE oid = ${namespace} AND nspname IS DISTINCT FROM current_schema())`;
const relation = { schema: schemaOf('c.relnamespace'), name: 'c.relname' };
const inTable = { schema: relation.schema, table: 'c.relname' };

const queries: KindQuery[] = [
  {
    kind: 'schema',
    from: `pg_namespace n WHERE ${own('pg_namespace', 'n.oid', 'n.oid')} AND nspname <> 'public'`,
    name: 'nspname',
    traits: {},
  },
  { kind: 'extension', from: "pg_extension WHERE extname <> 'plpgsql'", name: 'extname', traits: {} },
  {
    kind: 'type',
    from: `pg_type t WHERE ${own('pg_type', 't.oid', 'typnamespace')}
      AND (typtype IN ('e', 'd', 'r') OR typrelid IN (SELECT oid FROM pg_class WHERE relkind = 'c'))`,
    schema: schemaOf('typnamespace'),
    name: 'typname',
    traits: {
      labels: '(SELECT json_agg(enumlabel ORDER BY enumsortorder)::text FROM pg_enum WHERE enumtypid = t.oid)',
      base: 'format_type(nullif(typbasetype, 0), typtypmod)',
      default: 'typdefault',
      required: 'nullif(typnotnull, false)::text',
      checks:
        "(SELECT string_agg(pg_get_constraintdef(oid), ' ' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid)",
      fields: `(SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = typrelid AND NOT attisdropped)`,
    },
    notes: { sql: 'format_type(t.oid, NULL)' },
  },
  {
    kind: 'sequence',
    from: `pg_sequence JOIN pg_class c ON c.oid = seqrelid WHERE ${ownRelation}`,
    ...relation,
    traits: {
      start: 'seqstart::text',
      step: 'seqincrement::text',
      range: "seqmin || ' to ' || seqmax",
      cycles: 'nullif(seqcycle, false)::text',
    },
    notes: {
      implicit:
        "(SELECT min(deptype::text) FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype IN ('a', 'i'))",
    },
  },
  {
    kind: 'table',
    from: `pg_class c WHERE relkind IN ('r', 'p', 'f') AND ${ownRelation}`,
    ...relation,
    traits: {
      partitioning: 'pg_get_partkeydef(c.oid)',
      bounds: 'pg_get_expr(relpartbound, c.oid)',
      parents:
        "(SELECT string_agg(inhparent::regclass::text, ', ' ORDER BY inhseqno) FROM pg_inherits WHERE inhrelid = c.oid)",
      persistence: "nullif(relpersistence::text, 'p')",
      options: "array_to_string(reloptions, ', ')",
      'row security': 'nullif(relrowsecurity, false)::text',
      policies: `(SELECT string_agg(concat_ws(' ', polname, polcmd, pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid)), '; ' ORDER BY polname) FROM pg_policy WHERE polrelid = c.oid)`,
      rules: "(SELECT string_agg(pg_get_ruledef(oid), ' ' ORDER BY rulename) FROM pg_rewrite WHERE ev_class = c.oid)",
      comment: "obj_description(c.oid, 'pg_class')",
    },
    notes: { storage: 'relfilenode', remote: "nullif(relkind = 'f', false)" },
  },
  {
    kind: 'view',
    from: `pg_class c WHERE relkind IN ('v', 'm') AND ${ownRelation}`,
    ...relation,
    traits: {
      definition: 'pg_get_viewdef(c.oid)',
      materialized: "nullif(relkind = 'm', false)::text",
      options: "array_to_string(reloptions, ', ')",
    },
  },
  {
    kind: 'column',
    from: `pg_attribute JOIN pg_class c ON c.oid = attrelid
      WHERE attnum > 0 AND NOT attisdropped AND relkind IN ('r', 'p', 'f', 'v', 'm') AND ${ownRelation}`,
    ...inTable,
    name: 'attname',
    traits: {
      type: 'format_type(atttypid, atttypmod)',
      nullable: '(NOT attnotnull)::text',
      default: '(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum)',
      generated: 'attgenerated::text || attidentity::text',
      collation: "(SELECT collname FROM pg_collation WHERE oid = attcollation AND collname <> 'default')",
      comment: 'col_description(attrelid, attnum)',
    },
    notes: {
      position: 'attnum',
      builtin: 'nullif(atttypid < 16384, false)',
      implicit: 'nullif(NOT attislocal, false)',
      computed: "nullif(attgenerated <> '' OR attidentity = 'a', false)",
      automatic: "nullif(attidentity <> '', false)",
    },
  },
  {
    kind: 'constraint',
    from: `pg_constraint k JOIN pg_class c ON c.oid = conrelid WHERE contype NOT IN ('n', 't') AND ${ownRelation}`,
    ...inTable,
    name: 'conname',
    traits: { definition: 'pg_get_constraintdef(k.oid)' },
    notes: {
      implicit: 'nullif(NOT conislocal OR conparentid <> 0, false)',
      columns: `(SELECT json_agg(attname ORDER BY array_position(conkey, attnum)) FROM pg_attribute
        WHERE contype = 'p' AND attrelid = conrelid AND attnum = ANY (conkey))`,
    },
  },
  {
    kind: 'index',
    from: `pg_index JOIN pg_class c ON c.oid = indrelid JOIN pg_class i ON i.oid = indexrelid WHERE ${ownRelation}
      AND indexrelid NOT IN (SELECT conindid FROM pg_constraint WHERE contype IN ('p', 'u', 'x'))`,
    ...inTable,
    name: 'i.relname',
    traits: { definition: 'pg_get_indexdef(indexrelid)', invalid: 'nullif(NOT indisvalid, false)::text' },
    notes: { implicit: 'nullif(i.relispartition, false)' },
  },
  {
    kind: 'routine',
    from: `pg_proc p WHERE ${own('pg_proc', 'p.oid', 'pronamespace')}`,
    schema: schemaOf('pronamespace'),
    name: "proname || '(' || oidvectortypes(proargtypes) || ')'",
    traits: {
      definition: "CASE WHEN prokind <> 'a' THEN pg_get_functiondef(p.oid) END",
    },
    notes: { sql: 'p.oid::regprocedure' },
  },
  {
    kind: 'trigger',
    from: `pg_trigger g JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND ${ownRelation}`,
    ...inTable,
    name: 'tgname',
    traits: { definition: 'pg_get_triggerdef(g.oid)', enabled: "nullif(tgenabled::text, 'O')" },
  },
];

/** The name of a user's type is printed with or without its schema, as the search path has it. */
function factsOf({ kind, traits, notes }: SchemaObject): string[] {
  const labels: string[] = JSON.parse(traits.labels ?? '[]');
  if (kind !== 'column')
    return labels.map((label) => `oid IN (SELECT enumtypid FROM pg_enum WHERE enumlabel = ${syntax.literal(label)})`);
  const type = notes.builtin ? [`format_type(atttypid, atttypmod) = ${syntax.literal(traits.type ?? '')}`] : [];
  return [...type, traits.nullable === 'true' ? 'NOT attnotnull' : 'attnotnull'];
}

export const catalog: CatalogReader = {
  lookups,
  factsOf,
  schemaNamedFor,
  queries: () => queries,
  jsonArray: (expressions) => `to_json(ARRAY[${expressions.map((each) => `(${each})::text`).join(', ')}]::text[])`,
  textOf: ({ name }) => syntax.identifier(name),
  position: 'strpos',
};
