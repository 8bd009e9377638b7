import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { indented } from '../../../../core/sql/spelling.ts';
import { itemsOfTable } from '../../../../core/sql/table-items.ts';

/** A key of one column stands beside it, and what the server would name or add by itself is left to it. */
export function simplify(sql: string): string {
  const [, table] = /^CREATE TABLE (\w+) \(/.exec(sql) ?? [];
  const items = table ? itemsOfTable(sql, syntax) : [];
  const last = items.at(-1);
  if (!last) return sql;
  const columns = new Map(items.flatMap(({ column, text }) => (column ? [[text.replace(/ .*/s, ''), text]] : [])));
  const rules = items.flatMap(({ column, text }) => (column ? [] : text));
  const named = withoutNumbers(withoutNumbers(withoutNumbers(rules, `${table}_ibfk_`), `${table}_chk_`), 'CONSTRAINT_');
  const rest = named.flatMap((rule) => {
    const [, kind, name, list = '', ending] =
      /^(PRIMARY KEY|UNIQUE KEY|KEY) (?:(\w+) )?\((\w+(?:,\w+)*)\)(.*)$/s.exec(rule) ?? [];
    const [first = ''] = list.split(',');
    const isForKey = (other: string): boolean =>
      other.startsWith(`CONSTRAINT ${name} FOREIGN KEY (${list.replaceAll(',', ', ')})`) ||
      (name === first && other.startsWith(`FOREIGN KEY (${list.replaceAll(',', ', ')})`));
    if (kind === 'KEY' && !ending && named.some(isForKey)) return [];
    if (!kind || (name && name !== first)) return rule;
    const column = columns.get(list);
    if (kind === 'KEY' || ending || !column || / (?:CHECK|GENERATED|COMMENT) /.test(column))
      return `${kind} (${list.replaceAll(',', ', ')})${ending}`;
    columns.set(
      list,
      kind === 'UNIQUE KEY' ? `${column} UNIQUE` : `${column.replace(/^([^']*?) NOT NULL/, '$1')} PRIMARY KEY`,
    );
    return [];
  });
  return `CREATE TABLE ${table} ${indented([...columns.values(), ...rest])}${sql.slice(last.end).replace(/^\n\)/, '')}`;
}

/** The server counts the constraints that have no name, so they can do without theirs if no number is missing. */
function withoutNumbers(rules: string[], prefix: string): string[] {
  const head = (number: number): string => `CONSTRAINT ${prefix}${number} `;
  const numbered = rules.filter((rule) => rule.startsWith(`CONSTRAINT ${prefix}`));
  const inOrder = numbered.map((_, at) =>
    numbered.find((rule) => rule.startsWith(head(at + 1)))?.slice(head(at + 1).length),
  );
  return inOrder.includes(undefined)
    ? rules
    : [...rules.filter((rule) => !numbered.includes(rule)), ...(inOrder as string[])];
}
