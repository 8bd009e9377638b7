// PostgreSQL does not read an expression back as it printed it, so a dump and restore changes the spelling of some.

import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import { tokenize } from '../../../../core/sql/tokens.ts';

const ITEM = String.raw`\((?:'(?:[^']|'')*'|NULL)::[\w ]+(?:\([\d,]+\))?\)`;
const CAST_ITEMS = new RegExp(String.raw`ARRAY\[(${ITEM}::text(?:, ${ITEM}::text)*)\]`, 'g');

export function canonical(text: string): string {
  const castOnce = (_: string, items: string): string =>
    `(ARRAY[${items
      .match(new RegExp(ITEM, 'g'))
      ?.map((item) => item.slice(1, -1))
      .join(', ')}])::text[]`;
  return withoutLaterLabels(flatten(text.replace(CAST_ITEMS, castOnce)));
}

/** Only the first SELECT of a UNION names its columns. The others get labels when they are read back. */
function withoutLaterLabels(text: string): string {
  const tokens = /UNION|INTERSECT|EXCEPT/.test(text) ? tokenize(text, syntax) : [];
  const laterDepths = new Set<number>();
  let [result, from] = ['', 0];
  for (const [at, { key, depth, start }] of tokens.entries()) {
    const label = tokens[at + 1];
    if (/^(?:UNION|INTERSECT|EXCEPT)$/.test(key)) laterDepths.add(depth);
    else if (key === 'FROM') laterDepths.delete(depth);
    else if (key === ')') laterDepths.delete(depth + 1);
    else if (key === 'AS' && label && laterDepths.has(depth)) {
      result += text.slice(from, start).trimEnd();
      from = label.start + label.text.length;
    }
  }
  return result + text.slice(from);
}

/** BETWEEN and IN are stored as a group of their own, and come back as part of the AND or OR around them. */
function flatten(text: string): string {
  const tokens = tokenize(text, syntax);
  const spare: number[] = [];
  const open: { at: number; operator?: string }[] = [];
  for (const [at, { key, start }] of tokens.entries()) {
    const group = open.at(-1);
    if (key === '(') open.push({ at });
    else if (group && (key === 'AND' || key === 'OR')) group.operator = key;
    else if (group && key === ')') {
      open.pop();
      const leadsItsGroup = tokens[group.at - 1]?.key === '(' && tokens[at + 1]?.key === group.operator;
      if (group.operator && leadsItsGroup) spare.push(tokens[group.at]?.start ?? 0, start);
    }
  }
  return spare.length === 0
    ? text
    : text
        .split('')
        .filter((_, at) => !spare.includes(at))
        .join('');
}
