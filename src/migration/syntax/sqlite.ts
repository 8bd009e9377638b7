import { quote, type Syntax } from './syntax.ts';

const LEAVES_CONNECTION = String.raw`^\.(?:open|read|connection|restore)\b`;

const startsLine = (text: string, at: number): boolean => at === 0 || text[at - 1] === '\n';

export const sqliteSyntax: Syntax = {
  name: 'sqlite',
  quotes: { "'": "'", '"': '"', '`': '`', '[': ']' },
  strings: "'",
  backslashes: false,
  startsComment: (text, at, inStatement) => text[at] === '-' || (!inStatement && startsLine(text, at)),
  startsCommand: (text, at) => text[at] === '.' && startsLine(text, at),
  continues: (code) => /^CREATE\s+(?:TEMP\w*\s+)?TRIGGER\b/i.test(code) && !/;\s*END\s*$/i.test(code),
  finishesLine: true,
  standalone: new RegExp(
    String.raw`^(?:VACUUM|ATTACH|DETACH)\b|${LEAVES_CONNECTION}|^\.(?:backup|save|clone)\b|^PRAGMA\s+(?:\w+\.)?` +
      String.raw`(?:foreign_keys|journal_mode|synchronous|auto_vacuum|page_size|temp_store|wal_checkpoint)\b`,
    'i',
  ),
  irreversible: new RegExp(LEAVES_CONNECTION),
  sticky: /\bload_extension\b/i,
  literal(value) {
    const plain = quote(value, "'");
    return /[\r\n]/.test(value) ? `(${plain.replace(/[\r\n]/g, (end) => `'||char(${end.charCodeAt(0)})||'`)})` : plain;
  },
  identifier: (name) => quote(name, '"'),
};
