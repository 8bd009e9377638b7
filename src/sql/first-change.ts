import type { Statement } from './statement.ts';
import { statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';

/**
 * Where the first statement of a script that changes anything ends, and where the next one starts. Undefined unless
 * an error up to there surely leaves the database as it was.
 */
export function firstChange(text: string, syntax: Syntax): { end: number; next?: number } | undefined {
  let end: number | undefined;
  for (const [statement, piece] of statementsOf(text, syntax)) {
    if (end !== undefined) return { end, next: piece.start };
    if (statement.kind === 'session') continue;
    if (!failsAsAWhole(statement)) return undefined;
    end = piece.end;
  }
  return end === undefined ? undefined : { end };
}

function failsAsAWhole(statement: Statement): boolean {
  const { kind, effects, commands } = statement;
  if (commands.length > 0 || statement.has('CONCURRENTLY') || statement.has('OR FAIL|REPLACE')) return false;
  return kind === 'rows' || kind === 'alter' || (statement.changesSchema && effects.length === 1);
}
