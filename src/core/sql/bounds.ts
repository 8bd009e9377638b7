// Finds the conditions by which a statement of a `#Batch` is limited to its range.
import { Cursor, type Name } from './cursor.ts';
import type { Syntax } from './syntax.ts';
import { phraseAt, type Token } from './tokens.ts';

const CLAUSES = 'WHERE|ON|FROM|USING|JOIN|WITH|SET|SELECT|VALUES|HAVING|RETURNING|ORDER|GROUP|LIMIT|UNION';

/** One end of the range, as a condition on a column. */
export interface Bound {
  side: 'first' | 'last';
  column: Name;
  /** Where the condition starts. */
  at: number;
}

/** Those that each of its rows must meet. */
export function boundsIn(tokens: Token[], syntax: Syntax): Bound[] {
  return tokens.flatMap((_, at) => boundsAt(tokens, at)).filter(({ at }) => limitsRows(tokens, at, syntax));
}

/** One of the two variables, with any cast, if that starts here and is no part of a sum. */
export function variableAt(tokens: Token[], at: number): { side: Bound['side']; end: number } | undefined {
  const start = phraseAt(tokens, at, 'CAST (') ? at + 2 : at;
  const side = tokens[start]?.key === ':' && /^'batch_(first|last)'$/.exec(tokens[start + 1]?.text ?? '')?.[1];
  if (!side) return undefined;
  const close = tokens.findIndex(({ depth }, later) => later > start && depth === tokens[at]?.depth);
  const end = start > at ? close + 1 : at + (phraseAt(tokens, at + 2, ': :') ? 5 : 2);
  return phraseAt(tokens, end, '+|-|*|/') ? undefined : { side: side as Bound['side'], end };
}

/** The conditions that start here and hold their end of the range too. */
function boundsAt(tokens: Token[], at: number): Bound[] {
  if (phraseAt(tokens, at - 1, '.|+|-|*|/')) return [];
  const left = variableAt(tokens, at);
  if (left) {
    const column = new Cursor(tokens, left.end + 2).name();
    return phraseAt(tokens, left.end, left.side === 'first' ? '< =' : '> =') ? [{ side: left.side, column, at }] : [];
  }
  const column = new Cursor(tokens, at).name();
  const sign = at + 2 * column.written.length - 1;
  if (!column.name || column.name === 'not') return [];
  if (phraseAt(tokens, sign, 'BETWEEN')) {
    const first = variableAt(tokens, sign + 1);
    const isWhole = first?.side === 'first' && variableAt(tokens, first.end + 1)?.side === 'last';
    return isWhole
      ? [
          { side: 'first', column, at },
          { side: 'last', column, at },
        ]
      : [];
  }
  const side = variableAt(tokens, sign + 2)?.side;
  return side && phraseAt(tokens, sign, side === 'first' ? '> =' : '< =') ? [{ side, column, at }] : [];
}

/** Whether a row must meet the condition at this place, and so with each pair of parentheses around it. */
function limitsRows(tokens: Token[], place: number, syntax: Syntax): boolean {
  const { depth } = tokens[place] as Token;
  const opening = tokens.findLastIndex((token, at) => at < place && token.depth < depth);
  const closing = tokens.findIndex((token, at) => at > place && token.depth < depth);
  // What stands between a CASE and its END is one value.
  const level: number[] = [];
  let cases = 0;
  for (let at = opening + 1; at < (closing === -1 ? tokens.length : closing); at++) {
    if (tokens[at]?.depth !== depth) continue;
    if (phraseAt(tokens, at, 'CASE')) cases++;
    if (cases === 0) level.push(at);
    if (phraseAt(tokens, at, 'END') && cases > 0) cases--;
  }
  const isClause = (at: number): boolean => phraseAt(tokens, at, CLAUSES) && !phraseAt(tokens, at - 1, 'DISTINCT');
  const start = level.findLast((at) => at < place && isClause(at)) ?? opening;
  const end = level.find((at) => at > place && isClause(at)) ?? Number.POSITIVE_INFINITY;
  const clause = level.filter((at) => at > start && at < end);
  const isOr = (at: number): boolean =>
    phraseAt(tokens, at, 'OR|XOR') || (!!syntax.pipesAreOr && tokens[at]?.key === '|' && tokens[at + 1]?.key === '|');
  const isNegated = phraseAt(tokens, place - 1, 'NOT') || phraseAt(tokens, place - 2, 'NOT');
  const keepsUnmatched = (at: number): boolean =>
    phraseAt(tokens, at, 'LEFT|RIGHT|FULL JOIN|OUTER') || phraseAt(tokens, at, 'NOT MATCHED');
  const isOuterJoin = phraseAt(tokens, start, 'ON')
    ? level.some(keepsUnmatched)
    : phraseAt(tokens, start - 1, 'LEFT|FULL|OUTER JOIN');
  const hasOtherRows =
    level.some((at) => phraseAt(tokens, at, 'LIMIT|FETCH|UNION')) && !phraseAt(tokens, opening - 1, 'EXISTS');
  // Before any clause stand a condition in parentheses, or the tables of the statement.
  const isFilter = start === opening || phraseAt(tokens, start, 'WHERE|ON|FROM|USING|JOIN|WITH');
  if (!level.includes(place) || !isFilter || isNegated || isOuterJoin || hasOtherRows || clause.some(isOr))
    return false;
  return depth === 0 || limitsRows(tokens, opening, syntax);
}
