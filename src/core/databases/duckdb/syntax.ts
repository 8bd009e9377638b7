import type { Effect } from '../../sql/effect.ts';
import type { Statement } from '../../sql/statement.ts';
import { quote, type Syntax } from '../../sql/syntax.ts';

const MAY_CHANGE_CONNECTION = '. OPEN|READ';

const startsLine = (text: string, at: number): boolean => at === 0 || text[at - 1] === '\n';
const tableOf = ({ table, object }: Effect): string => (table ?? object).name;

/**
 * In one transaction, a table whose old rows were changed cannot then be altered or get an index. And an index that was
 * dropped, or a row that was deleted and that refers to another, counts until the commit.
 */
function refusesTogether(statements: Statement[]): boolean {
  const [made, changed, emptied] = [new Set<string>(), new Set<string>(), new Set<string>()];
  const droppedIndexes = new Set<string>();
  for (const statement of statements) {
    const [effect] = statement.effects;
    if (!effect) continue;
    const table = tableOf(effect);
    const alters = statement.startsWith('ALTER TABLE');
    if ((alters || (statement.kind === 'create' && effect.type === 'index')) && changed.has(table)) return true;
    if (alters && droppedIndexes.size > 0 && effect.action === 'drop') return true;
    if (effect.action === 'delete' && emptied.add(table).size > 1) return true;
    // Before 2.0, this one crashes the client.
    if (effect.action === 'create' && droppedIndexes.has(effect.object.name)) return true;
    if (statement.startsWith('DROP INDEX')) droppedIndexes.add(effect.object.name);
    if (statement.kind === 'create' && effect.type === 'table') made.add(table);
    if (statement.kind === 'rows' && statement.has('UPDATE|DELETE|TRUNCATE|MERGE|REPLACE') && !made.has(table))
      changed.add(table);
  }
  return false;
}

export const syntax: Syntax = {
  name: 'duckdb',
  quotes: { "'": "'", '"': '"' },
  strings: "'",
  backslashes: false,
  postgresQuoting: true,
  catalogs: /^duckdb_/,
  startsComment: (text, at, inStatement) => text[at] === '-' || (!inStatement && startsLine(text, at)),
  startsCommand: (text, at) => text[at] === '.' && startsLine(text, at),
  refusesTransaction: (statement) =>
    statement.startsWith('CHECKPOINT|FORCE|VACUUM|ATTACH|DETACH') || statement.startsWith(MAY_CHANGE_CONNECTION),
  refusesTogether,
  lacksSavepoints: true,
  changesSession: (statement) => statement.has('TEMP|TEMPORARY MACRO|FUNCTION|SECRET'),
  isIrreversible: (statement) =>
    statement.startsWith(MAY_CHANGE_CONNECTION) ||
    statement.startsWith('EXPORT') ||
    (statement.startsWith('COPY') && statement.has('TO')),
  dottedNumber: (text, nth) => `CAST('0' || split_part(${text}, '.', ${nth}) AS hugeint)`,
  inNothing: (negated) => (negated ? '<> ALL([])' : '= ANY([])'),
  literal(value) {
    const plain = quote(value, "'");
    if (!/[\r\n]/.test(value)) return plain;
    return `E${plain.replaceAll('\\', '\\\\').replaceAll('\r', '\\r').replaceAll('\n', '\\n')}`;
  },
  identifier: (name) => quote(name, '"'),
};
