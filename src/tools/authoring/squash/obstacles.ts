import { dirname } from 'node:path';
import { Hooks } from '../../../core/engine/hooks.ts';
import type { Options } from '../../../core/engine/options.ts';
import { GomisqlError, type Problem } from '../../../core/errors.ts';
import { footprintsOf, hasProvingVerify, leavingNothing } from '../../../core/plan/footprints.ts';
import { closure, type Graph, type Node, namesOf } from '../../../core/plan/graph.ts';
import { supersededBy } from '../../../core/plan/once.ts';
import { readText } from '../../../core/project/load.ts';
import { problemAt } from '../../../core/project/section.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import { lineAt } from '../../../core/sql/text.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import { scratchHost } from '../../scratch/lend.ts';
import { inBrief } from '../harm.ts';
import { changesUnread } from '../suggest/irreversible.ts';

/** Refuses whatever one file, written from a catalog and its rows, would lose. */
export function requireSquashable(old: Node[], graph: Graph, driver: SchemaDriver, options: Options): void {
  const names = new Set(namesOf(old));
  const problems: Problem[] = [];
  const footprints = footprintsOf(graph);
  const isShown = (node: Node): boolean => !!node.once || footprints.has(node) || hasProvingVerify(node);
  const isFollowed = (node: Node): boolean =>
    [...closure(node.neededBy, 'neededBy')].some((later) => names.has(later.name) && isShown(later));
  for (const { label, migration } of new Hooks(options, scratchHost(options), graph).all)
    if (migration && names.has(migration)) problems.push({ message: `the hook ${label} is for ${migration}` });
  for (const node of old) {
    const { file, deploy } = node;
    const text = readText(file);
    const tag = /^[^\S\n]*--\s*#\s*\w+\s*\[.*\]\s*:/m.exec(text);
    if (dirname(file) !== dirname(old.at(-1)?.file ?? '')) problems.push({ file, message: 'it is in another folder' });
    problems.push(...node.strays);
    if (tag)
      problems.push({
        file,
        line: lineAt(text, tag.index + tag[0].length),
        message: 'it has a section for one dialect',
        hint: 'if the project has only one kind of database, keep its sections and remove the tags',
      });
    if (deploy?.program) problems.push({ file, line: deploy.line, message: 'nothing shows all that its program does' });
    else if (deploy && !text.includes(deploy.text)) problems.push({ file, message: 'it uses a variable' });
    if (!isShown(node) && !isFollowed(node) && supersedesWork(node))
      problems.push({
        file,
        message: 'nothing shows whether it has run',
        hint: 'give it #Once, and mark it where it has',
      });
    const unseen = deploy?.statements.find((statement) => isUnseen(statement, driver));
    if (deploy && unseen)
      problems.push(problemAt(deploy, unseen.start, { message: `the schema does not show this: ${inBrief(unseen)}` }));
  }
  const hint = 'squash up to a migration before these';
  if (problems.length > 0)
    throw new GomisqlError('failed', 'refusing to squash; nothing was changed', { problems, hint });
}

/** Whether the rows differ between a database that has had it and those that it supersedes, and one that has had none. */
function supersedesWork(node: Node): boolean {
  const olds = supersededBy(node).map(({ old }) => old);
  const harmless = olds.length > 0 ? leavingNothing(node) : [];
  return olds.some((old) => !old.once && !harmless.includes(old));
}

function isUnseen(statement: Statement, { hazards }: SchemaDriver): boolean {
  return (
    hazards.changesServer(statement) ||
    (changesUnread(statement) && !statement.has('RESTART|AUTO_INCREMENT')) ||
    (statement.startsWith('PRAGMA') && statement.has('USER_VERSION|APPLICATION_ID|JOURNAL_MODE|AUTO_VACUUM'))
  );
}
