// SQLite has long taken "new" for a string where no column has that name. Today's client does not.

import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import { quote } from '../../../../core/sql/syntax.ts';
import { nameIn, phraseAt, type Token, tokenize } from '../../../../core/sql/tokens.ts';

/** The statement of a table or an index, with single quotes around such strings. `columns` are in lower case. */
export function withPlainStrings(sql: string, columns: string[]): string {
  if (!sql.includes('"')) return sql;
  const tokens = tokenize(sql, syntax);
  const strings: Token[] = [];
  /** The depth below which the expression that we are in ends. */
  let depth: number | undefined;
  for (const [at, token] of tokens.entries()) {
    if (depth !== undefined && token.depth < depth) depth = undefined;
    if (phraseAt(tokens, at - 1, 'WHERE')) depth ??= 0;
    if (phraseAt(tokens, at - 2, 'CHECK|AS (')) depth ??= token.depth;
    const isName = phraseAt(tokens, at + 1, '.|(') || phraseAt(tokens, at - 1, '.|COLLATE|AS');
    if (depth !== undefined && token.text.startsWith('"') && !isName && !columns.includes(nameIn(token)))
      strings.push(token);
  }
  return strings.reduceRight((text, { start, text: quoted }) => {
    const value = quoted.slice(1, -1).replaceAll('""', '"');
    return text.slice(0, start) + quote(value, "'") + text.slice(start + quoted.length);
  }, sql);
}

/** Of a table's statement: the first word of each item. */
export function columnsIn(sql: string): string[] {
  const tokens = tokenize(sql, syntax);
  const firsts = tokens.filter(({ depth }, at) => depth === 1 && phraseAt(tokens, at - 1, '(|,'));
  return ['rowid', ...firsts.map((token) => nameIn(token) || token.text.slice(1, -1).toLowerCase())];
}
