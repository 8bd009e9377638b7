// The columns and constraints of a CREATE TABLE.
import type { LexicalRules } from './lexical-rules.ts';
import { nameIn, phraseAt, type Token, tokenize } from './tokens.ts';

export interface TableItem {
  /** In lower case. Absent for a constraint or an index. */
  column?: string;
  text: string;
  start: number;
  end: number;
  tokens: Token[];
}

export function itemsOfTable(sql: string, rules: LexicalRules): TableItem[] {
  const all = tokenize(sql, rules);
  const open = all.findIndex(({ key }) => key === '(');
  const close = all.findIndex(({ key, depth }) => key === ')' && depth === 0);
  const groups: Token[][] = [[]];
  for (const token of open === -1 ? [] : all.slice(open + 1, close)) {
    if (token.depth === 1 && token.key === ',') groups.push([]);
    else groups.at(-1)?.push(token);
  }
  return groups.flatMap((tokens) => {
    const [first, last] = [tokens[0], tokens.at(-1)];
    if (!first || !last) return [];
    const isRule =
      phraseAt(tokens, 0, 'CONSTRAINT|PRIMARY|UNIQUE|CHECK|FOREIGN') ||
      phraseAt(tokens, 0, rules.startsTableItem ?? 'CONSTRAINT');
    const [start, end] = [first.start, last.start + last.text.length];
    const column = isRule ? undefined : nameIn(first) || first.text.slice(1, -1).toLowerCase();
    return { column, text: sql.slice(start, end), start, end, tokens };
  });
}
