// The parts that all queries of the catalog share.

export const FIRST_USER_OID = 16384;

/** Leaves out the system's objects, and those that belong to an extension. The first test spares reading those. */
export const own = (catalog: string, id: string, namespace: string): string =>
  `${id} >= ${catalog === 'pg_namespace' ? 0 : FIRST_USER_OID} AND ${namespace} IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
  AND ${id} NOT IN (SELECT objid FROM pg_depend WHERE classid = '${catalog}'::regclass AND objid >= ${FIRST_USER_OID} AND deptype = 'e')`;
export const ownRelation = own('pg_class', 'c.oid', 'c.relnamespace');

export const schemaOf = (namespace: string): string =>
  `(SELECT nspname FROM pg_namespace WHERE oid = ${namespace} AND nspname IS DISTINCT FROM current_schema())`;
export const inTable = { schema: schemaOf('c.relnamespace'), table: 'c.relname' };

/** How `pg_depend` knows an object. */
export const addressOf = (catalog: string, id: string, column = '0'): { address: string } => ({
  address: `concat_ws(' ', '${catalog}', ${id}, ${column})`,
});

/** Several times as quick as `obj_description`. */
export const commentOn = (id: string, catalog: string, column = '0'): { comment: string } => ({
  comment: `(SELECT description FROM pg_description WHERE objoid = ${id} AND classoid = '${catalog}'::regclass AND objsubid = ${column})`,
});

/** As SQL names it, or NULL for the default one. */
export const collationNamed = (id: string): string =>
  `(SELECT CASE WHEN pg_collation_is_visible(oid) THEN '' ELSE collnamespace::regnamespace || '.' END || quote_ident(collname)
    FROM pg_collation WHERE oid = ${id} AND collname <> 'default')`;
