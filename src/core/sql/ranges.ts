// Whether a statement of a `#Batch` can meet a row twice.
import { Cursor, type Name } from './cursor.ts';
import type { Statement } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token } from './tokens.ts';
import { RANGE_VARIABLES } from './variables.ts';

const CLAUSES = 'WHERE|ON|FROM|USING|JOIN|WITH|SET|SELECT|VALUES|HAVING|RETURNING|ORDER|GROUP|LIMIT|UNION';

/** Whether each change that it makes is known to be limited to the range. */
export function keepsToRange(tokens: Token[], { pipesAreOr }: Syntax): boolean {
  const addsOwnRow = phraseAt(tokens, 0, 'INSERT') && !hasPhrase(tokens, 'SELECT|UPDATE');
  if (addsOwnRow) return tokens.some((_, at) => RANGE_VARIABLES.some((name) => endOfVariable(tokens, at, name)));
  const ranges = tokens.flatMap((_, at) => (startsRange(tokens, at) && limitsRows(tokens, at, !!pipesAreOr) ? at : []));
  if (ranges.length === 0 || !phraseAt(tokens, 0, 'WITH')) return ranges.length > 0;
  const queries = tokens.flatMap((token, at) =>
    token.depth === 0 && phraseAt(tokens, at + 1, 'AS|(') ? nameIn(token) : [],
  );
  return tokens.every(({ depth }, start) => {
    if (!phraseAt(tokens, start - 1, '(|) INSERT|UPDATE|DELETE|MERGE')) return true;
    const close = tokens.findIndex((token, at) => at > start && token.depth < depth);
    const end = close === -1 ? tokens.length : close;
    const readsQuery = tokens.slice(start, end).some((token) => nameIn(token) && queries.includes(nameIn(token)));
    return readsQuery || ranges.some((at) => at > start && at < end);
  });
}

/** Where `:'name'` ends, with any cast, if it starts here. */
function endOfVariable(tokens: Token[], at: number, name: string): number | undefined {
  const start = phraseAt(tokens, at, 'CAST (') ? at + 2 : at;
  if (tokens[start]?.key !== ':' || tokens[start + 1]?.text !== `'${name}'`) return undefined;
  if (start > at) return tokens.findIndex(({ depth }, close) => close > start && depth === tokens[at]?.depth) + 1;
  return phraseAt(tokens, at + 2, ': :') ? at + 5 : at + 2;
}

/** `BETWEEN first AND last`, or `>= first AND key <= last` of one key. */
function startsRange(tokens: Token[], at: number): boolean {
  const isBetween = phraseAt(tokens, at, 'BETWEEN') && !phraseAt(tokens, at - 1, 'NOT');
  if (!isBetween && !phraseAt(tokens, at, '> =')) return false;
  const and = endOfVariable(tokens, at + (isBetween ? 1 : 2), 'batch_first');
  if (!and || !phraseAt(tokens, and, 'AND')) return false;
  if (isBetween) return !!endOfVariable(tokens, and + 1, 'batch_last');
  const sign = and + 2 * new Cursor(tokens, and + 1).name().written.length;
  const isSameKey = nameIn(tokens[sign - 1]) === nameIn(tokens[at - 1]);
  return isSameKey && phraseAt(tokens, sign, '< =') && !!endOfVariable(tokens, sign + 2, 'batch_last');
}

/** Whether a row must meet the condition at this place, and so with each pair of parentheses around it. */
function limitsRows(tokens: Token[], place: number, pipesAreOr: boolean): boolean {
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
    phraseAt(tokens, at, 'OR|XOR') || (pipesAreOr && tokens[at]?.key === '|' && tokens[at + 1]?.key === '|');
  const isNegated = phraseAt(tokens, place - 1, 'NOT') || phraseAt(tokens, place - 2, 'NOT');
  const isOuterJoin =
    phraseAt(tokens, start, 'ON') && level.some((at) => phraseAt(tokens, at, 'LEFT|RIGHT|FULL JOIN|OUTER'));
  // Before any clause stand a condition in parentheses, or the tables of the statement.
  const isFilter = start === opening || phraseAt(tokens, start, 'WHERE|ON|FROM|USING|JOIN|WITH');
  if (!level.includes(place) || !isFilter || isNegated || isOuterJoin || clause.some(isOr)) return false;
  return depth === 0 || limitsRows(tokens, opening, pipesAreOr);
}

/** A view, a partition or a join may lead to the table under another name, so the column's name alone counts. */
export function mayMoveKeys({ does }: Statement, tokens: Token[], table: Name, key: Name): boolean {
  const isKey = (column: string): boolean => column === key.name || /^(?:_?rowid_?|oid)$/.test(column);
  const isTable = ({ name, qualifier }: Name): boolean =>
    name === table.name && (!qualifier || !table.qualifier || qualifier === table.qualifier);
  if (does.kind !== 'rows') return false;
  const mayAdd = hasPhrase(tokens, 'INSERT') || phraseAt(tokens, 0, 'REPLACE');
  if (does.effects.some(({ action, object, columns }) => action !== 'delete' && !columns && mayAdd && isTable(object)))
    return true;
  return tokens.some((token, at) => {
    const assignments = token.key === 'SET' ? new Cursor(tokens, at + 1).list('WHERE|RETURNING|ORDER') : [];
    const columns = assignments.flatMap((item) => (item.accept('(') ? item.list() : [item]));
    return columns.some((column) => isKey(column.name().name));
  });
}
