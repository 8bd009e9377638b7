import { syntax } from '../../../../core/databases/sqlite/syntax.ts';
import { indented } from '../../../../core/sql/spelling.ts';
import { itemsOfTable } from '../../../../core/sql/table-items.ts';
import { spell } from './names.ts';

/** A table's text is kept as it was typed, with each added column stuck on its end. One with comments stays so. */
export function simplify(sql: string): string {
  const [, quoted, plain] = /^CREATE TABLE (?:"(\w+)"|(\w+)) ?\(/.exec(sql) ?? [];
  const name = quoted ? spell(quoted) : plain;
  const items = name && !/--|\/\*/.test(sql) ? itemsOfTable(sql, syntax) : [];
  const last = items.at(-1);
  if (!last) return sql;
  return `CREATE TABLE ${name} ${indented(items.map(({ text }) => text))}${sql.slice(last.end).replace(/^\s*\)/, '')}`;
}
