// What must hold of a plan and of its server before the first section runs.
import { GomisqlError, type Problem } from '../errors.ts';
import { problemAt, type Section } from '../project/section.ts';
import { guardsIn, legsOf } from '../sql/legs.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Task } from './task.ts';
import type { Workspace } from './workspace.ts';

export const READ_ONLY = 'the server says that it is read-only, so it may be a replica that lags';

/** What such a server shows may be out of date, and an account with special rights could write to it all the same. */
export async function requireWritable({ database, target, dryRun }: Workspace, action: string): Promise<void> {
  const question = !dryRun && target.driver?.sessions.readOnly;
  if (!question || !(await database.query(question, 'ask whether the server is read-only'))) return;
  throw new GomisqlError('failed', `refusing to ${action}: ${READ_ONLY}; nothing was changed`, {
    hint: 'connect to the primary',
  });
}

/** Refuses the files of which some SQL would be left out, or would run after a #FAIL. */
export function requireRunnable({ target: { driver, syntax } }: Workspace, tasks: Task[]): void {
  const problems = tasks.flatMap(({ node, action, section }) => [
    ...(action === 'deploy' ? node.strays : []),
    ...(driver ? unstoppableIn(section, syntax) : guardsBeforeMore(section, syntax)),
  ]);
  if (problems.length === 0) return;
  throw new GomisqlError('usage', 'some files cannot run as they are written; nothing was changed', { problems });
}

export function unstoppableIn(section: Section, syntax: Syntax): Problem[] {
  const at = !section.nested && section.text.includes('#FAIL') ? legsOf(section.text, syntax).unstoppable : undefined;
  const message = 'outside a transaction, a #FAIL here could not stop the next statement';
  const hint = 'move it out of the \\if or the .output, and away from a statement that asks about the one before it';
  return at === undefined ? [] : [problemAt(section, at, { message, hint })];
}

function guardsBeforeMore(section: Section, syntax: Syntax): Problem[] {
  const message = 'with a client of unknown dialect, a #FAIL here could not stop the statements after it';
  const hint = 'name the dialect with --dialect, or raise an error in its place';
  return guardsIn(section.text, syntax).flatMap(({ at, isLast }) =>
    isLast ? [] : problemAt(section, at, { message, hint }),
  );
}
