// Changes the columns and constraints of a CREATE TABLE that a person wrote, and keeps the comments and the layout.
import { essence } from '../../../core/sql/mentions.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';
import { itemsOfTable, type TableItem } from '../../../core/sql/table-items.ts';
import { nameIn, tokenize } from '../../../core/sql/tokens.ts';

/** An item, with the comments above it and the one behind it. One without text has been removed. */
interface Line {
  item?: TableItem;
  above: string;
  text: string;
  behind: string;
}

/**
 * `was` and `is` are the table as we would print it before and after. Only what differs between those is touched,
 * unless `wholly` asks for our wording of every item.
 */
export function editTable(own: string, was: string, is: string, syntax: Syntax, wholly: boolean): string {
  const [written, before, after] = [own, was, is].map((sql) => itemsOfTable(sql, syntax)) as [
    TableItem[],
    TableItem[],
    TableItem[],
  ];
  const [first, last] = [written[0], written.at(-1)];
  if (!first || !last || after.length === 0) return is;
  const open = (tokenize(own, syntax).find(({ key }) => key === '(')?.start ?? 0) + 1;
  const close = tokenize(own, syntax).find(({ key, depth }) => key === ')' && depth === 0)?.start ?? own.length;
  const { lines, ending } = linesOf(own, written, open, close, syntax);
  const indent = /\n[^\S\n]*$/.exec(lines.at(-1)?.above ?? '')?.[0] ?? ' ';

  const isIn = (items: TableItem[], { text }: TableItem): boolean =>
    !wholly && items.some((item) => item.text === text);
  const lineOf = (item: TableItem): Line | undefined =>
    lines.find((line) => line.item && line.text && isSameItem(line.item, item));
  const going = wholly ? lines : before.filter((item) => !isIn(after, item)).flatMap((item) => lineOf(item) ?? []);
  const freed = new Set(going);
  for (const [at, item] of after.entries()) {
    if (isIn(before, item)) continue;
    const previous = after.slice(0, at).findLast((other) => !!other.column === !!item.column && lineOf(other));
    const place = previous ? lines.indexOf(lineOf(previous) as Line) + 1 : item.column ? 0 : lines.length;
    // A column that stands where another has gone is most likely that one, and so keeps its comments.
    const vacant = lines[place];
    const isVacant =
      vacant &&
      freed.has(vacant) &&
      !!vacant.item?.column &&
      !!item.column &&
      !after.some((other) => isSameItem(other, vacant.item as TableItem));
    const line = lineOf(item) ?? (isVacant ? vacant : undefined);
    if (line) {
      freed.delete(line);
      Object.assign(line, { item, text: item.text });
    } else
      lines.splice(place, 0, { item, above: place === 0 && indent === ' ' ? '' : indent, text: item.text, behind: '' });
  }
  for (const line of freed) line.text = '';

  const optionsOf = (sql: string, items: TableItem[]): string => sql.slice(items.at(-1)?.end).replace(/^\s*/, '');
  const isSame = essence(optionsOf(was, before)) === essence(optionsOf(is, after));
  const options = isSame ? own.slice(close) : optionsOf(is, after);
  return own.slice(0, open) + render(lines) + ending + options;
}

function linesOf(
  sql: string,
  items: TableItem[],
  open: number,
  close: number,
  syntax: Syntax,
): { lines: Line[]; ending: string } {
  const gapOf = (from: number, to: number): string => {
    const gap = sql.slice(from, to);
    const comma = tokenize(gap, syntax)[0]?.start;
    return comma === undefined ? gap : gap.slice(0, comma) + gap.slice(comma + 1);
  };
  const lines: Line[] = [];
  let above = sql.slice(open, items[0]?.start);
  for (const [at, item] of items.entries()) {
    const gap = gapOf(item.end, items[at + 1]?.start ?? close);
    const cut = Math.max(gap.indexOf('\n'), 0);
    lines.push({ item, above, text: item.text, behind: gap.slice(0, cut) });
    above = gap.slice(cut);
  }
  return { lines, ending: above };
}

function render(lines: Line[]): string {
  const last = lines.findLast(({ text }) => text);
  const texts = lines.map((line) => {
    const { above, text, behind } = line;
    if (text) return `${above}${text}${line === last ? '' : ','}${behind}`;
    return behind.trim() ? above + behind.trim() : above.trimEnd();
  });
  return texts.join('');
}

/** A rule goes by its name, or by its kind and what stands in its first parentheses. */
function isSameItem(a: TableItem, b: TableItem): boolean {
  if (a.column || b.column) return a.column === b.column;
  const nameOf = ({ tokens }: TableItem): string => (tokens[0]?.key === 'CONSTRAINT' ? nameIn(tokens[1]) : '');
  const gistOf = ({ tokens }: TableItem): string => {
    const rest = tokens.slice(tokens[0]?.key === 'CONSTRAINT' ? 2 : 0);
    const end = rest.findIndex(({ key, depth }) => key === ')' && depth === 1);
    const inside = rest.slice(0, end).filter(({ depth, kind }) => depth > 1 && kind !== 'symbol');
    return `${rest[0]?.key.replace('INDEX', 'KEY')} ${essence(inside.map(({ text }) => text).join())}`;
  };
  return nameOf(a) && nameOf(b) ? nameOf(a) === nameOf(b) : gistOf(a) === gistOf(b);
}
