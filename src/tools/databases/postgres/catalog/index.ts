import { listOf, type ObjectName, requireCount } from '../../../../core/databases/lookups.ts';
import { lacks, relationNamed, schemaNamedFor } from '../../../../core/databases/postgres/lookups.ts';
import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { CatalogReader } from '../../../catalog/driver.ts';
import type { KindQuery, SchemaObject } from '../../../catalog/model.ts';
import { accessQueries, privilegesOf } from './access.ts';
import { canonical } from './canonical.ts';
import { readPrepared } from './prepared.ts';
import { rareObjects } from './rare-objects.ts';
import { addressOf, collationNamed, commentOn, FIRST_USER_OID, inTable, own, ownRelation, schemaOf } from './scope.ts';

const relation = { schema: inTable.schema, name: 'c.relname' };
const RULES =
  "(SELECT string_agg(pg_get_ruledef(oid) || ev_enabled::text, ' ' ORDER BY rulename) FROM pg_rewrite WHERE ev_class = c.oid AND rulename <> '_RETURN')";
const sorted = (array: string): string => `(SELECT string_agg(each, ', ' ORDER BY each) FROM unnest(${array}) each)`;
/** How a table or a materialized view is stored. */
const STORAGE = {
  'access method': "(SELECT amname FROM pg_am WHERE oid = c.relam AND amname <> 'heap')",
  tablespace: '(SELECT spcname FROM pg_tablespace WHERE oid = c.reltablespace)',
  'toast options': `(SELECT ${sorted('t.reloptions')} FROM pg_class t WHERE t.oid = c.reltoastrelid)`,
  'clustered on': '(SELECT min(indexrelid::regclass::text) FROM pg_index WHERE indrelid = c.oid AND indisclustered)',
};

/** `NOT NULL ... NOT VALID` counts as a constraint on a column that may hold NULL. */
const OPEN_NOT_NULLS = "SELECT conrelid, conkey[1] FROM pg_constraint WHERE contype = 'n' AND NOT convalidated";
/** A foreign key has one for each partition of the table that it refers to, and those come and go. */
const IS_FOR_A_PARTITION =
  'EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = k.conrelid)';
const keeper = (owner: string): { keeper: string } => ({ keeper: `nullif(pg_get_userbyid(${owner}), current_user)` });

const queriesFor = (version: number): KindQuery[] => [
  {
    kind: 'schema',
    from: `pg_namespace n WHERE ${own('pg_namespace', 'n.oid', 'n.oid')} AND nspname <> 'public'`,
    name: 'nspname',
    traits: commentOn('n.oid', 'pg_namespace'),
    notes: addressOf('pg_namespace', 'n.oid'),
  },
  {
    kind: 'extension',
    from: "pg_extension WHERE extname <> 'plpgsql'",
    name: 'extname',
    traits: { schema: 'extnamespace::regnamespace' },
    notes: {
      ...addressOf('pg_extension', 'oid'),
      here: 'nullif(extnamespace::regnamespace::text = quote_ident(current_schema), false)',
    },
  },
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
      ...commentOn('t.oid', 'pg_type'),
      collation: collationNamed('typcollation'),
      'names of checks':
        "(SELECT string_agg(conname, ', ' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid AND contype = 'c')",
      range:
        "(SELECT concat_ws(' ', rngsubtype::regtype, rngcanonical, rngsubdiff) FROM pg_range WHERE rngtypid = t.oid)",
    },
    notes: { ...addressOf('pg_type', 't.oid'), sql: 'format_type(t.oid, NULL)', variety: 'typtype' },
  },
  {
    kind: 'sequence',
    from: `pg_sequence JOIN pg_class c ON c.oid = seqrelid WHERE ${ownRelation}`,
    ...relation,
    owner: `coalesce((SELECT min(t.relname::text) FROM pg_depend JOIN pg_class t ON t.oid = refobjid
      WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype IN ('a', 'i')), c.relname)`,
    traits: {
      start: 'seqstart::text',
      step: 'seqincrement::text',
      range: "seqmin || ' to ' || seqmax",
      cycles: 'nullif(seqcycle, false)::text',
      ...commentOn('c.oid', 'pg_class'),
      type: 'format_type(seqtypid, NULL)',
      cache: 'seqcache',
      persistence: "nullif(relpersistence::text, 'p')",
      'owned by': `(SELECT min(refobjid::regclass || '.' || attname) FROM pg_depend JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
        WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'a')`,
    },
    notes: {
      ...addressOf('pg_class', 'c.oid'),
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
      options: sorted('c.reloptions'),
      'row security': 'nullif(relrowsecurity, false)::text',
      ...commentOn('c.oid', 'pg_class'),
      ...STORAGE,
      rules: RULES,
      'forced row security': 'nullif(relforcerowsecurity, false)',
      'replica identity': `CASE relreplident WHEN 'f' THEN 'FULL' WHEN 'n' THEN CASE WHEN relkind <> 'f' THEN 'NOTHING' END
        WHEN 'i' THEN (SELECT 'USING INDEX ' || min(indexrelid::regclass::text) FROM pg_index WHERE indrelid = c.oid AND indisreplident) END`,
      type: 'nullif(reloftype, 0)::regtype',
      server: `(SELECT concat_ws(' ', srvname, ${sorted('ftoptions')}) FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = c.oid)`,
    },
    notes: {
      ...addressOf('pg_class', 'c.oid'),
      owner: 'pg_get_userbyid(relowner)',
      remote: "nullif(relkind = 'f', false)",
    },
  },
  {
    kind: 'view',
    from: `pg_class c WHERE relkind IN ('v', 'm') AND ${ownRelation}`,
    ...relation,
    traits: {
      definition: 'pg_get_viewdef(c.oid)',
      materialized: "nullif(relkind = 'm', false)::text",
      options: sorted('c.reloptions'),
      ...STORAGE,
      ...commentOn('c.oid', 'pg_class'),
      rules: RULES,
    },
    notes: {
      owner: 'pg_get_userbyid(relowner)',
      ...keeper('relowner'),
      ...addressOf('pg_class', 'c.oid'),
      shape:
        "(SELECT string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod)), ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0)",
    },
  },
  {
    kind: 'column',
    from: `pg_attribute JOIN pg_class c ON c.oid = attrelid
      WHERE attrelid >= ${FIRST_USER_OID} AND attnum > 0 AND NOT attisdropped AND relkind IN ('r', 'p', 'f', 'v', 'm') AND ${ownRelation}`,
    ...inTable,
    name: 'attname',
    traits: {
      type: 'format_type(atttypid, atttypmod)',
      nullable:
        version >= 180000
          ? `(NOT attnotnull OR (attrelid, attnum) IN (${OPEN_NOT_NULLS}))::text`
          : '(NOT attnotnull)::text',
      default: '(SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = attrelid AND adnum = attnum)',
      generated: 'attgenerated::text || attidentity::text',
      collation: collationNamed('attcollation'),
      ...commentOn('attrelid', 'pg_class', 'attnum'),
      storage: 'nullif(attstorage, (SELECT typstorage FROM pg_type WHERE oid = atttypid))',
      compression: version >= 140000 ? 'attcompression' : 'NULL',
      statistics: 'nullif(attstattarget, -1)',
      options: sorted('attoptions || attfdwoptions'),
    },
    notes: {
      ...addressOf('pg_class', 'c.oid', 'attnum'),
      position: 'attnum',
      builtin: 'nullif(atttypid < 16384, false)',
      implicit: 'nullif(NOT attislocal, false)',
      computed: "nullif(attgenerated <> '' OR attidentity = 'a', false)",
      automatic: "nullif(attidentity <> '', false)",
    },
  },
  {
    kind: 'constraint',
    from: `pg_constraint k JOIN pg_class c ON c.oid = conrelid WHERE contype <> 't' AND NOT (contype = 'n' AND convalidated)
      AND ${ownRelation} AND (conparentid = 0 OR NOT ${IS_FOR_A_PARTITION})`,
    ...inTable,
    name: 'conname',
    traits: {
      definition: 'pg_get_constraintdef(k.oid)',
      ...commentOn('k.oid', 'pg_constraint'),
      options: `(SELECT ${sorted('reloptions')} FROM pg_class WHERE oid = conindid AND contype <> 'f')`,
    },
    notes: {
      ...addressOf('pg_constraint', 'k.oid'),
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
    traits: {
      definition: 'pg_get_indexdef(indexrelid)',
      invalid: 'nullif(NOT indisvalid, false)::text',
      ...commentOn('i.oid', 'pg_class'),
      tablespace: '(SELECT spcname FROM pg_tablespace WHERE oid = i.reltablespace)',
      statistics:
        "(SELECT string_agg(attnum || ' ' || attstattarget, ', ' ORDER BY attnum) FROM pg_attribute WHERE attrelid = i.oid AND attstattarget >= 0)",
    },
    notes: { ...addressOf('pg_class', 'i.oid'), implicit: 'nullif(i.relispartition, false)' },
  },
  {
    kind: 'routine',
    from: `pg_proc p WHERE ${own('pg_proc', 'p.oid', 'pronamespace')}`,
    schema: schemaOf('pronamespace'),
    name: "proname || '(' || oidvectortypes(proargtypes) || ')'",
    traits: {
      definition: "CASE WHEN prokind <> 'a' THEN pg_get_functiondef(p.oid) END",
      ...commentOn('p.oid', 'pg_proc'),
      aggregate: `(SELECT concat_ws(' ', aggtransfn, aggtranstype::regtype, agginitval, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn,
        aggmfinalfn, aggminitval, aggsortop::regoperator, proparallel) FROM pg_aggregate WHERE aggfnoid = p.oid)`,
    },
    notes: { ...addressOf('pg_proc', 'p.oid'), sql: 'p.oid::regprocedure', variety: 'prokind', ...keeper('proowner') },
  },
  {
    kind: 'trigger',
    from: `pg_trigger g JOIN pg_class c ON c.oid = tgrelid WHERE NOT tgisinternal AND ${ownRelation}`,
    ...inTable,
    name: 'tgname',
    traits: {
      definition: 'pg_get_triggerdef(g.oid)',
      enabled: "nullif(tgenabled::text, 'O')",
      ...commentOn('g.oid', 'pg_trigger'),
    },
    notes: {
      ...addressOf('pg_trigger', 'g.oid'),
      implicit: version >= 130000 ? 'nullif(tgparentid <> 0, false)' : 'NULL',
    },
  },
];

/** The name of a user's type is printed with or without its schema, as the search path has it. */
function factsOf(object: SchemaObject): string[] {
  const { kind, traits, notes } = object;
  if (kind === 'table')
    return [traits['row security'] && 'relrowsecurity', traits['forced row security'] && 'relforcerowsecurity'].flatMap(
      (fact) => fact ?? [],
    );
  if (kind === 'grant') {
    // What ALL brings beyond these differs between versions.
    const main = privilegesOf(object).flatMap((each) => /^(?:SELECT|INSERT|UPDATE|DELETE|USAGE)/.exec(each) ?? []);
    return main.map((privilege) => `privilege_type = '${privilege}'`);
  }
  if (kind === 'constraint') return traits.definition?.endsWith(' NOT VALID') ? [] : ['convalidated'];
  const labels: string[] = JSON.parse(traits.labels ?? '[]');
  if (kind !== 'column')
    return labels.map((label) => `oid IN (SELECT enumtypid FROM pg_enum WHERE enumlabel = ${syntax.literal(label)})`);
  const type = notes.builtin ? [`format_type(atttypid, atttypmod) = ${syntax.literal(traits.type ?? '')}`] : [];
  return [...type, traits.nullable === 'true' ? 'NOT attnotnull' : 'attnotnull'];
}

function requireColumns({ schema, name }: ObjectName, columns: SchemaObject[]): string | undefined {
  const items = columns.flatMap(({ name, traits, notes }) =>
    notes.builtin ? syntax.literal(`${name} ${traits.type}`) : [],
  );
  const source = `pg_attribute WHERE attrelid = ${relationNamed(schema, name)}
    AND attname || ' ' || format_type(atttypid, atttypmod) IN ${listOf(items)}`;
  return items.length > 0 ? requireCount(items.length, source) : undefined;
}

export const catalog: CatalogReader = {
  lacks,
  factsOf,
  requireColumns,
  schemaNamedFor,
  readPrepared,
  queries: (info) =>
    [...queriesFor(Number(info.version)), ...accessQueries, rareObjects(info)].map((query) => ({
      ...query,
      canonical,
    })),
  jsonArray: (expressions) => `to_json(ARRAY[${expressions.map((each) => `(${each})::text`).join(', ')}]::text[])`,
  textOf: ({ name }) => syntax.identifier(name),
};
