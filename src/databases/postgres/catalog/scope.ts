// The parts that all queries of the catalog share.

/** Leaves out the system's objects, and those that belong to an extension. */
export const own = (catalog: string, id: string, namespace: string): string =>
  `${namespace} IN (SELECT oid FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema$)')
  AND ${id} NOT IN (SELECT objid FROM pg_depend WHERE classid = '${catalog}'::regclass AND deptype = 'e')`;
export const ownRelation = own('pg_class', 'c.oid', 'c.relnamespace');

export const schemaOf = (namespace: string): string =>
  `(SELECT nspname FROM pg_namespace WHERE oid = ${namespace} AND nspname IS DISTINCT FROM current_schema())`;
export const inTable = { schema: schemaOf('c.relnamespace'), table: 'c.relname' };

/** How `pg_depend` knows an object. */
export const addressOf = (catalog: string, id: string, column = '0'): { address: string } => ({
  address: `concat_ws(' ', '${catalog}', ${id}, ${column})`,
});

export const FIRST_USER_OID = 16384;
