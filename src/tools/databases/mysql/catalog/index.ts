import type { ServerInfo } from '../../../../core/client/server-info.ts';
import { listOf, type ObjectName, requireCount } from '../../../../core/databases/lookups.ts';
import { readGrants } from '../../../../core/databases/mysql/privileges.ts';
import { flavourOf } from '../../../../core/databases/mysql/session.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { wordsOf } from '../../../../core/sql/mentions.ts';
import { quote } from '../../../../core/sql/syntax.ts';
import { stringsIn } from '../../../../core/sql/text.ts';
import type { CatalogReader } from '../../../catalog/driver.ts';
import { type Catalog, type KindQuery, objectsOf, type QueryOf, type SchemaObject } from '../../../catalog/model.ts';
import { GIVEN_START, startsAgree } from './events.ts';
import { readRareLetters } from './rare-letters.ts';
import { withoutOwnName } from './statements.ts';

const { literal } = syntax;

const here = (view: string, column = 'table_schema'): string =>
  `information_schema.${view} WHERE ${column} = DATABASE()`;
const inTable = { table: 'table_name' };
const constraint = (
  view: string,
  column = 'constraint_schema',
): Pick<QueryOf<'constraint'>, 'kind' | 'table' | 'name' | 'source'> => ({
  kind: 'constraint',
  ...inTable,
  name: 'constraint_name',
  source: ({ table = '', name }: SchemaObject) =>
    `${here(view, column)} AND table_name = ${literal(table)} AND constraint_name = ${literal(name)}`,
});

/** The parts in which the two catalogs differ. */
interface Variant {
  columnDefault: string;
  /** One part of an index. */
  indexPart: string;
  checks: KindQuery;
  /** Whether the planner may not use an index. */
  hidden: string;
  viewDetails: Record<string, string>;
  columnDetails: Record<string, string>;
  /** Whether a routine can be replaced in place, which keeps its grants. */
  replaceable: string;
}

const ORACLE_CHECKS =
  'information_schema.table_constraints JOIN information_schema.check_constraints USING (constraint_schema, constraint_name) ' +
  'WHERE table_schema = DATABASE()';

const VARIANTS: Record<'mariadb' | 'oracle', Variant> = {
  mariadb: {
    columnDefault: "REPLACE(NULLIF(column_default, 'NULL'), CONCAT('`', DATABASE(), '`.'), '')",
    indexPart: 'column_name',
    // The column came with 10.6, and only such servers read this comment.
    hidden: "0 /*M!100600 OR ignored = 'YES' */",
    viewDetails: { algorithm: 'algorithm' },
    columnDetails: {},
    replaceable: '1',
    checks: {
      ...constraint('check_constraints'),
      from: here('check_constraints', 'constraint_schema'),
      traits: { definition: 'check_clause' },
      notes: { implicit: "NULLIF(level, 'Table')" },
    },
  },
  oracle: {
    // It shows a string without quotes, so an empty one would look like no default.
    columnDefault: `IF(column_default = '', '''''', column_default)`,
    indexPart: `COALESCE(column_name, ${withoutIntroducers('expression')})`,
    hidden: "is_visible = 'NO'",
    viewDetails: {},
    columnDetails: { srid: 'srs_id' },
    replaceable: 'NULL',
    checks: {
      ...constraint('table_constraints'),
      from: `${ORACLE_CHECKS} AND constraint_type = 'CHECK'`,
      traits: { definition: withoutIntroducers('check_clause'), enforced: 'enforced' },
      source: ({ table = '', name }) =>
        `${ORACLE_CHECKS} AND table_name = ${literal(table)} AND constraint_name = ${literal(name)}`,
    },
  },
};

/** Oracle's server marks each string with a character set, and marks it anew whenever the table is altered. */
function withoutIntroducers(expression: string): string {
  return `REGEXP_REPLACE(${expression}, '_(utf8mb[34]|latin1|ascii)', '')`;
}

/** Only where it is not this session's, so that a server with another default mode shows no difference in its own work. */
const MODE = { sql_mode: "IF(HEX(CONCAT(sql_mode)) = HEX(@@sql_mode), NULL, IF(sql_mode = '', 'none', sql_mode))" };
const KEEPER = { keeper: 'IF(HEX(definer) = HEX(CURRENT_USER()), NULL, definer)' };
const PARAMETERS = `information_schema.parameters p
  WHERE specific_schema = DATABASE() AND p.specific_name = routine_name AND p.routine_type = routines.routine_type`;

function queries({ version }: ServerInfo): KindQuery[] {
  return queriesFor(VARIANTS[flavourOf(version).catalog]);
}

const queriesFor = ({
  columnDefault,
  indexPart,
  checks,
  hidden,
  viewDetails,
  columnDetails,
  replaceable,
}: Variant): KindQuery[] => [
  { kind: 'sequence', from: `${here('tables')} AND table_type = 'SEQUENCE'`, name: 'table_name', traits: {} },
  {
    kind: 'table',
    from: `${here('tables')} AND table_type IN ('BASE TABLE', 'SYSTEM VERSIONED')`,
    name: 'table_name',
    traits: {
      engine: 'engine',
      collation: 'table_collation',
      options: 'create_options',
      type: 'table_type',
      comment: 'table_comment',
    },
  },
  {
    kind: 'table',
    from: `${here('partitions')} AND partition_name IS NOT NULL GROUP BY HEX(table_name)`,
    name: 'MIN(table_name)',
    traits: {
      partitioning:
        "MIN(CONCAT_WS(' ', partition_method, partition_expression, subpartition_method, subpartition_expression))",
      // A list of them all could be cut short.
      partitions: `CONCAT(COUNT(*), ' with the checksum ', SUM(CRC32(CONCAT_WS(' ', partition_ordinal_position, partition_name,
        subpartition_name, partition_description, partition_comment))))`,
    },
  },
  {
    kind: 'event',
    from: here('events', 'event_schema'),
    name: 'event_name',
    traits: {
      definition: 'event_definition',
      schedule: "COALESCE(CONCAT('EVERY ', interval_value, ' ', interval_field), 'AT')",
      starts: GIVEN_START,
      ends: 'ends',
      status: 'status',
      'on completion': 'on_completion',
      comment: 'event_comment',
      ...MODE,
    },
    notes: { mode: 'sql_mode', created: 'last_altered', ...KEEPER },
    agrees: startsAgree,
  },
  {
    kind: 'view',
    from: here('views'),
    name: 'table_name',
    traits: {
      definition: "REPLACE(view_definition, CONCAT('`', DATABASE(), '`.'), '')",
      security: 'security_type',
      'check option': 'check_option',
      ...viewDetails,
    },
    notes: { unreadable: "NULLIF(COALESCE(view_definition, '') = '', 0)", ...KEEPER },
  },
  {
    kind: 'column',
    from: here('columns'),
    ...inTable,
    name: 'column_name',
    traits: {
      type: 'column_type',
      nullable: "IF(is_nullable = 'YES', 'true', 'false')",
      default: columnDefault,
      generated: 'generation_expression',
      extra: 'extra',
      collation: 'collation_name',
      comment: 'column_comment',
      ...columnDetails,
    },
    notes: {
      position: 'ordinal_position',
      computed: "NULLIF(COALESCE(generation_expression, '') <> '', 0)",
      automatic: "NULLIF(extra LIKE '%auto_increment%', 0)",
    },
  },
  {
    kind: 'index',
    from: `${here('statistics')} GROUP BY HEX(table_name), index_name`,
    name: 'MIN(index_name)',
    table: 'MIN(table_name)',
    traits: {
      columns: `GROUP_CONCAT(${indexPart}, COALESCE(CONCAT('(', sub_part, ')'), ''), IF(collation = 'D', ' DESC', '') ORDER BY seq_in_index)`,
      type: "MIN(IF(non_unique, index_type, 'UNIQUE'))",
      hidden: `IF(MAX(${hidden}), 'true', NULL)`,
      comment: 'MIN(index_comment)',
    },
    notes: {
      columns:
        "IF(MIN(index_name) = 'PRIMARY', CONCAT('[', GROUP_CONCAT(JSON_QUOTE(column_name) ORDER BY seq_in_index), ']'), NULL)",
    },
  },
  {
    ...constraint('referential_constraints'),
    from: here('referential_constraints', 'constraint_schema'),
    traits: { references: 'referenced_table_name', 'on delete': 'delete_rule', 'on update': 'update_rule' },
  },
  {
    ...constraint('key_column_usage', 'table_schema'),
    from: `${here('key_column_usage')} AND referenced_table_name IS NOT NULL GROUP BY table_name, constraint_name`,
    traits: { columns: "GROUP_CONCAT(column_name, ' to ', referenced_column_name ORDER BY ordinal_position)" },
  },
  checks,
  {
    kind: 'routine',
    from: here('routines', 'routine_schema'),
    name: 'routine_name',
    traits: {
      definition: 'routine_definition',
      returns: 'dtd_identifier',
      security: 'security_type',
      parameters: `(SELECT GROUP_CONCAT(parameter_name, ' ', p.dtd_identifier ORDER BY ordinal_position) FROM ${PARAMETERS})`,
      deterministic: 'is_deterministic',
      access: 'sql_data_access',
      comment: 'routine_comment',
      ...MODE,
      modes: `(SELECT GROUP_CONCAT(parameter_mode ORDER BY ordinal_position) FROM ${PARAMETERS})`,
    },
    notes: {
      keyword: 'routine_type',
      unreadable: 'NULLIF(routine_definition IS NULL, 0)',
      mode: 'sql_mode',
      replaceable,
      ...KEEPER,
    },
  },
  {
    kind: 'trigger',
    from: here('triggers', 'event_object_schema'),
    table: 'event_object_table',
    name: 'trigger_name',
    traits: {
      definition: 'action_statement',
      fires: "CONCAT_WS(' ', action_timing, event_manipulation, event_object_table)",
      ...MODE,
    },
    notes: { position: 'action_order', mode: 'sql_mode', ...KEEPER },
  },
];

/** Servers differ in whether they print the width of an integer, and in what they call JSON. */
const SIZED = /^(?:(?:var)?(?:char|binary)|decimal)$/;
const MAY_BE_JSON = /^(?:json|longtext)$/;

function factsOf({ kind, traits: { type = '', nullable } }: SchemaObject): string[] {
  if (kind !== 'column') return [];
  const [name = ''] = wordsOf(type);
  const facts = [`is_nullable = '${nullable === 'true' ? 'YES' : 'NO'}'`];
  if (name === 'enum' || name === 'set')
    return [...facts, ...stringsIn(type).map((label) => `instr(column_type, ${literal(quote(label, "'"))}) > 0`)];
  if (SIZED.test(name)) return [...facts, `column_type = ${literal(type)}`];
  return MAY_BE_JSON.test(name) ? facts : [...facts, `data_type = ${literal(name)}`];
}

function requireColumns({ name }: ObjectName, columns: SchemaObject[]): string | undefined {
  const items = { data_type: [] as string[], column_type: [] as string[] };
  for (const { name, traits } of columns) {
    const [type = ''] = wordsOf(traits.type ?? '');
    if (SIZED.test(type)) items.column_type.push(literal(`${name} ${traits.type}`));
    else if (!MAY_BE_JSON.test(type)) items.data_type.push(literal(`${name} ${type}`));
  }
  const tests = Object.entries(items).flatMap(([field, list]) =>
    list.length > 0 ? `CONCAT(column_name, ' ', ${field}) IN ${listOf(list)}` : [],
  );
  const test = tests.length > 1 ? `(${tests.join('\n      OR ')})` : tests[0];
  const source = `${here('columns')} AND table_name = ${literal(name)}\n    AND ${test}`;
  return test && requireCount(items.data_type.length + items.column_type.length, source);
}

/** Each trigger names the one that fires before it. */
function noteTriggerOrder(found: Catalog): void {
  const latest = new Map<string | undefined, string>();
  const triggers = objectsOf(found, 'trigger').sort((a, b) => Number(a.notes.position) - Number(b.notes.position));
  for (const { name, traits } of triggers) {
    if (latest.has(traits.fires)) traits.follows = latest.get(traits.fires);
    latest.set(traits.fires, name);
  }
}

export const catalog: CatalogReader = {
  factsOf,
  requireColumns,
  async complete(session, found) {
    noteTriggerOrder(found);
    for (const { traits } of objectsOf(found, 'routine', 'trigger', 'event'))
      if (traits.definition) traits.definition = withoutOwnName(traits.definition, session.info.database, found);
    await readRareLetters(session, found);
    for (const { name, traits } of objectsOf(found, 'sequence')) {
      const settings =
        "CONCAT_WS(', ', start_value, minimum_value, maximum_value, increment, cache_size, cycle_option)";
      traits.settings = await session.query(`SELECT ${settings} FROM ${syntax.identifier(name)};\n`, 'read the schema');
    }
  },
  queries,
  // CONCAT hides that a value is JSON, which would otherwise be nested as it is.
  jsonArray: (expressions) =>
    `JSON_ARRAY(${expressions.map((each) => `CONCAT('', CONVERT(${each} USING utf8mb4))`).join(', ')})`,
  textOf(column) {
    const name = syntax.identifier(column.name);
    // As text, a FLOAT has only six digits.
    return isBinary(column) ? `HEX(${name})` : isFloat(column) ? `${name} + 0e0` : name;
  },
  async hiddenKinds(session) {
    const holds = await readGrants(session);
    const privileges = {
      tables: ['SELECT'],
      routines: ['EXECUTE', 'ALTER ROUTINE', 'CREATE ROUTINE'],
      triggers: ['TRIGGER'],
      events: ['EVENT'],
    };
    return Object.entries(privileges).flatMap(([kind, any]) => (any.some(holds) ? [] : [kind]));
  },
};

export function isBinary({ traits }: SchemaObject): boolean {
  return /^(?:\w*(?:blob|binary|geometry\w*|point|polygon|linestring)|bit)\b/.test(traits.type ?? '');
}

export const isFloat = ({ traits }: SchemaObject): boolean => /^float(?!\()/.test(traits.type ?? '');
