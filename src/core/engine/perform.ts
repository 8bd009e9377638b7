// The ways in which a Deploy or a Revert does its work.
import type { Failure, Writer } from '../client/database.ts';
import { runProgramOf } from '../client/program.ts';
import type { Progress } from '../plan/progress.ts';
import { START_OF_STATEMENTS, startOfRanges } from '../plan/progress.ts';
import { unitsOf } from '../project/units.ts';
import { runBatch } from './batch.ts';
import { watchingLocks } from './blockers.ts';
import type { Attempt } from './failures.ts';
import type { Run } from './run.ts';
import { StatementRun } from './statements.ts';
import type { Task } from './task.ts';

export interface Way {
  /** Present if a table is to say how far it has come. */
  start?: Progress;
  /** It tries again by itself, a part at a time. */
  isInParts?: boolean;
  perform(writer: Writer, attempt: Attempt): Promise<Failure | undefined>;
}

export function wayOf(run: Run, { node, action, section, resumed }: Task): Way {
  const { workspace, options, states } = run;
  const { target, settings, emit } = workspace;
  const { name } = node;
  if (section.program) {
    const onLine = (line: string): void => emit({ type: 'output', hook: name, line });
    return { perform: (writer) => runProgramOf(writer, section, { target, settings, onLine }) };
  }
  if (section.batch)
    return { start: startOfRanges(section.batch), isInParts: true, perform: (...each) => runBatch(run, ...each) };

  const isNoted = action === 'deploy' && !!node.once;
  const units = target.driver && !section.nested && (isNoted || options.retries) ? unitsOf(section, target.syntax) : [];
  // On a new database, a single statement is quicker to start over than to keep notes on.
  const isWorthIt = units.length > 1 || !states.survey.empty || options.retries || resumed;
  if (units[0]?.statements.length && isWorthIt) {
    const perform: Way['perform'] = (writer, attempt) => new StatementRun(run, writer, attempt, units).runAll();
    return { start: isNoted ? START_OF_STATEMENTS : undefined, isInParts: true, perform };
  }
  return {
    perform: (writer) =>
      watchingLocks(workspace, { writer, name, ...section }, () => writer.run(section, run.listener(node))),
  };
}
