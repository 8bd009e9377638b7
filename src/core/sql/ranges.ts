// Whether a statement of a `#Batch` can meet a row twice.
import { Cursor, type Name } from './cursor.ts';
import type { Statement } from './statement.ts';
import { hasPhrase, phraseAt, type Token } from './tokens.ts';

/** `bounds` is how many of the two variables it has. */
export function keepsToRange(tokens: Token[], bounds: number): boolean {
  const addsOwnRow = phraseAt(tokens, 0, 'INSERT') && !hasPhrase(tokens, 'SELECT|UPDATE');
  if (bounds < (addsOwnRow ? 1 : 2)) return false;
  const where = tokens.findLastIndex(({ key, depth }) => key === 'WHERE' && depth === 0);
  // An OR beside the range lets other rows in.
  let cases = 0;
  for (const { key, depth } of where === -1 ? [] : tokens.slice(where)) {
    if (key === 'CASE' || key === 'END') cases += key === 'CASE' ? 1 : -1;
    if (key === 'OR' && depth === 0 && cases === 0) return false;
  }
  return true;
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
