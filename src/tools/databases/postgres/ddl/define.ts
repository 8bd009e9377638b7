import type { Session } from '../../../../core/client/session.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { followNames } from '../../../catalog/order.ts';
import { queryRows } from '../../../catalog/read.ts';
import { collationNamed, FIRST_USER_OID } from '../catalog/scope.ts';

// What only the writing of statements needs: what each object uses, and how the less common ones are made.

/**
 * The address of the object of ours that this one is, or is an inner part of. The cast to bigint keeps the planner from
 * the index on `refclassid`, which a new database has no statistics to warn of.
 */
const outerAddress = (catalog: string, id: string, column: string): string => `coalesce(
  (SELECT 'pg_extension ' || min(e.refobjid::bigint) || ' 0' FROM pg_depend e WHERE e.classid = ${catalog} AND e.objid = ${id} AND e.deptype = 'e'),
  CASE ${catalog}::regclass::text
    WHEN 'pg_rewrite' THEN (SELECT 'pg_class ' || ev_class || ' 0' FROM pg_rewrite WHERE oid = ${id} AND rulename = '_RETURN')
    WHEN 'pg_attrdef' THEN (SELECT 'pg_class ' || adrelid || ' ' || adnum FROM pg_attrdef WHERE oid = ${id})
    WHEN 'pg_constraint' THEN (SELECT 'pg_type ' || contypid || ' 0' FROM pg_constraint WHERE oid = ${id} AND contypid <> 0)
    WHEN 'pg_type' THEN (SELECT coalesce('pg_class ' || r.oid, 'pg_type ' || t.oid) || ' 0'
      FROM pg_type given JOIN pg_type t ON t.oid = coalesce(nullif(given.typelem, 0), given.oid)
      LEFT JOIN pg_class r ON r.oid = t.typrelid AND relkind <> 'c' WHERE given.oid = ${id})
    WHEN 'pg_class' THEN (SELECT CASE relkind WHEN 'c' THEN 'pg_type ' || reltype || ' 0' ELSE
      (SELECT 'pg_constraint ' || k.refobjid || ' 0' FROM pg_depend k WHERE k.classid = 'pg_class'::regclass AND k.objid = r.oid
        AND k.refclassid::bigint = 'pg_constraint'::regclass::bigint AND k.deptype = 'i') END FROM pg_class r WHERE r.oid = ${id})
  END,
  concat_ws(' ', ${catalog}::regclass, ${id}, ${column}))`;

const DEPENDENCIES = `SELECT json_build_array(${outerAddress('d.classid', 'd.objid', 'd.objsubid')},
  ${outerAddress('d.refclassid', 'd.refobjid', 'd.refobjsubid')})
FROM pg_depend d WHERE objid >= ${FIRST_USER_OID} AND refobjid >= ${FIRST_USER_OID} AND deptype NOT IN ('e', 'i')
  AND classid <> 'pg_extension'::regclass
UNION ALL SELECT json_build_array('pg_extension ' || objid || ' 0', refclassid::regclass || ' ' || refobjid || ' 0')
FROM pg_depend WHERE classid = 'pg_extension'::regclass;\n`;

const IDENTITIES = `SELECT json_build_array('pg_class ' || objid || ' 0', 'pg_class ' || refobjid || ' ' || refobjsubid)
FROM pg_depend JOIN pg_sequence ON seqrelid = objid WHERE classid = 'pg_class'::regclass AND deptype = 'i';\n`;

const identity = '(pg_identify_object(o.tableoid, o.oid, 0)).identity';
const options = (list: string): string =>
  `coalesce(' OPTIONS (' || (SELECT string_agg(format('%I %L', option_name, option_value), ', ') FROM pg_options_to_table(${list})) || ')', '')`;
/** `NAME = value`, unless the value is none. */
const setting = (name: string, value: string): string => `'${name} = ' || nullif(nullif(${value}::text, '-'), '0')`;

/** For each catalog, the statement that makes its row `o`. */
const STATEMENTS: Record<string, string> = {
  pg_type: `CASE typtype
    WHEN 'd' THEN concat_ws(' ', 'CREATE DOMAIN', oid::regtype, 'AS', format_type(typbasetype, typtypmod),
      'COLLATE ' || ${collationNamed('typcollation')},
      'DEFAULT ' || typdefault, CASE WHEN typnotnull THEN 'NOT NULL' END,
      (SELECT string_agg(format('CONSTRAINT %I %s', conname, pg_get_constraintdef(oid)), ' ' ORDER BY conname)
        FROM pg_constraint WHERE contypid = o.oid AND contype = 'c'))
    WHEN 'r' THEN (SELECT format('CREATE TYPE %s AS RANGE (%s)', o.oid::regtype,
      concat_ws(', ', 'SUBTYPE = ' || rngsubtype::regtype, ${setting('SUBTYPE_DIFF', 'rngsubdiff')})) FROM pg_range WHERE rngtypid = o.oid)
    WHEN 'c' THEN (SELECT format('CREATE TYPE %s AS (%s)', o.oid::regtype,
      string_agg(format('%I %s', attname, format_type(atttypid, atttypmod)), ', ' ORDER BY attnum))
      FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped) END`,
  pg_proc: `(SELECT format('CREATE AGGREGATE %s(%s) (%s)', regexp_replace(o.oid::regprocedure::text, '\\(.*', ''),
    coalesce(nullif(pg_get_function_arguments(o.oid), ''), '*'),
    concat_ws(', ', 'SFUNC = ' || aggtransfn, 'STYPE = ' || aggtranstype::regtype, 'INITCOND = ' || quote_literal(agginitval),
      ${setting('FINALFUNC', 'aggfinalfn')}, ${setting('COMBINEFUNC', 'aggcombinefn')},
      CASE proparallel WHEN 's' THEN 'PARALLEL = SAFE' WHEN 'r' THEN 'PARALLEL = RESTRICTED' END))
    FROM pg_aggregate WHERE aggfnoid = o.oid)`,
  pg_cast: `concat_ws(' ', format('CREATE CAST (%s AS %s)', castsource::regtype, casttarget::regtype),
    CASE castmethod WHEN 'f' THEN 'WITH FUNCTION ' || castfunc::regprocedure WHEN 'i' THEN 'WITH INOUT' ELSE 'WITHOUT FUNCTION' END,
    CASE castcontext WHEN 'a' THEN 'AS ASSIGNMENT' WHEN 'i' THEN 'AS IMPLICIT' END)`,
  pg_collation: `format('CREATE COLLATION %s (%s)', ${identity}, concat_ws(', ',
    CASE collprovider WHEN 'i' THEN 'PROVIDER = icu' WHEN 'b' THEN 'PROVIDER = builtin' END,
    'LOCALE = ' || quote_literal(coalesce(to_jsonb(o) ->> 'colllocale', to_jsonb(o) ->> 'colliculocale', collcollate::text)),
    CASE WHEN NOT collisdeterministic THEN 'DETERMINISTIC = false' END))`,
  pg_event_trigger: `concat_ws(' ', format('CREATE EVENT TRIGGER %I ON %s', evtname, evtevent),
    (SELECT 'WHEN TAG IN (' || string_agg(quote_literal(tag), ', ') || ')' FROM unnest(evttags) tag), 'EXECUTE FUNCTION ' || evtfoid::regprocedure)`,
  pg_foreign_data_wrapper: `concat_ws(' ', 'CREATE FOREIGN DATA WRAPPER', quote_ident(fdwname),
    'HANDLER ' || nullif(fdwhandler, 0)::regproc, 'VALIDATOR ' || nullif(fdwvalidator, 0)::regproc) || ${options('fdwoptions')}`,
  pg_foreign_server: `format('CREATE SERVER %I FOREIGN DATA WRAPPER %I', srvname,
    (SELECT fdwname FROM pg_foreign_data_wrapper WHERE oid = srvfdw)) || ${options('srvoptions')}`,
  pg_class: `(SELECT 'SERVER ' || quote_ident(srvname) || ${options('ftoptions')}
    FROM pg_foreign_table JOIN pg_foreign_server s ON s.oid = ftserver WHERE ftrelid = o.oid)`,
  pg_operator: `format('CREATE OPERATOR %s (%s)', regexp_replace(oid::regoperator::text, '\\(.*', ''), concat_ws(', ', 'FUNCTION = ' || oprcode,
    ${setting('LEFTARG', 'oprleft::regtype')}, ${setting('RIGHTARG', 'oprright::regtype')},
    'COMMUTATOR = ' || (SELECT oprname FROM pg_operator WHERE oid = o.oprcom), 'NEGATOR = ' || (SELECT oprname FROM pg_operator WHERE oid = o.oprnegate),
    ${setting('RESTRICT', 'oprrest')}, ${setting('JOIN', 'oprjoin')}, CASE WHEN oprcanhash THEN 'HASHES' END, CASE WHEN oprcanmerge THEN 'MERGES' END))`,
  pg_publication: `concat_ws(' ', 'CREATE PUBLICATION', quote_ident(pubname), CASE WHEN puballtables THEN 'FOR ALL TABLES' END,
    format('WITH (publish = %L%s)', concat_ws(', ', CASE WHEN pubinsert THEN 'insert' END, CASE WHEN pubupdate THEN 'update' END,
      CASE WHEN pubdelete THEN 'delete' END, CASE WHEN pubtruncate THEN 'truncate' END),
      CASE to_jsonb(o) ->> 'pubviaroot' WHEN 'true' THEN ', publish_via_partition_root' END))`,
  pg_publication_rel: `format('ALTER PUBLICATION %I ADD TABLE %s', (SELECT pubname FROM pg_publication WHERE oid = prpubid), prrelid::regclass)`,
  pg_statistic_ext: `pg_get_statisticsobjdef(oid) || coalesce(E';\\nALTER STATISTICS ' || ${identity} || ' SET STATISTICS '
    || nullif(to_jsonb(o) ->> 'stxstattarget', '-1'), '')`,
  pg_ts_dict: `format('CREATE TEXT SEARCH DICTIONARY %s (%s)', oid::regdictionary,
    concat_ws(', ', 'TEMPLATE = ' || (pg_identify_object('pg_ts_template'::regclass, dicttemplate, 0)).identity, dictinitoption))`,
  pg_ts_config: `concat_ws(E';\\n', format('CREATE TEXT SEARCH CONFIGURATION %s (PARSER = %s)', oid::regconfig,
      (pg_identify_object('pg_ts_parser'::regclass, cfgparser, 0)).identity),
    (SELECT string_agg(sql, E';\\n' ORDER BY sql) FROM (
      SELECT format('ALTER TEXT SEARCH CONFIGURATION %s ADD MAPPING FOR %s WITH %s', o.oid::regconfig, string_agg(alias, ', ' ORDER BY alias), dictionaries) AS sql
      FROM (SELECT alias, string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno) AS dictionaries
        FROM pg_ts_config_map JOIN ts_token_type(cfgparser) ON tokid = maptokentype WHERE mapcfg = o.oid GROUP BY alias) tokens
      GROUP BY dictionaries) mappings))`,
};

/** Only for the objects at these addresses, since most of those catalogs have none of ours. */
function creationsOf(addresses: string[]): string {
  const selects = Object.entries(STATEMENTS).map(([catalog, sql]) => {
    const ids = addresses.filter((each) => each.startsWith(`${catalog} `)).map((each) => each.split(' ')[1]);
    const rows = `${catalog} o WHERE oid = ANY ('{${[...new Set(ids)]}}')`;
    return ids.length > 0 ? `SELECT json_build_array('${catalog} ' || oid || ' 0', ${sql}) FROM ${rows};\n` : '';
  });
  return selects.join('');
}

const RULES = `SELECT json_build_array('pg_class ' || ev_class || ' 0', json_object_agg(rulename, pg_get_ruledef(oid, true))::text)
FROM pg_rewrite WHERE oid >= ${FIRST_USER_OID} AND rulename <> '_RETURN' GROUP BY ev_class;\n`;

export async function define(session: Session, catalog: Catalog): Promise<void> {
  const objects = new Map([...catalog.values()].map((object) => [object.notes.address, object]));
  const at = (address?: string | null): SchemaObject | undefined => (address ? objects.get(address) : undefined);
  const read = (sql: string): Promise<(string | null)[][]> => queryRows(session, sql, 'read the schema');
  for (const [note, query] of [
    ['create', creationsOf([...objects.keys()].filter((address) => address !== undefined))],
    ['rules', RULES],
  ] as const) {
    for (const [address, text] of await read(query)) {
      const object = at(address);
      if (object && text) object.notes[note] = text;
    }
  }
  const link = (user?: SchemaObject, used?: SchemaObject): void => {
    if (!user || !used || user === used) return;
    // A serial column and its sequence each depend on the other, and the sequence comes first.
    if (user.kind === 'sequence' && used.kind === 'column') {
      user.notes.column = used.key;
      used.notes.sequence = user.key;
    } else user.uses = [...(user.uses ?? []), used.key];
  };
  for (const [user, used] of await read(DEPENDENCIES)) link(at(user), at(used));
  for (const [sequence, column] of await read(IDENTITIES)) link(at(sequence), at(column));
  for (const grant of objectsOf(catalog, 'grant')) link(grant, at(grant.notes.secures));
  // The server keeps no record of what a body in quotes uses, yet checks some of it.
  const rare = objectsOf(catalog, 'object')
    .filter(({ notes }) => /^pg_(?:ts_|collation)/.test(notes.address ?? ''))
    .map((object) => ({ ...object, name: object.name.replace(/.*[. ]/s, '') }));
  followNames(objectsOf(catalog, 'routine'), [...objectsOf(catalog, 'table', 'view', 'routine', 'type'), ...rare]);
}
