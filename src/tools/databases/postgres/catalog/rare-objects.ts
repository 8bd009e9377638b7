import { FIRST_USER_OID } from './scope.ts';

// The kinds of object that few schemas have. They are compared, and named as PostgreSQL names them.

import type { ServerInfo } from '../../../../core/client/server-info.ts';
import type { KindQuery } from '../../../catalog/model.ts';

const columnsOf = (table: string, numbers: string): string =>
  `(SELECT string_agg(attname, ', ' ORDER BY attname) FROM pg_attribute WHERE attrelid = ${table} AND attnum = ANY (${numbers}))`;

/** For each catalog, what to compare of its row `o`. `to_jsonb` reads columns that only some versions have. */
const DEFINITIONS: Record<string, string> = {
  pg_cast: "concat_ws(' ', castfunc::regprocedure, castcontext, castmethod)",
  pg_collation: "(to_jsonb(o) - '{oid,collname,collnamespace,collowner,collversion}'::text[])::text",
  pg_conversion: "concat_ws(' ', conforencoding, contoencoding, conproc, condefault)",
  pg_event_trigger: "concat_ws(' ', evtevent, evtfoid::regproc, evtenabled, evttags)",
  pg_foreign_data_wrapper: "concat_ws(' ', fdwhandler::regproc, fdwvalidator::regproc, fdwoptions)",
  pg_foreign_server: "concat_ws(' ', srvtype, srvversion, srvoptions)",
  pg_language: 'lanpltrusted::text',
  pg_opclass: "concat_ws(' ', opcintype::regtype, opcdefault)",
  pg_operator:
    "concat_ws(' ', oprcode, oprcom::regoperator, oprnegate::regoperator, oprrest, oprjoin, oprcanhash, oprcanmerge)",
  pg_opfamily:
    "(SELECT string_agg(amopstrategy || ' ' || amopopr::regoperator, ', ' ORDER BY amopstrategy, amopopr::regoperator::text) FROM pg_amop WHERE amopfamily = o.oid)",
  pg_publication:
    "concat_ws(' ', puballtables, pubinsert, pubupdate, pubdelete, pubtruncate, to_jsonb(o) ->> 'pubviaroot')",
  pg_publication_rel: `concat_ws(' ', pg_get_expr(prqual, prrelid), ${columnsOf('prrelid', 'prattrs')})`,
  pg_publication_namespace: "''",
  pg_statistic_ext: "concat_ws(' ', pg_get_statisticsobjdef(o.oid), nullif(to_jsonb(o) ->> 'stxstattarget', '-1'))",
  pg_transform: "concat_ws(' ', trffromsql, trftosql)",
  pg_ts_config: `(SELECT string_agg(maptokentype || ' ' || mapdict::regdictionary, ', ' ORDER BY maptokentype, mapseqno)
    FROM pg_ts_config_map WHERE mapcfg = o.oid)`,
  pg_ts_dict: 'dictinitoption',
  pg_ts_parser: "concat_ws(' ', prsstart, prstoken, prsend, prsheadline, prslextype)",
  pg_ts_template: "concat_ws(' ', tmplinit, tmpllexize)",
};
/** What older servers lack. */
const SINCE_15 = ['pg_publication_rel', 'pg_publication_namespace'];

export function rareObjects({ version }: ServerInfo): KindQuery {
  const selects = Object.entries(DEFINITIONS)
    .filter(([catalog]) => Number(version) >= 150000 || !SINCE_15.includes(catalog))
    .map(
      ([catalog, definition]) =>
        `SELECT tableoid AS class, oid AS id, ${definition} AS settings FROM ${catalog} o WHERE oid >= ${FIRST_USER_OID}`,
    );
  return {
    kind: 'object',
    from: `(${selects.join('\nUNION ALL ')}) o, pg_identify_object(class, id, 0) i
      WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = class AND objid = id AND deptype IN ('e', 'i'))`,
    name: "type || ' ' || identity",
    traits: {
      settings: 'settings',
      comment: '(SELECT description FROM pg_description WHERE classoid = class AND objoid = id)',
    },
    notes: {
      address: "class::regclass || ' ' || id || ' 0'",
      sql: "upper(replace(replace(type, ' object', ''), '-', ' ')) || ' ' || identity",
    },
  };
}
