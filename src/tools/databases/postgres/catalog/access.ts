import { addressOf, commentOn, FIRST_USER_OID } from './scope.ts';

// Who may do what: policies and grants. Owners are left out, since they rightly differ between environments.

import { relationNamed, spellName } from '../../../../core/databases/postgres/lookups.ts';
import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { KindQuery, SchemaObject } from '../../../catalog/model.ts';
import { inTable, own, ownRelation } from './scope.ts';

const { literal } = syntax;

const roleName = (id: string): string => `CASE ${id} WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(${id})::text END`;

/** Everything that has privileges: how GRANT names it, how we do, its table if it has one, its usual list, and its address. */
const SECURED = `SELECT CASE relkind WHEN 'S' THEN 'SEQUENCE ' ELSE '' END || c.oid::regclass AS target, '' AS label, c.oid AS relation,
  relowner AS owner, relacl AS acl, acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner) AS usual,
  'pg_class ' || c.oid || ' 0' AS secures
  FROM pg_class c WHERE relacl IS NOT NULL AND ${own('pg_class', 'c.oid', 'relnamespace')}
UNION ALL SELECT format('(%I) ON %s', attname, attrelid::regclass), ' for column ' || attname, c.oid, relowner, attacl, NULL,
  'pg_class ' || c.oid || ' ' || attnum
  FROM pg_attribute JOIN pg_class c ON c.oid = attrelid
  WHERE attrelid >= ${FIRST_USER_OID} AND attacl IS NOT NULL AND NOT attisdropped AND ${own('pg_class', 'c.oid', 'relnamespace')}
UNION ALL SELECT 'ROUTINE ' || oid::regprocedure, ' on routine ' || oid::regprocedure, NULL, proowner, proacl, acldefault('f', proowner),
  'pg_proc ' || oid || ' 0'
  FROM pg_proc p WHERE proacl IS NOT NULL AND ${own('pg_proc', 'p.oid', 'pronamespace')}
UNION ALL SELECT 'TYPE ' || oid::regtype, ' on type ' || oid::regtype, NULL, typowner, typacl, acldefault('T', typowner),
  'pg_type ' || oid || ' 0'
  FROM pg_type t WHERE typacl IS NOT NULL AND ${own('pg_type', 't.oid', 'typnamespace')}
UNION ALL SELECT 'SCHEMA ' || quote_ident(nspname), ' on schema ' || nspname, NULL, nspowner, nspacl,
  acldefault('n', nspowner) || CASE nspname WHEN 'public' THEN ARRAY[makeaclitem(0, nspowner, 'USAGE', false)] END,
  'pg_namespace ' || oid || ' 0'
  FROM pg_namespace n WHERE nspacl IS NOT NULL AND ${own('pg_namespace', 'n.oid', 'n.oid')}
UNION ALL SELECT NULL, ' on new ' || CASE defaclobjtype WHEN 'r' THEN 'tables' WHEN 'S' THEN 'sequences' WHEN 'f' THEN 'routines'
    WHEN 'T' THEN 'types' WHEN 'n' THEN 'schemas' ELSE 'objects' END || coalesce(' in ' || nullif(defaclnamespace, 0)::regnamespace, ''),
  NULL, defaclrole, defaclacl,
  CASE defaclnamespace WHEN 0 THEN acldefault(replace(defaclobjtype::text, 'S', 's')::"char", defaclrole) END, NULL FROM pg_default_acl`;

const listOf = (rows: string): string =>
  `string_agg(DISTINCT privilege_type || CASE WHEN is_grantable THEN '*' ELSE '' END, ', ') FILTER (WHERE ${rows})`;

/** Only where a role has other privileges than on a new object. A star stands for the grant option. */
const GRANTS = `(${SECURED}) o LEFT JOIN pg_class c ON c.oid = relation, LATERAL (
  SELECT grantee, ${listOf('is_held')} AS held, ${listOf('NOT is_held')} AS usually
  FROM (SELECT true AS is_held, * FROM aclexplode(nullif(acl, '{}')) UNION ALL SELECT false, * FROM aclexplode(usual)) items
  GROUP BY grantee) g WHERE held IS DISTINCT FROM usually`;

export const accessQueries: KindQuery[] = [
  {
    kind: 'policy',
    from: `pg_policy p JOIN pg_class c ON c.oid = polrelid WHERE ${ownRelation}`,
    ...inTable,
    name: 'polname',
    traits: {
      command:
        "CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END",
      kind: "CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END",
      roles: `(SELECT string_agg(name, ', ' ORDER BY name)
        FROM (SELECT CASE id WHEN 0 THEN 'PUBLIC' ELSE id::regrole::text END AS name FROM unnest(polroles) id) roles)`,
      using: 'pg_get_expr(polqual, polrelid)',
      check: 'pg_get_expr(polwithcheck, polrelid)',
      ...commentOn('p.oid', 'pg_policy'),
    },
    notes: addressOf('pg_policy', 'p.oid'),
  },
  {
    kind: 'grant',
    from: GRANTS,
    ...inTable,
    name: `'to ' || CASE grantee WHEN owner THEN 'its owner' ELSE ${roleName('grantee')} END || label`,
    traits: { privileges: "coalesce(held, 'none')" },
    notes: {
      role: `CASE WHEN grantee <> owner THEN ${roleName('grantee')} END`,
      target: 'target',
      usually: 'usually',
      label: 'label',
      secures: 'secures',
    },
    source: ({ schema, table, notes }) => {
      if (!table || notes.label || !notes.role) return '';
      const role = notes.role === 'PUBLIC' ? '0' : `to_regrole(${literal(spellName(notes.role))})`;
      return `pg_class, aclexplode(relacl) WHERE oid = ${relationNamed(schema, table)} AND grantee = ${role}`;
    },
  },
];

export function privilegesOf(grant: SchemaObject | undefined, usually = ''): string[] {
  return (grant?.traits.privileges ?? usually).split(', ').filter((each) => each && each !== 'none');
}
