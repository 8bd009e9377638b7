// Which statements must be sent together, in one session and with nothing of ours between them.
import type { Statement } from './statement.ts';

/**
 * `next` holds for one more statement, and `end` for the rest of the section. After `lock` they stay together up to an
 * `unlock`.
 */
export type Bond = 'next' | 'end' | 'lock' | 'unlock';

/** What they give is gone after any other statement. */
const ASKS_OF_THE_LAST =
  /\b(?:(?:ROW_COUNT|FOUND_ROWS|changes)\s*\(|GET\s+(?:\w+\s+)?DIAGNOSTICS|SHOW\s+(?:COUNT\S*\s+)?(?:WARNINGS|ERRORS)|(?:warning|error)_count\b)|:'?ROW_COUNT\b/i;

export function needsStatementBefore(sql: string): boolean {
  return ASKS_OF_THE_LAST.test(sql);
}

export function bondAfter(statement: Statement, isInTransaction: boolean): Bond | undefined {
  if (holdsSession(statement, isInTransaction)) return 'end';
  if (statement.startsWith('SET TRANSACTION|INSERT_ID')) return 'next';
  if (isInTransaction || !statement.startsWith('LOCK|UNLOCK TABLE|TABLES')) return undefined;
  return statement.startsWith('LOCK') ? 'lock' : 'unlock';
}

/** After it, nothing tells where a transaction ends, or what the client remembers. */
function holdsSession(statement: Statement, isInTransaction: boolean): boolean {
  if (statement.commands.some((command) => command !== '\\gexec' && command !== 'use')) return true;
  if (statement.control === 'other' || (statement.startsWith('SAVEPOINT') && !isInTransaction)) return true;
  const holdsServer = statement.startsWith('FLUSH') && statement.has('LOCK|EXPORT');
  return holdsServer || statement.has('AUTOCOMMIT|COMPLETION_TYPE|LOCKING_MODE');
}
