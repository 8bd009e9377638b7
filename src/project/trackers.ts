// The tables in which other tools record what they ran. An imported file names one in `#Imported`, so these names are
// stored data.
import type { Syntax } from '../sql/syntax.ts';

export interface Tracker {
  table: string;
  /** Those that we read, as a definition. Two tools use one name for their table, and these tell them apart. */
  columns: string;
  /** Conditions on its row `t`: that this version has run, and that it was begun and failed. */
  ran(version: string, syntax: Syntax): string;
  failed?(version: string, syntax: Syntax): string;
}

const number = (version: string): string => (/^\d+$/.test(version) ? `${BigInt(version)}` : 'NULL');

const drizzle = (table: string): Tracker => ({
  table,
  columns: 'created_at bigint',
  ran: (version) => `created_at >= ${number(version)}`,
});

const TRACKERS = {
  dbmate: {
    table: 'schema_migrations',
    columns: 'version varchar(128)',
    ran: (version, { literal }) => `version = ${literal(version)}`,
  },
  diesel: {
    table: '__diesel_schema_migrations',
    columns: 'version varchar(50), run_on timestamp NULL',
    ran: (version, { literal }) => `version = ${literal(version)}`,
  },
  drizzle: drizzle('__drizzle_migrations'),
  'drizzle in its schema': drizzle('drizzle.__drizzle_migrations'),
  flyway: {
    table: 'flyway_schema_history',
    columns: 'installed_rank integer, version varchar(50), type varchar(20), success boolean',
    ran: (
      version,
      { literal },
    ) => `version = ${literal(version)} AND success AND NOT EXISTS (SELECT 1 FROM flyway_schema_history u
      WHERE u.version = t.version AND u.installed_rank > t.installed_rank AND u.type LIKE 'UNDO%')`,
    failed: (version, { literal }) => `version = ${literal(version)} AND NOT success`,
  },
  'golang-migrate': {
    table: 'schema_migrations',
    columns: 'version bigint, dirty boolean',
    ran: (version) => `version >= ${number(version)}`,
    failed: (version) => `version = ${number(version)} AND dirty`,
  },
  goose: {
    table: 'goose_db_version',
    columns: 'id integer, version_id bigint, is_applied boolean',
    ran: (version) =>
      `is_applied AND id = (SELECT max(id) FROM goose_db_version WHERE version_id = ${number(version)})`,
  },
  prisma: {
    table: '_prisma_migrations',
    columns: 'migration_name varchar(255), finished_at timestamp NULL, rolled_back_at timestamp NULL',
    ran: (version, { literal }) =>
      `migration_name = ${literal(version)} AND finished_at IS NOT NULL AND rolled_back_at IS NULL`,
    failed: (version, { literal }) =>
      `migration_name = ${literal(version)} AND finished_at IS NULL AND rolled_back_at IS NULL`,
  },
  // A change that was reworked has several rows, so its version ends in its place among them.
  sqitch: {
    table: 'sqitch.changes',
    columns: 'change text',
    ran(version, { literal }) {
      const [, name = '', place = ''] = /^(.*)@(\d+)$/.exec(version) ?? [];
      return `(SELECT count(*) FROM sqitch.changes WHERE change = ${literal(name)}) >= ${number(place)}`;
    },
  },
  'sql-migrate': {
    table: 'gorp_migrations',
    columns: 'id varchar(255)',
    ran: (version, { literal }) => `id = ${literal(version)}`,
  },
  sqlx: {
    table: '_sqlx_migrations',
    columns: 'version bigint, success boolean',
    ran: (version) => `version = ${number(version)} AND success`,
    failed: (version) => `version = ${number(version)} AND NOT success`,
  },
  supabase: {
    table: 'supabase_migrations.schema_migrations',
    columns: 'version text',
    ran: (version, { literal }) => `version = ${literal(version)}`,
  },
} satisfies Record<string, Tracker>;

/** Where the files of several tools look alike, the database shows which one it was. */
const BY_FORMAT: Record<string, (keyof typeof TRACKERS)[]> = {
  dbmate: ['dbmate'],
  diesel: ['diesel'],
  drizzle: ['drizzle', 'drizzle in its schema'],
  flyway: ['flyway'],
  goose: ['goose'],
  numbered: ['sqlx', 'supabase'],
  pairs: ['golang-migrate', 'sqlx'],
  prisma: ['prisma'],
  sqitch: ['sqitch'],
  'sql-migrate': ['sql-migrate'],
  sqlx: ['sqlx'],
  supabase: ['supabase'],
};

/** Without schemas, a name with a dot would be that of another database. */
export function trackersOf(format: string, hasSchemas: boolean): Tracker[] {
  const names = Object.hasOwn(BY_FORMAT, format) ? (BY_FORMAT[format] ?? []) : [];
  return names.map((name): Tracker => TRACKERS[name]).filter(({ table }) => hasSchemas || !table.includes('.'));
}
