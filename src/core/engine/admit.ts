// What must hold of a plan and of its server before the first section runs.

import { GomisqlError, type Problem } from '../errors.ts';
import type { Graph } from '../plan/graph.ts';
import { includedGuards } from '../project/included.ts';
import { problemAt, type Section } from '../project/section.ts';
import { blockGoingOn, guardsIn, legsOf, proceduresGoingOn } from '../sql/legs.ts';
import { customSettingsOf } from '../sql/settings.ts';
import { statementsOf } from '../sql/statement.ts';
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
export function requireRunnable(
  { graph, target: { driver, syntax } }: Pick<Workspace, 'graph' | 'target'>,
  tasks: Pick<Task, 'node' | 'action' | 'section'>[],
): void {
  const sections = tasks.map(({ section }) => section);
  const problems = [
    ...tasks.flatMap(({ node, action }) => (action === 'deploy' ? node.strays : [])),
    ...(driver ? unstoppableIn(sections, graph, syntax) : sections.flatMap((each) => guardsBeforeMore(each, syntax))),
  ];
  if (problems.length === 0) return;
  throw new GomisqlError('usage', 'some files cannot run as they are written; nothing was changed', { problems });
}

/** For sections that share a session. PostgreSQL cannot forget a custom setting: it is empty from then on, and not NULL. */
export function requireNoLeakedSetting(tasks: Task[], syntax: Syntax, option: string): void {
  const earlier = new Set<string>();
  if (!tasks.some(({ section }) => /current_setting/i.test(section.text))) return;
  for (const { section } of tasks) {
    const own = new Set<string>();
    for (const [statement, { start, end }] of statementsOf(section.text, syntax)) {
      const { sets, reads } = customSettingsOf(statement, section.text.slice(start, end));
      const name = reads.find((each) => earlier.has(each) && !own.has(each));
      const message = `an earlier file sets ${name}, which this would then find empty and not unset`;
      if (name)
        throw new GomisqlError('failed', `refusing ${option}; nothing was changed`, {
          problems: [problemAt(section, start, { message })],
        });
      for (const each of sets) own.add(each);
    }
    for (const each of own) earlier.add(each);
  }
}

export function unstoppableIn(sections: Section[], { order }: Graph, syntax: Syntax): Problem[] {
  const texts = sections.length > 0 ? order.map(({ deploy }) => deploy?.text ?? '') : [];
  const procedures = texts.flatMap((text) => proceduresGoingOn(text, syntax));
  return sections.flatMap((section) => {
    const { text, program } = section;
    if (program) return [];
    const included = section.nested ? [] : guardsInOtherFiles(section, syntax);
    if (included.length > 0 || (procedures.length === 0 && !text.includes('#FAIL'))) return included;
    const block = blockGoingOn(text, syntax, [...procedures, ...proceduresGoingOn(text, syntax)]);
    const at = block ?? (section.nested ? undefined : legsOf(text, syntax).unstoppable);
    const message = `a #FAIL ${block === undefined ? 'here' : 'in this block or procedure'} could not stop what follows it`;
    const hint =
      'make it a statement of its own, outside any block or \\if; or raise an error, with SIGNAL or RAISE EXCEPTION';
    return at === undefined ? [] : problemAt(section, at, { message, hint });
  });
}

/** The client runs such a file to its end. */
function guardsInOtherFiles(section: Section, syntax: Syntax): Problem[] {
  const message = 'a #FAIL in the file that is read here could not stop the rest of that file';
  const hint = 'move that check into this section, or raise an error in its place';
  const guards = includedGuards(section.text, syntax).filter(({ isLast }) => !isLast);
  return guards.map(({ at }) => problemAt(section, at, { message, hint }));
}

function guardsBeforeMore(section: Section, syntax: Syntax): Problem[] {
  const message = 'with a client of unknown dialect, a #FAIL here could not stop the statements after it';
  const hint = 'name the dialect with --dialect, or raise an error in its place';
  const { text, statements } = section;
  const guards = [
    ...guardsIn(text, syntax).filter(({ isLast }) => !isLast),
    ...includedGuards(text, syntax).filter(({ at, isLast }) => !isLast || at !== statements.at(-1)?.start),
  ];
  return guards.map(({ at }) => problemAt(section, at, { message, hint }));
}
