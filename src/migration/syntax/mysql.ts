import { endOfLine } from '../text.ts';
import { quote, type Syntax } from './syntax.ts';

const COMMAND =
  /(?:charset|connect|delimiter|exit|help|nopager|notee|nowarning|pager|print|prompt|quit|rehash|source|status|system|tee|use|warnings)(?=\s|$)|\\/iy;
const LEAVES_CONNECTION = String.raw`^(?:source|connect)\b|\\[.r]`;
const SETS_AUTOCOMMIT = String.raw`^SET\b[\s\S]*\bautocommit\b`;

export const mysqlSyntax: Syntax = {
  name: 'mysql',
  quotes: { "'": "'", '"': '"', '`': '`' },
  strings: `'"`,
  backslashes: true,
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
  // Everything but plain row changes commits what came before it.
  standalone: new RegExp(
    String.raw`^(?!(?:INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|DO|SET|SAVEPOINT|RELEASE|ROLLBACK|DELIMITER|USE)\b)` +
      String.raw`|^SET\s+(?:PASSWORD|STATEMENT|TRANSACTION|GLOBAL|DEFAULT)\b|${SETS_AUTOCOMMIT}|${LEAVES_CONNECTION}`,
    'i',
  ),
  irreversible: new RegExp(
    String.raw`^(?:CREATE|DROP)\b(?!\s+(?:OR\s+REPLACE\s+)?TEMPORARY|\s+PREPARE)` +
      String.raw`|^(?:ALTER|RENAME|TRUNCATE|GRANT|REVOKE|LOCK|FLUSH|OPTIMIZE|REPAIR|SET\s+PASSWORD)\b` +
      `|${SETS_AUTOCOMMIT}|${LEAVES_CONNECTION}`,
    'i',
  ),
  sticky: /\\|@(?!@)(?<!@@)|\b(?:GET_LOCK|RELEASE_\w*LOCKS?)\b/i,
  literal: (value) =>
    /[\\\r\n]/.test(value) ? `_utf8mb4 X'${Buffer.from(value).toString('hex')}'` : quote(value, "'"),
  identifier: (name) => quote(name, '`'),
};
