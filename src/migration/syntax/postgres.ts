import { quote, type Syntax } from './syntax.ts';

const LEAVES_CONNECTION = String.raw`\\(?:c|connect|i|ir|include|include_relative)\s`;

export const postgresSyntax: Syntax = {
  name: 'postgres',
  quotes: { "'": "'", '"': '"' },
  strings: "'",
  backslashes: false,
  setsBackslashes(statement) {
    const value = /^SET\s+(?:\w+\s+)?standard_conforming_strings\s*(?:=|TO)\s*'?(\w+)/i.exec(statement)?.[1];
    return value === undefined ? undefined : /^(?:off|false|0)$/i.test(value);
  },
  postgresQuoting: true,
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
  standalone: new RegExp(
    [
      String.raw`^(?:CREATE\s+(?:UNIQUE\s+)?|DROP\s+)INDEX\s+CONCURRENTLY\b`,
      String.raw`^REINDEX\b[\s\S]*\b(?:CONCURRENTLY|DATABASE|SYSTEM|SCHEMA)\b`,
      String.raw`^ALTER\s+TABLE\b[\s\S]*\bDETACH\s+PARTITION\b[\s\S]*\bCONCURRENTLY\b`,
      String.raw`^ALTER\s+TYPE\b[\s\S]*\bADD\s+VALUE\b`,
      String.raw`^ALTER\s+DATABASE\b[\s\S]*\bSET\s+TABLESPACE\b`,
      String.raw`^(?:CREATE|DROP)\s+(?:DATABASE|TABLESPACE|SUBSCRIPTION)\b`,
      String.raw`^(?:VACUUM|ALTER\s+SYSTEM|ALTER\s+SUBSCRIPTION|DISCARD\s+ALL)\b`,
      String.raw`^CLUSTER(?:\s+VERBOSE)?\s*$`,
      String.raw`\\set\s+AUTOCOMMIT\b`,
      LEAVES_CONNECTION,
    ].join('|'),
    'i',
  ),
  irreversible: new RegExp(LEAVES_CONNECTION),
  // The last alternative is a psql variable, which only psql itself can fill in.
  sticky: /\\|^ALTER\s+(?:DATABASE|ROLE|USER)\b|\b(?:set_config|pg_(?:try_)?advisory\w+)\b|(?<!:):[A-Za-z_'"{]/i,
  neverPasses(statement, code) {
    if (/\bWHERE\s+0\s*(?:$|\)|(?:LIMIT|ORDER|GROUP|UNION)\b)/i.test(code)) {
      return 'PostgreSQL rejects WHERE 0 whatever is deployed; write WHERE 1=0';
    }
    if (/^SELECT\s+COALESCE\s*\(\s*[\w."]+\s*,\s*'#FAIL'\s*,\s*COUNT\s*\(\s*\*\s*\)/i.test(statement)) {
      return (
        "PostgreSQL rejects COALESCE(column, '#FAIL', COUNT(*)) whatever is deployed; " +
        "write SELECT '#FAIL' WHERE NOT EXISTS (SELECT 1 FROM ... WHERE ...)"
      );
    }
    return undefined;
  },
  literal(value) {
    if (!/[\\\r\n]/.test(value)) return quote(value, "'");
    return `E${quote(value, "'").replaceAll('\\', '\\\\').replaceAll('\n', '\\n').replaceAll('\r', '\\r')}`;
  },
  identifier: (name) => quote(name, '"'),
};

/** `BEGIN ATOMIC ... END`, counted as psql counts it. */
function insideRoutineBody(code: string): boolean {
  if (!/^CREATE\s+(?:OR\s+REPLACE\s+)?(?:FUNCTION|PROCEDURE)\b/i.test(code)) return false;
  let parentheses = 0;
  let blocks = 0;
  for (const [token] of code.toUpperCase().matchAll(/"[^"]*"|[()]|[\w$]+/g)) {
    if (token === '(') parentheses++;
    else if (token === ')') parentheses--;
    else if (parentheses > 0) continue;
    else if (token === 'BEGIN' || (token === 'CASE' && blocks > 0)) blocks++;
    else if (token === 'END' && blocks > 0) blocks--;
  }
  return blocks > 0;
}
