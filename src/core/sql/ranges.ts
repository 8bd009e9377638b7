// Whether a statement of a `#Batch` can meet a row twice.
import { type Bound, boundsIn, variableAt } from './bounds.ts';
import { Cursor, type Name } from './cursor.ts';
import type { Statement } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token } from './tokens.ts';

/** Whether each change that it makes is known to be limited to the range. */
export function keepsToRange({ effects }: Statement, tokens: Token[], table: Name, key: Name, syntax: Syntax): boolean {
  const addsOwnRow = phraseAt(tokens, 0, 'INSERT') && !hasPhrase(tokens, 'SELECT|UPDATE');
  if (addsOwnRow) return tokens.some((_, at) => variableAt(tokens, at));
  const bounds = boundsIn(tokens, syntax);
  const isClosed = ({ side, column }: Bound): boolean =>
    bounds.some((other) => other.side !== side && other.column === column);
  const isOwnTable = effects.some(({ object }) => object.name === table.name);
  const ranges = bounds.filter((bound) => isClosed(bound) && (!isOwnTable || leadsToKey(tokens, bound, key)));
  return ranges.length > 0 && (!phraseAt(tokens, 0, 'WITH') || limitsEachPart(tokens, ranges));
}

/** The bound is of the key itself, or of another source that is joined to the key. */
function leadsToKey(tokens: Token[], { column, at }: Bound, key: Name): boolean {
  const around = (phrase: string): boolean =>
    tokens.slice(0, at).some((_, earlier) => phraseAt(tokens, earlier, phrase) && encloses(tokens, earlier, at));
  if (column === key.name && !around('SELECT')) return true;
  return (
    around('SELECT|FROM|JOIN|USING') &&
    tokens.some((token, other) => nameIn(token) === key.name && isCompared(tokens, other))
  );
}

/** Each change of a WITH needs a bound of its own, or takes its rows from another query there. */
function limitsEachPart(tokens: Token[], ranges: Bound[]): boolean {
  const queries = tokens.flatMap((token, at) =>
    token.depth === 0 && phraseAt(tokens, at + 1, 'AS|(') ? nameIn(token) : [],
  );
  return tokens.every(({ depth }, start) => {
    if (!phraseAt(tokens, start - 1, '(|) INSERT|UPDATE|DELETE|MERGE')) return true;
    const close = tokens.findIndex((token, at) => at > start && token.depth < depth);
    const end = close === -1 ? tokens.length : close;
    const readsQuery = tokens.slice(start, end).some((token) => nameIn(token) && queries.includes(nameIn(token)));
    return readsQuery || ranges.some(({ at }) => at > start && at < end);
  });
}

/** Whether no parenthesis that is open at `start` closes before `place`. */
function encloses(tokens: Token[], start: number, place: number): boolean {
  return tokens.slice(start, place).every(({ depth }) => depth >= (tokens[start]?.depth ?? 0));
}

/** Whether the column that ends here is held against another, as in a join. */
function isCompared(tokens: Token[], at: number): boolean {
  const start = phraseAt(tokens, at - 1, '.') ? at - 2 : at;
  const followsEquals = phraseAt(tokens, start - 1, '=') && !phraseAt(tokens, start - 2, '<|>|!');
  return followsEquals || phraseAt(tokens, at + 1, '=|IN') || phraseAt(tokens, at - 2, 'USING (');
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
