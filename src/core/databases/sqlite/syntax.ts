import { quote, type Syntax } from '../../sql/syntax.ts';

const MAY_CHANGE_CONNECTION = '. OPEN|READ|CONNECTION|RESTORE';
const PRAGMAS_OUTSIDE_TRANSACTION =
  'FOREIGN_KEYS|JOURNAL_MODE|SYNCHRONOUS|AUTO_VACUUM|PAGE_SIZE|TEMP_STORE|WAL_CHECKPOINT';

const startsLine = (text: string, at: number): boolean => at === 0 || text[at - 1] === '\n';

export const syntax: Syntax = {
  name: 'sqlite',
  quotes: { "'": "'", '"': '"', '`': '`', '[': ']' },
  strings: "'",
  backslashes: false,
  startsComment: (text, at, inStatement) => text[at] === '-' || (!inStatement && startsLine(text, at)),
  startsCommand: (text, at) => text[at] === '.' && startsLine(text, at),
  continues: (code) => /^CREATE\s+(?:TEMP\w*\s+)?TRIGGER\b/i.test(code) && !/;\s*END\s*$/i.test(code),
  finishesLine: true,
  dividesByZero: true,
  quotesMayBeText: true,
  refusesTransaction: (statement) =>
    ['VACUUM|ATTACH|DETACH', '. BACKUP|SAVE|CLONE', MAY_CHANGE_CONNECTION].some((start) =>
      statement.startsWith(start),
    ) ||
    (statement.startsWith('PRAGMA') && statement.has(`PRAGMA|. ${PRAGMAS_OUTSIDE_TRANSACTION}`)),
  outerSetting: {
    off: /^PRAGMA\s+foreign_keys\s*[=(]\s*(?:off|0|no|false)\b/i,
    on: /^PRAGMA\s+foreign_keys\s*[=(]\s*(?:on|1|yes|true)\b/i,
    switchOn: 'PRAGMA foreign_keys = ON;',
    // With it on, dropping a table in a rebuild would delete the rows that refer to it.
    guard: (wanted) =>
      `SELECT json_extract('{}', 'foreign_keys cannot be switched ${wanted} inside --atomic') FROM pragma_foreign_keys WHERE ${wanted === 'on' ? 'NOT ' : ''}foreign_keys`,
  },
  changesSession: (statement) => statement.has('LOAD_EXTENSION'),
  isIrreversible: (statement) => statement.startsWith(MAY_CHANGE_CONNECTION) || statement.has('WRITEFILE ('),
  dottedNumber: (text, nth) =>
    `CAST(coalesce(json_extract('["' || replace(${text}, '.', '","') || '"]', '$[${nth - 1}]'), 0) AS integer)`,
  literal(value) {
    const plain = quote(value, "'");
    return /[\r\n]/.test(value) ? `(${plain.replace(/[\r\n]/g, (end) => `'||char(${end.charCodeAt(0)})||'`)})` : plain;
  },
  identifier: (name) => quote(name, '"'),
};
