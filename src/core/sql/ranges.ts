// Whether a statement of a `#Batch` can meet a row twice.
import { type Bound, boundsIn, variableAt } from './bounds.ts';
import { Cursor, type Name } from './cursor.ts';
import { isJoined, ownersOf, type Source, sourcesIn } from './sources.ts';
import type { Statement } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token } from './tokens.ts';

/** Whether each change that it makes is known to be limited to the range. */
export function keepsToRange({ effects }: Statement, tokens: Token[], table: Name, key: Name, syntax: Syntax): boolean {
  const addsOwnRow = phraseAt(tokens, 0, 'INSERT') && !hasPhrase(tokens, 'SELECT|UPDATE');
  if (addsOwnRow) return tokens.some((_, at) => variableAt(tokens, at));
  const bounds = boundsIn(tokens, syntax);
  const isClosed = ({ side, column }: Bound): boolean =>
    bounds.some((other) => other.side !== side && other.column.name === column.name);
  const sources = sourcesIn(tokens);
  // The table whose rows it changes or deletes.
  const target = effects.some(({ action }) => action !== 'insert')
    ? sources.find(({ isTarget }) => isTarget)
    : undefined;
  const isSound = (bound: Bound): boolean => {
    const owners = ownersOf(bound.column, bound.at, sources, tokens);
    // Another table's `id` is not the key, and no other column of the key's table is.
    const isOfTable = ({ name }: Source): boolean => name === table.name;
    if (bound.column.name === key.name ? !owners.some(isOfTable) : owners.every(isOfTable)) return false;
    return !target || owners.includes(target) || isJoined(tokens, isOfTable(target) ? key.name : undefined);
  };
  const ranges = bounds.filter((bound) => isClosed(bound) && isSound(bound));
  return ranges.length > 0 && (!phraseAt(tokens, 0, 'WITH') || limitsEachPart(tokens, ranges));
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
