import { listOf, type ObjectName, requireCount } from '../../../../core/databases/lookups.ts';
import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import { essence } from '../../../../core/sql/mentions.ts';
import { nameIn, phraseAt, tokenize } from '../../../../core/sql/tokens.ts';
import type { CatalogReader } from '../../../catalog/driver.ts';
import { type KindQuery, objectsOf, type QueryOf, type SchemaObject } from '../../../catalog/model.ts';
import { columnsByTable } from '../../../catalog/read.ts';
import { fullTextModuleOf } from './full-text.ts';
import { columnsIn, withPlainStrings } from './strings.ts';

const { literal } = syntax;

const HAS_VIRTUAL = "EXISTS (SELECT 1 FROM sqlite_master WHERE type = 'table' AND rootpage = 0)";
/** Without SQLite's own tables, and those in which a virtual table keeps its data. That pragma is slow with many views. */
export const OWN = `substr(m.tbl_name, 1, 7) <> 'sqlite_'
  AND CASE WHEN ${HAS_VIRTUAL} THEN m.tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ELSE 1 END`;
const tables = (more = ''): string => `sqlite_master m${more} WHERE m.type = 'table' AND ${OWN}`;
const keyOf = (table: string, join: string): string =>
  `(SELECT ${join} FROM (SELECT name FROM pragma_table_info(${table}) WHERE pk ORDER BY pk))`;
const NAMES = "group_concat(name, ', ')";
const UNIQUE = `(SELECT ${NAMES} FROM pragma_index_info(i.name))`;

const defined = <Kind extends 'index' | 'view' | 'trigger'>(
  kind: Kind,
): Omit<QueryOf<Kind>, 'traits'> & { traits: { definition: string } } => ({
  kind,
  from: `sqlite_master m WHERE type = '${kind}' AND sql IS NOT NULL AND ${OWN}`,
  table: kind === 'view' ? undefined : 'tbl_name',
  name: 'name',
  traits: { definition: 'sql' },
});

const plainTable = (sql = ''): string => (sql.includes('"') ? withPlainStrings(sql, columnsIn(sql)) : sql);

/** SQLite keeps no names for constraints, so each goes by what it says. */
const queries: KindQuery[] = [
  {
    kind: 'table',
    from: tables(),
    name: 'name',
    traits: {
      autoincrement: "nullif(sql LIKE '%autoincrement%', 0) || ''",
      definition: 'CASE WHEN rootpage = 0 THEN sql END',
    },
    notes: { sql: 'sql' },
    expand: withClauses,
  },
  {
    kind: 'column',
    from: `(SELECT m.name AS owner FROM sqlite_master m WHERE m.type = 'table' AND ${OWN}), pragma_table_xinfo(owner) WHERE hidden <> 1`,
    table: 'owner',
    name: 'name',
    traits: {
      type: 'lower(type)',
      nullable: `iif([notnull], 'false', 'true')`,
      default: 'dflt_value',
      generated: "nullif(hidden, 0) || ''",
    },
    notes: {
      position: 'cid',
      volatile: "nullif(upper(dflt_value) GLOB 'CURRENT_*' OR dflt_value GLOB '[a-zA-Z]*(*', 0)",
      computed: 'nullif(hidden, 0)',
      automatic: `nullif(pk AND lower(type) = 'integer' AND NOT EXISTS (SELECT 1 FROM pragma_index_list(owner) WHERE origin = 'pk'), 0)`,
    },
  },
  {
    kind: 'constraint',
    from: `${tables()} AND ${keyOf('m.name', 'count(*)')} > 0`,
    table: 'm.name',
    name: `'PRIMARY KEY (' || ${keyOf('m.name', NAMES)} || ')'`,
    traits: {},
    notes: { list: keyOf('m.name', NAMES), columns: keyOf('m.name', 'json_group_array(name)') },
    source: ({ table = '', notes }) =>
      `${keyOf(literal(table), `${NAMES} AS key`)} WHERE key = ${literal(notes.list ?? '')}`,
  },
  {
    kind: 'constraint',
    from: `${tables(', pragma_index_list(m.name) i')} AND origin = 'u'`,
    table: 'm.name',
    name: `'UNIQUE (' || ${UNIQUE} || ')'`,
    traits: {},
    notes: { list: UNIQUE },
    source: ({ table = '', notes }) =>
      `pragma_index_list(${literal(table)}) i WHERE origin = 'u' AND ${UNIQUE} = ${literal(notes.list ?? '')}`,
  },
  {
    kind: 'constraint',
    from: tables(', pragma_foreign_key_list(m.name)'),
    table: 'm.name',
    name: `'FOREIGN KEY (' || [from] || ') REFERENCES ' || [table]`,
    traits: { to: '[to]', 'on delete': 'on_delete', 'on update': 'on_update' },
    notes: { from: '[from]', parent: '[table]' },
    source: ({ table = '', notes }) =>
      `pragma_foreign_key_list(${literal(table)}) WHERE [from] = ${literal(notes.from ?? '')} AND [table] = ${literal(notes.parent ?? '')}`,
  },
  {
    kind: 'constraint',
    from: `${tables()} AND rootpage > 0`,
    table: 'name',
    name: 'sql',
    traits: {},
    expand: clausesOf,
    source: ({ table = '', notes }) =>
      `sqlite_master WHERE type = 'table' AND name = ${literal(table)} AND instr(sql, ${literal(notes.text ?? '')})`,
  },
  defined('index'),
  defined('view'),
  // Triggers fire by the order in which they were made.
  { ...defined('trigger'), notes: { position: 'm.rowid' } },
];

const SMALL_CLAUSES = ['ON CONFLICT ROLLBACK|FAIL|IGNORE|REPLACE', 'INITIALLY DEFERRED', 'DESC'];

/** No pragma shows these. Without their place, since a constraint may stand with its column or by itself. */
function withClauses(table: SchemaObject): SchemaObject[] {
  const sql = plainTable(table.notes.sql);
  const tokens = tokenize(sql, syntax);
  const found = tokens.flatMap((token, at) => {
    if (token.key === 'CONSTRAINT') return `CONSTRAINT ${nameIn(tokens[at + 1])}`;
    const length = SMALL_CLAUSES.find((phrase) => phraseAt(tokens, at, phrase))?.split(' ').length ?? 0;
    return length > 0
      ? tokens
          .slice(at, at + length)
          .map(({ key }) => key)
          .join(' ')
      : [];
  });
  const clauses = found.sort().join(', ');
  const options = tokens.slice(tokens.findLastIndex(({ key }) => key === ')')).map(({ key }) => key);
  const traits = { ...table.traits };
  if (options.includes('STRICT')) traits.strict = '1';
  if (options.includes('ROWID')) traits['without rowid'] = '1';
  if (clauses) traits.clauses = clauses;
  return [{ ...table, traits, notes: fullTextModuleOf(table) ? { sql, remote: '1' } : { sql } }];
}

/** Checks, collations and generated values stand only in the text of their table. */
function clausesOf(table: SchemaObject): SchemaObject[] {
  const sql = plainTable(table.name);
  const tokens = tokenize(sql, syntax);
  const clauses: SchemaObject[] = [];
  let depth = 0;
  let column = tokens[0];
  let open: { word: string; start: number } | undefined;
  for (const [at, { text: token, start: index }] of tokens.entries()) {
    depth += token === '(' ? 1 : token === ')' ? -1 : 0;
    if (depth !== 1) continue;
    if (open) {
      const body = essence(sql.slice(open.start + open.word.length, index + token.length));
      const word = open.word.toUpperCase();
      const name = word === 'CHECK' ? `CHECK ${body}` : `${essence(column?.text ?? '')} ${word} ${body}`;
      const text = sql.slice(word === 'CHECK' ? open.start : column?.start, index + token.length);
      clauses.push({ ...table, name, notes: { text } });
      open = undefined;
    } else if (token === '(' || token === ',') column = tokens[at + 1];
    else if (/^(?:CHECK|COLLATE|AS)$/i.test(token)) open = { word: token, start: index };
  }
  return clauses;
}

/** A type is kept as it was typed, with its spaces. */
function factsOf({ kind, traits: { type = '', nullable } }: SchemaObject): string[] {
  if (kind !== 'column') return [];
  const typed = /^\w*$/.test(type) ? 'lower(type)' : "replace(lower(type), ' ', '')";
  return [`${typed} = ${literal(type.replaceAll(' ', ''))}`, nullable === 'true' ? 'NOT [notnull]' : '[notnull]'];
}

function requireColumns({ name }: ObjectName, columns: SchemaObject[]): string {
  const items = columns.map(({ name, traits }) => literal(`${name} ${traits.type?.replaceAll(' ', '') ?? ''}`));
  const source = `pragma_table_xinfo(${literal(name)})\n    WHERE name || ' ' || replace(lower(type), ' ', '') IN ${listOf(items)}`;
  return requireCount(items.length, source);
}

export const catalog: CatalogReader = {
  factsOf,
  requireColumns,
  async complete(_, found) {
    const columns = columnsByTable(found);
    for (const { table = '', traits } of objectsOf(found, 'index')) {
      const names = columns.get(table)?.map(({ name }) => name.toLowerCase()) ?? [];
      traits.definition = withPlainStrings(traits.definition ?? '', names);
    }
  },
  queries: () => queries,
  // json_array takes too few arguments for a wide table.
  jsonArray: (expressions) =>
    `'[' || ${expressions.map((each) => `json_quote((${each}) || '')`).join(" || ',' || ")} || ']'`,
  textOf({ name }) {
    const column = syntax.identifier(name);
    // As text, a real has only fifteen digits.
    return `CASE typeof(${column}) WHEN 'blob' THEN hex(${column}) WHEN 'real' THEN quote(${column}) ELSE ${column} END`;
  },
};
