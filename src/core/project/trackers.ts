// The tables in which other tools record what they ran, each read as its tool reads it. An imported file names one in
// `#Imported`, so the formats and the forms of their versions are stored data.
import type { Syntax } from '../sql/syntax.ts';
import type { Origin } from './origin.ts';

export interface Question {
  version: string;
  /** As SQL. */
  table: string;
  syntax: Syntax;
}

/** What a row can say of a step: that it has run, that it was begun and failed, or that the tool has gone past it. */
export const ANSWERS = ['ran', 'failed', 'passed'] as const;
export type Answer = (typeof ANSWERS)[number];

/** Each answer is a condition on a row `t`. */
interface Kind extends Partial<Record<Answer, (question: Question) => string>> {
  defaults: string[];
  /** The columns that we read, as a definition. They tell apart two tools that use one name for their table. */
  columns: string;
  /** A column that only a later form of the table has. */
  without?: string;
}

export interface Tracker extends Kind {
  /** As `[schema.]name`. */
  table: string;
}

const NEVER = '1=0';
const number = (version = ''): string => (/^-?\d+$/.test(version) ? `${BigInt(version)}` : 'NULL');
const has =
  (column: string) =>
  ({ version, syntax }: Question): string =>
    `${column} = ${syntax.literal(version)}`;

/** Flyway compares versions by the numbers between their dots. */
function flywayVersion({ version, syntax }: Question, row: string, comparison: '=' | '>='): string {
  const parts = version.split('.');
  const theirs = parts.map((_, at) => syntax.dottedNumber?.(`${row}.version`, at + 1));
  const compared = `(${theirs.join(', ')}) ${comparison} (${parts.map(number).join(', ')})`;
  // Any further parts must be zeros.
  const digits = `replace(replace(${row}.version, '0', ''), '.', '') = ${syntax.literal(version.replace(/[0.]/g, ''))}`;
  return `${row}.version IS NOT NULL AND ${compared}${comparison === '=' ? ` AND ${digits}` : ''}`;
}

/** The version of a repeatable migration is `R`, its checksums with commas between them, and its description. */
const REPEATABLE = /^R (\S+) ?(.*)/;

function isLatestFlywayRow(question: Question): string {
  const { version, table, syntax } = question;
  const description = REPEATABLE.exec(version)?.[2];
  const isAboutIt =
    description === undefined
      ? flywayVersion(question, 'u', '=')
      : `u.version IS NULL AND u.description = ${syntax.literal(description)}`;
  return `t.installed_rank = (SELECT max(u.installed_rank) FROM ${table} u WHERE ${isAboutIt})`;
}

const FLYWAY: Kind = {
  defaults: ['flyway_schema_history', 'schema_version'],
  columns: 'installed_rank integer, version varchar(50), type varchar(20), success boolean',
  ran(question) {
    const checksums = REPEATABLE.exec(question.version)?.[1]?.split(',').map(number);
    const stands = `${isLatestFlywayRow(question)} AND t.type NOT LIKE 'UNDO%' AND t.type <> 'DELETE'`;
    if (checksums) return `t.success AND ${stands} AND t.checksum IN (${checksums.join(', ')})`;
    return `t.success AND (${stands} OR t.type LIKE '%BASELINE' AND ${flywayVersion(question, 't', '>=')})`;
  },
  failed: (question) => `NOT t.success AND ${isLatestFlywayRow(question)}`,
};

const DRIZZLE_TABLES = ['drizzle.__drizzle_migrations', '__drizzle_migrations'];

/** The version of a folder is its name, and then what finds it in an older table: its time, and the start of its hash. */
const DRIZZLE_FOLDER = /^(.*) (\d+|-) (\w+|-)$/;

const KINDS = {
  dbmate: { defaults: ['schema_migrations'], columns: 'version varchar(128)', ran: has('version') },
  diesel: {
    defaults: ['__diesel_schema_migrations'],
    columns: 'version varchar(50), run_on timestamp NULL',
    ran: has('version'),
  },
  // It runs only what is newer than its newest row.
  drizzle: {
    defaults: DRIZZLE_TABLES,
    columns: 'created_at bigint',
    ran: ({ version }) => `created_at = ${number(version)}`,
    passed: ({ version }) => `created_at > ${number(version)}`,
  },
  drizzleByName: {
    defaults: DRIZZLE_TABLES,
    columns: 'created_at bigint, name text',
    ran: ({ version, syntax }) => `name = ${syntax.literal(DRIZZLE_FOLDER.exec(version)?.[1] ?? '')}`,
  },
  drizzleBeforeUpgrade: {
    defaults: DRIZZLE_TABLES,
    columns: 'created_at bigint, hash text',
    without: 'name',
    ran({ version, syntax }) {
      const [, , time, hash = '-'] = DRIZZLE_FOLDER.exec(version) ?? [];
      return `created_at - ${number(time)} BETWEEN 0 AND 999 OR hash LIKE ${syntax.literal(`${hash}%`)}`;
    },
    passed({ version }) {
      const time = DRIZZLE_FOLDER.exec(version)?.[2];
      return time === '-' ? 'created_at IS NOT NULL' : `created_at > ${number(time)}`;
    },
  },
  flyway: FLYWAY,
  flywayRepeatable: { ...FLYWAY, columns: `${FLYWAY.columns}, description varchar(200), checksum integer` },
  golangMigrate: {
    defaults: ['schema_migrations'],
    columns: 'version bigint, dirty boolean',
    ran: ({ version }) => `version >= ${number(version)}`,
    failed: ({ version }) => `version = ${number(version)} AND dirty`,
  },
  goose: {
    defaults: ['goose_db_version'],
    columns: 'id integer, version_id bigint, is_applied boolean',
    ran: ({ version, table }) =>
      `is_applied AND id = (SELECT max(id) FROM ${table} WHERE version_id = ${number(version)})`,
  },
  nodePgMigrate: { defaults: ['pgmigrations'], columns: 'name varchar(255), run_on timestamp NULL', ran: has('name') },
  // It runs only what is above its highest row.
  postgrator: {
    defaults: ['schemaversion'],
    columns: 'version bigint',
    ran: ({ version }) => `version = ${number(version)}`,
    passed: ({ version }) => `version > ${number(version)}`,
  },
  prisma: {
    defaults: ['_prisma_migrations'],
    columns: 'migration_name varchar(255), finished_at timestamp NULL, rolled_back_at timestamp NULL',
    ran: (question) => `${has('migration_name')(question)} AND finished_at IS NOT NULL AND rolled_back_at IS NULL`,
    failed: (question) => `${has('migration_name')(question)} AND finished_at IS NULL AND rolled_back_at IS NULL`,
  },
  // A change that was reworked has several rows, so its version ends in its place among them.
  sqitch: {
    defaults: ['sqitch.changes'],
    columns: 'change text, project text',
    ran({ version, table, syntax: { literal } }) {
      const [whole, project, name = '', place] = /^(?:([^:]*):)?(.*)@(\d+)$/.exec(version) ?? [];
      const isOurs = project ? `project = ${literal(project)}` : `(SELECT count(DISTINCT project) FROM ${table}) = 1`;
      const rows = `SELECT count(*) FROM ${table} WHERE change = ${literal(name)} AND ${isOurs}`;
      return whole ? `(${rows}) >= ${number(place)}` : NEVER;
    },
  },
  sqlMigrate: { defaults: ['gorp_migrations'], columns: 'id varchar(255)', ran: has('id') },
  sqlx: {
    defaults: ['_sqlx_migrations'],
    columns: 'version bigint, success boolean',
    ran: ({ version }) => `version = ${number(version)} AND success`,
    failed: ({ version }) => `version = ${number(version)} AND NOT success`,
  },
  supabase: {
    defaults: ['supabase_migrations.schema_migrations'],
    columns: 'version text',
    without: 'success',
    ran: has('version'),
  },
} satisfies Record<string, Kind>;

/** Where the files of several tools look alike, the database shows which one it was. */
const BY_FORMAT: Record<string, Kind[]> = {
  dbmate: [KINDS.dbmate],
  diesel: [KINDS.diesel],
  drizzle: [KINDS.drizzle],
  flyway: [KINDS.flyway],
  goose: [KINDS.goose],
  'node-pg-migrate': [KINDS.nodePgMigrate],
  numbered: [KINDS.sqlx, KINDS.supabase],
  pairs: [KINDS.golangMigrate, KINDS.sqlx],
  postgrator: [KINDS.postgrator],
  prisma: [KINDS.prisma],
  sqitch: [KINDS.sqitch],
  'sql-migrate': [KINDS.sqlMigrate],
  sqlx: [KINDS.sqlx],
  supabase: [KINDS.supabase],
};

function kindsOf({ format, version = '' }: Origin): Kind[] {
  if (format === 'flyway' && REPEATABLE.test(version)) return [KINDS.flywayRepeatable];
  if (format === 'drizzle' && DRIZZLE_FOLDER.test(version)) return [KINDS.drizzleByName, KINDS.drizzleBeforeUpgrade];
  return (Object.hasOwn(BY_FORMAT, format) && BY_FORMAT[format]) || [];
}

/** Without schemas, a name with a dot would be that of another database. */
export function trackersOf(origin: Origin, hasSchemas: boolean): Tracker[] {
  return kindsOf(origin)
    .flatMap((kind) => (origin.table ? [origin.table] : kind.defaults).map((table) => ({ ...kind, table })))
    .filter(({ table }) => hasSchemas || !table.includes('.'));
}

export function columnsOf({ columns }: Tracker): string[] {
  return columns.split(', ').map((column) => column.replace(/ .*/, ''));
}

export function placeOf({ table }: Pick<Tracker, 'table'>): { schema?: string; name: string } {
  const [, schema, name = ''] = /^(?:([^.]*)\.)?(.*)/s.exec(table) ?? [];
  return { schema, name };
}
