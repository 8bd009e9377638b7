import { AS_MESSAGE } from '../../sql/legs.ts';
import { mentions, wordsOf } from '../../sql/mentions.ts';
import { type Group, type Statement, statementsOf } from '../../sql/statement.ts';
import { quote, type Syntax } from '../../sql/syntax.ts';
import { stringsIn } from '../../sql/text.ts';
import { phraseAt, tokenize } from '../../sql/tokens.ts';

const CHANGES_CONNECTION = /^\\(?:c|connect|i|ir|include|include_relative)$/;
const NEVER_IN_TRANSACTION = [
  'CREATE|DROP INDEX CONCURRENTLY',
  'CREATE UNIQUE INDEX CONCURRENTLY',
  'CREATE|DROP DATABASE|TABLESPACE|SUBSCRIPTION',
  'ALTER SYSTEM|SUBSCRIPTION',
  'DISCARD ALL',
  'VACUUM',
];
/** How a statement starts, and what else it must have for that. */
const SOMETIMES_NOT_IN_TRANSACTION = [
  ['REINDEX', 'CONCURRENTLY|DATABASE|SYSTEM|SCHEMA'],
  ['ALTER TABLE', 'CONCURRENTLY'],
  ['ALTER DATABASE', 'SET TABLESPACE'],
  ['\\ SET', 'AUTOCOMMIT'],
] as const;

/** Only psql itself can fill one in. */
const PSQL_VARIABLE = /(?<!:):[A-Za-z_'"{]/;

const OUTLASTS_ROLLBACK = /(?<![\w'%])(?:dblink_exec|setval|lo_export)\s*\(/i;

export const syntax: Syntax = {
  name: 'postgres',
  quotes: { "'": "'", '"': '"' },
  strings: "'",
  backslashes: false,
  setsBackslashes(statement) {
    const value = /^SET\s+(?:\w+\s+)?standard_conforming_strings\s*(?:=|TO)\s*'?(\w+)/i.exec(statement)?.[1];
    return value === undefined ? undefined : /^(?:off|false|0)$/i.test(value);
  },
  postgresQuoting: true,
  hasPolicies: true,
  hasRoutines: true,
  startsComment: (text, at) => text[at] === '-',
  startsCommand: (text, at) => text[at] === '\\',
  inlineCommand: { pattern: /\\[;:]|\\.*/y, ends: /^\\(?:;|(?:g|gx|gset|gexec|gdesc|crosstabview|watch|r|reset)\b)/ },
  continues: (code, parentheses) => parentheses > 0 || insideRoutineBody(code),
  readsData: /^\\?COPY\b[\s\S]*\bFROM\s+STDIN\b/i,
  nesting: { open: /\\if\b/g, close: /\\endif\b/g },
  setsVariable: (text, name) =>
    new RegExp(String.raw`\\(?:set|getenv|prompt)\s+${name}\b`).test(text) ||
    [...text.matchAll(/\\gset[^\S\n]*(\w*)/g)].some(
      ([, prefix = '']) =>
        name.startsWith(prefix) && new RegExp(String.raw`(?<!:['"])\b${name.slice(prefix.length)}\b`).test(text),
    ),
  refusesTransaction(statement) {
    const clustersAll =
      statement.startsWith('CLUSTER') && statement.names.every((name) => /^(?:cluster|verbose)$/.test(name));
    return (
      clustersAll ||
      mayChangeConnection(statement) ||
      NEVER_IN_TRANSACTION.some((start) => statement.startsWith(start)) ||
      SOMETIMES_NOT_IN_TRANSACTION.some(([start, phrase]) => statement.startsWith(start) && statement.has(phrase))
    );
  },
  changesSession: (statement) =>
    statement.commands.length > 0 ||
    statement.startsWith('ALTER DATABASE|ROLE|USER') ||
    statement.has('SET_CONFIG') ||
    (/advisory/i.test(statement.code) && statement.tokens.some(({ key }) => /^PG_(?:TRY_)?ADVISORY/.test(key))) ||
    PSQL_VARIABLE.test(statement.code),
  checkAfter(statement) {
    const [effect] = statement.has('INDEX CONCURRENTLY IF NOT EXISTS') ? statement.effects : [];
    if (!effect?.table) return undefined;
    const [index, table] = [unquoted(effect.object.written.at(-1) ?? ''), effect.table.written.join('.')].map(
      syntax.literal,
    );
    return `SELECT ('gomisql: the index ' || relname || ' is left from a build that failed; drop it')::int FROM pg_index, pg_class c
  WHERE c.oid = indexrelid AND relname = ${index} AND indrelid = to_regclass(${table}) AND NOT indisvalid;\n`;
  },
  lateObjects: { areMadeBy: addsLabels, mayBeUsed: usesNewLabel },
  isIrreversible: mayChangeConnection,
  neverPasses(statement, sql) {
    if (AS_MESSAGE.test(sql)) return 'a message is no row, so its #FAIL would go unseen; write RAISE EXCEPTION';
    if (OUTLASTS_ROLLBACK.test(statement.startsWith('DO') ? sql : statement.code))
      return 'a Verify is always rolled back, and what this function does could not be';
    const copies = statement.startsWith('COPY') || statement.commands.includes('\\copy');
    if (copies && statement.has('TO') && !statement.has('TO STDOUT|PSTDOUT'))
      return 'a Verify is always rolled back, and the file that this writes would stay';
    const isBare =
      /WHERE\s+0/i.test(statement.code) &&
      (statement.has('WHERE 0 )|LIMIT|ORDER|GROUP|UNION') || phraseAt(statement.tokens.slice(-2), 0, 'WHERE 0'));
    if (isBare) return 'PostgreSQL rejects WHERE 0 whatever is deployed; write WHERE 1=0';
    if (statement.startsWith('SELECT COALESCE (') && statement.has(', COUNT ( * )') && sql.includes("'#FAIL'")) {
      return (
        "PostgreSQL rejects COALESCE(column, '#FAIL', COUNT(*)) whatever is deployed; " +
        "write SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM ... WHERE ...)"
      );
    }
    return undefined;
  },
  inNothing: (negated) => (negated ? "<> ALL('{}')" : "= ANY('{}')"),
  dottedNumber: (text, nth) => `CAST('0' || split_part(${text}, '.', ${nth}) AS numeric)`,
  literal(value) {
    if (!/[\\\r\n]/.test(value)) return quote(value, "'");
    return `E${quote(value, "'").replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r')}`;
  },
  identifier: (name) => quote(name, '"'),
};

const addsLabel = (statement: Statement): boolean => statement.startsWith('ALTER TYPE') && statement.has('ADD VALUE');

function addsLabels(section: Group): boolean {
  return /\bVALUE\b/i.test(section.text) && section.statements.some(addsLabel);
}

/** By its spelling, by a function that lists the labels, or by converting something to its type. */
function usesNewLabel(section: Group, sql: string): boolean {
  const labels: string[] = [];
  const types = section.statements.filter(addsLabel).map(({ effects }) => effects[0]?.object.name ?? '');
  for (const [statement, { start, end }] of statementsOf(section.text, syntax))
    if (addsLabel(statement)) labels.push(stringsIn(section.text.slice(start, end))[0] ?? '');
  return [...statementsOf(sql, syntax)].some(([statement, { start, end }]) => {
    if (addsLabel(statement) || statement.has('PG_ENUM')) return false;
    const words = new Set(wordsOf(sql.slice(start, end)));
    const converts = statement.kind === 'rows' || statement.kind === 'opaque' || statement.has('USING');
    if (statement.startsWith('CALL') || (converts && types.some((type) => mentions(words, type)))) return true;
    const isSpelled = (label: string): boolean => wordsOf(label).every((word) => words.has(word));
    return labels.some(isSpelled) || ['enum_range', 'enum_first', 'enum_last'].some((name) => words.has(name));
  });
}

function mayChangeConnection({ commands }: Statement): boolean {
  return commands.some((command) => CHANGES_CONNECTION.test(command));
}

/** `BEGIN ATOMIC ... END`, counted as psql counts it. */
function insideRoutineBody(code: string): boolean {
  if (!/^CREATE\s+(?:OR\s+REPLACE\s+)?(?:FUNCTION|PROCEDURE)\b/i.test(code)) return false;
  let blocks = 0;
  for (const { key, depth } of tokenize(code, syntax)) {
    if (depth > 0) continue;
    if (key === 'BEGIN' || (key === 'CASE' && blocks > 0)) blocks++;
    else if (key === 'END' && blocks > 0) blocks--;
  }
  return blocks > 0;
}

/** The first schema that a SET of the search path names. */
export function firstOfPath(text: string, { start }: Statement): string | undefined {
  const tokens = tokenize(text.slice(start, start + 300), syntax);
  const first = tokens[tokens.findIndex(({ key }) => key === 'SEARCH_PATH') + 2];
  const name = first && first.key !== 'DEFAULT' ? unquoted(first.text) : '';
  return name && !name.startsWith('$') ? name : undefined;
}

export function unquoted(written: string): string {
  const mark = written.charAt(0);
  return `"'`.includes(mark) ? written.slice(1, -1).replaceAll(mark + mark, mark) : written.toLowerCase();
}
