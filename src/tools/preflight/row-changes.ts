// Follows a statement that writes rows. Only a copy into a new table is followed row for row; the rest leaves doubt.
import { Cursor } from '../../core/sql/cursor.ts';
import { Statement } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { phraseAt } from '../../core/sql/tokens.ts';
import { keyOf, RowCheck, type Scene } from './rows.ts';
import type { Table } from './tables.ts';

const HARMLESS = 'ANALYZE|VACUUM|OPTIMIZE|REINDEX|CLUSTER|LOCK|UNLOCK|FLUSH|DELIMITER|PREPARE|DEALLOCATE|SHOW|NOTIFY';
/** What may stand before a parenthesis in a SELECT that writes no row. */
const ONLY_READS =
  /^(?:SELECT|FROM|WHERE|AND|OR|NOT|IN|EXISTS|AS|ON|COUNT|MIN|MAX|SUM|COALESCE|DATABASE|SET_CONFIG|SETVAL|SLEEP|PG_SLEEP|JSON_EXTRACT|(?:PRAGMA|TO_REG|PG_GET)\w+|\W)$/;

/** Whether it may write rows that it does not name. */
export function mayWriteAnything(statement: Statement): boolean {
  if (statement.kind === 'rows' || !statement.mayDoAnything || statement.startsWith(HARMLESS)) return false;
  const { tokens } = statement;
  return !statement.onlyReads || tokens.some(({ key }, at) => tokens[at + 1]?.key === '(' && !ONLY_READS.test(key));
}

export async function followRowChange(
  scene: Scene,
  statement: Statement,
  sql: string,
  syntax: Syntax,
  migration: string,
): Promise<void> {
  const { tables, reader, forecaster } = scene;
  // MySQL writes to any table of a join.
  const isJoin = statement.startsWith('UPDATE|DELETE') && statement.tokens.some(isJoinBeforeSet);
  if (isJoin || statement.has('CASCADE')) tables.changeAll(migration);
  for (const { action, object, columns } of statement.effects) {
    const table = await tables.find(object);
    if (!table || table.spreads || (table.original && (await reader.ask(forecaster.spreads(table.original))))) {
      tables.changeAll(migration);
    } else if (table.isEmpty && action === 'insert' && /\bSELECT\b/i.test(sql)) {
      await followCopy(scene, table, new Statement(sql, syntax), migration);
    } else if (columns) for (const column of columns) table.columnsChangedBy.set(column, migration);
    else table.changedBy ??= migration;
  }
}

function isJoinBeforeSet({ key, depth }: Statement['tokens'][0], at: number, tokens: Statement['tokens']): boolean {
  const isEarly = !tokens.slice(0, at).some((each) => each.key === 'SET' || each.key === 'WHERE');
  return (key === 'JOIN' || key === ',') && depth === 0 && isEarly;
}

/** `INSERT INTO new_t (a, b) SELECT a, b FROM t`, as in a rebuild. The rules of the new table are then tried. */
async function followCopy(scene: Scene, table: Table, statement: Statement, migration: string): Promise<void> {
  const { tokens, code } = statement;
  const cursor = new Cursor(tokens);
  const isPlain =
    cursor.accept('INSERT INTO') && !statement.has('ON CONFLICT|DUPLICATE') && !statement.has('RETURNING');
  cursor.name();
  const listed = cursor.sees('(') ? cursor.group().filter(({ key }) => key !== ',') : undefined;
  const names = listed?.map(({ text }) => text) ?? [...table.columns.values()].map(({ name }) => name);
  const [first] = cursor.skip('OVERRIDING SYSTEM VALUE').upTo();
  const sources = await Promise.all(statement.tablesUsed.slice(1).map((name) => scene.tables.find(name)));
  if (sources.every((source) => source && !source.source)) {
    table.changedBy = migration;
    return;
  }

  let select = code.slice(first?.start);
  const [only] = sources;
  const endsWithTable = sources.length === 1 && phraseAt(tokens, tokens.length - 2, 'FROM');
  if (endsWithTable && only) select = code.slice(first?.start, tokens.at(-1)?.start) + only.relation();
  const isFollowed =
    isPlain && first?.key === 'SELECT' && (endsWithTable || sources.every((source) => source && !source.isReshaped));
  const changers = sources.flatMap((source) => [source?.changedBy, ...(source?.columnsChangedBy.values() ?? [])]);
  table.changedBy =
    changers.find(Boolean) ??
    (isFollowed && only && !only.doubtAbout(`${[...only.columns.keys()]}`) ? undefined : migration);
  table.source = `(WITH copied (${names.join(', ')}) AS (${select}\n) SELECT * FROM copied) copied`;
  const copied = new Set(names.map(keyOf));
  for (const [key, column] of table.columns) {
    if (copied.has(key)) column.value = column.collation ? `${column.name} COLLATE ${column.collation}` : column.name;
    // A key that is left out is given a number.
    else if (column.isInKey || column.isNumbered) column.value = undefined;
  }
  const check = new RowCheck(scene, table);
  for (const rule of table.rules.splice(0)) await check.test(rule);
}
