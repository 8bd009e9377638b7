// The statements that are known to do no harm the second time: they fail, or leave all rows and counters as they are.
import { Cursor } from './cursor.ts';
import type { Statement } from './statement.ts';

/** Replacing one of these loses no rows. */
const DEFINITIONS = ['view', 'function', 'procedure', 'trigger', 'rule', 'aggregate'];

/** How an action of an ALTER may start. */
const ALTER_ACTIONS = [
  'ADD',
  'DROP',
  'RENAME',
  'OWNER TO',
  'OWNED BY',
  'SET SCHEMA|DEFAULT|NOT|(',
  'ENABLE|FORCE',
  'VALIDATE CONSTRAINT',
  'ATTACH PARTITION',
  'REPLICA IDENTITY',
  'COMMENT',
  'ALGORITHM|LOCK',
];
/** And how one that alters a column may go on. */
const COLUMN_ACTIONS = ['SET|DROP DEFAULT|NOT', 'SET STATISTICS|STORAGE|COMPRESSION', 'ADD GENERATED'];

/** Whether a drop or a rename matters depends on the history, so those are left to the caller. */
export function isRepeatable(statement: Statement): boolean {
  const { kind, effects } = statement;
  if (kind === 'create') return !statement.has('OR REPLACE') || DEFINITIONS.includes(effects[0]?.type ?? '');
  if (kind === 'alter') return statement.startsWith('COMMENT') || altersRepeatably(statement);
  if (kind === 'session') return !statement.has('GLOBAL|PERSIST|PERSIST_ONLY|SELECT|USER_VERSION|WRITABLE_SCHEMA');
  // pg_dump makes its settings with a SELECT.
  if (kind === 'query')
    return statement.startsWith('SELECT SET_CONFIG') || statement.has('SELECT PG_CATALOG . SET_CONFIG');
  if (kind === 'grant') return statement.startsWith('GRANT') || statement.has('FROM PUBLIC');
  if (kind === 'client') return !statement.mayDoAnything;
  return kind === 'drop' || kind === 'rename' || kind === 'transaction';
}

function altersRepeatably({ tokens, effects }: Statement): boolean {
  if (DEFINITIONS.includes(effects[0]?.type ?? '')) return true;
  const cursor = new Cursor(tokens, 1).skip('ONLINE|FOREIGN|MATERIALIZED');
  if (cursor.sees('DEFAULT PRIVILEGES') || cursor.sees('POLICY')) return true;
  if (!cursor.accept('TABLE|TYPE|DOMAIN|INDEX|SEQUENCE|SCHEMA')) return false;
  cursor.skip('IF EXISTS', 'ONLY').name();
  return cursor.list().every((action) => {
    if (action.seesLater('RESTART') || action.seesLater('AUTO_INCREMENT =') || action.sees('DROP PARTITION'))
      return false;
    if (!action.accept('ALTER')) return ALTER_ACTIONS.some((start) => action.sees(start));
    action.skip('COLUMN').name();
    return COLUMN_ACTIONS.some((start) => action.sees(start));
  });
}
