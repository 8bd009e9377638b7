import type { Statement } from '../../sql/statement.ts';
import { quote, type Syntax } from '../../sql/syntax.ts';
import { endOfLine } from '../../sql/text.ts';

const COMMAND =
  /(?:charset|connect|delimiter|exit|help|nopager|notee|nowarning|pager|print|prompt|quit|rehash|source|status|system|tee|use|warnings)(?=\s|$)|\\/iy;
const USER_VARIABLE = /(?<!@)@(?!@)/;

/** A server's `init_connect` may have set another character set than the client asked for. */
export const READS_UTF8 =
  'character_set_results = utf8mb4, character_set_client = utf8mb4, ' +
  "collation_connection = IF(@@character_set_connection = 'utf8mb4', @@collation_connection, COLLATION(_utf8mb4''))";

export const syntax: Syntax = {
  name: 'mysql',
  quotes: { "'": "'", '"': '"', '`': '`' },
  strings: `'"`,
  backslashes: true,
  startsTableItem: 'KEY|INDEX|FULLTEXT|SPATIAL',
  setsBackslashes: (statement) =>
    /^SET\b[^;]*\bsql_mode\s*:?=/i.test(statement) ? !/NO_BACKSLASH_ESCAPES/i.test(statement) : undefined,
  startsComment: (text, at, inStatement) => text[at] === '#' || !inStatement || /^\s?$/.test(text.charAt(at + 2)),
  codeComment: /\/\*M?!\d*/y,
  startsCommand(text, at, delimiter) {
    COMMAND.lastIndex = at;
    const word = COMMAND.exec(text)?.[0];
    if (word === undefined) return false;
    return /^(?:delimiter|\\)$/i.test(word) || !text.slice(at, endOfLine(text, at)).includes(delimiter);
  },
  setsDelimiter(command) {
    const match = /^(?:delimiter\s|\\d)\s*(?:(['"`])(.+?)\1|(\S+))/i.exec(command);
    return match?.[2] ?? match?.[3];
  },
  inlineCommand: { pattern: /\\./y, ends: /^\\[gGc]/ },
  refusesTransaction: (statement) =>
    // Everything but plain row changes commits what came before it.
    !statement.startsWith('INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|DO|SET|SAVEPOINT|RELEASE|ROLLBACK|DELIMITER|USE') ||
    statement.startsWith('SET PASSWORD|STATEMENT|TRANSACTION|GLOBAL|DEFAULT') ||
    escapesTransaction(statement),
  afterReconnect: (statement) =>
    statement.startsWith('CONNECT|RESETCONNECTION') || statement.commands.some((command) => /^\\[rx]/.test(command))
      ? `SET ${READS_UTF8}; `
      : undefined,
  hasRoutines: true,
  pipesAreOr: true,
  dividesByZero: true,
  quotesMayBeText: true,
  commitsBefore: (statement) =>
    (statement.changesSchema && !statement.has('TEMPORARY|PREPARE')) || statement.startsWith('TRUNCATE'),
  changesSession: (statement) =>
    statement.commands.length > 0 ||
    USER_VARIABLE.test(statement.code) ||
    statement.has('GET_LOCK|RELEASE_LOCK|RELEASE_ALL_LOCKS'),
  isIrreversible(statement) {
    if (statement.startsWith('CREATE|DROP'))
      return !statement.has('TEMPORARY TABLE|SEQUENCE') && !statement.startsWith('DROP PREPARE');
    return (
      statement.startsWith('ALTER|RENAME|TRUNCATE|GRANT|REVOKE|LOCK|FLUSH|OPTIMIZE|REPAIR') ||
      statement.startsWith('SET PASSWORD') ||
      statement.has('SETVAL (') ||
      statement.has('INTO OUTFILE|DUMPFILE') ||
      escapesTransaction(statement)
    );
  },
  dottedNumber: (text, nth) =>
    `CAST(substring_index(substring_index(concat(${text}, repeat('.0', ${nth})), '.', ${nth}), '.', -1) AS DECIMAL(65))`,
  literal: (value) =>
    /[\\\r\n]/.test(value) ? `_utf8mb4 X'${Buffer.from(value).toString('hex')}'` : quote(value, "'"),
  identifier: (name) => quote(name, '`'),
};

/** It sets autocommit, or may change the connection. */
function escapesTransaction(statement: Statement): boolean {
  if (statement.startsWith('SET')) return statement.has('AUTOCOMMIT');
  return statement.startsWith('SOURCE|CONNECT') || statement.commands.some((command) => /^\\[.r]/.test(command));
}

/** Whether a Verify picks its object by name. One that does not may be looking at any. */
export function picksByName({ statements }: { statements: Statement[] }): boolean {
  return statements.some((statement) => statement.has('ROUTINE_NAME|SPECIFIC_NAME|TABLE_NAME =|IN'));
}

export function onlyChecksTables(statement: Statement): boolean {
  return statement.startsWith('CHECK|CHECKSUM|ANALYZE TABLE') || statement.startsWith('DESCRIBE|DESC|EXPLAIN');
}
