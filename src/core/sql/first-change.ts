import { changesNothing } from './half-way.ts';
import { type Group, type Statement, statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';

/**
 * Where the first statement of a script that changes anything ends, and where the next one starts. Undefined unless
 * an error up to there surely leaves the database as it was.
 */
export function firstChange(text: string, syntax: Syntax): { end: number; next?: number } | undefined {
  let end: number | undefined;
  for (const [statement, piece] of statementsOf(text, syntax)) {
    if (statement.startsWith('DELIMITER')) continue;
    if (end !== undefined) return { end, next: piece.start };
    if (changesNothing(statement)) continue;
    if (!failsAsAWhole(statement)) return undefined;
    end = piece.end;
  }
  return end === undefined ? undefined : { end };
}

/** Whether an error in it leaves nothing behind, on any database. */
export function failsAsAWhole(statement: Statement): boolean {
  const { kind, effects, commands } = statement;
  if (commands.length > 0 || statement.has('CONCURRENTLY') || statement.has('OR FAIL|REPLACE')) return false;
  return ['rows', 'alter', 'rename', 'query'].includes(kind) || (statement.changesSchema && effects.length === 1);
}

/** Like `failsAsAWhole`, but a group that is a transaction counts too. */
export function rollsBackAsAWhole({ statements }: Group): boolean {
  const [first, ...rest] = statements;
  if (first?.control !== 'begin')
    return !!first && rest.length === 0 && (first.kind === 'session' || changesNothing(first) || failsAsAWhole(first));
  const inside = rest.at(-1)?.control ? rest.slice(0, -1) : rest;
  return inside.every((each) => !each.control && each.fitsTransaction && !each.startsWith('CALL'));
}

/** Whether, after an error in it, a second run can repeat no change of rows and hide no fault. */
export function mayRunAgain(group: Group): boolean {
  const {
    statements: [first, second],
    text,
  } = group;
  if (rollsBackAsAWhole(group)) return true;
  if (!first || second || first.commands.length > 0) return false;
  // It would take the invalid index that it has left for its work.
  if (first.has('CONCURRENTLY IF NOT EXISTS')) return false;
  if (first.startsWith('DO')) return !/\b(?:COMMIT|CALL)\b/i.test(text);
  if (first.kind === 'rows') return !first.has('OR FAIL');
  return first.changesSchema || first.startsWith('PREPARE|VACUUM|ANALYZE|OPTIMIZE|REINDEX|CLUSTER|REFRESH|FLUSH');
}

/** Whether it is one EXECUTE, in a section that can have prepared no call of a procedure. */
export function executesOneStatement({ statements }: Group, section: Group): boolean {
  return statements.length === 1 && !!statements[0]?.startsWith('EXECUTE') && !/\bCALL\b/i.test(section.text);
}

/** Whether some of it works beside the writers of a table, and so holds up nobody while it waits. */
export function worksConcurrently({ statements }: Group): boolean {
  return statements.some((each) => each.has('CONCURRENTLY'));
}
