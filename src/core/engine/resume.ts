// Where a begun Deploy may go on, by what its table of progress says and the file still holds.

import { GomisqlError, type Problem } from '../errors.ts';
import { plural, shellWord } from '../names.ts';
import { adviceOn } from '../plan/drift.ts';
import type { Node, Runnable } from '../plan/graph.ts';
import { type Progress, type StatementProgress, startOfRanges } from '../plan/progress.ts';
import { shortHash } from '../plan/receipt.ts';
import type { Verdict } from '../plan/survey.ts';
import { changedValue } from '../plan/values.ts';
import { halfWayIn, problemAt } from '../project/section.ts';
import { replayBefore } from '../project/session-replay.ts';
import { hashesOfStatements, type Unit, unitsOf } from '../project/units.ts';
import { lookAt, obstaclesToStartOver, signsOf, tookEffect } from './runner/signs.ts';
import type { Workspace } from './workspace.ts';

function refusal(node: Node, problem: Problem, hint = adviceOn('begun', node)): GomisqlError {
  const details = { migration: node.name, problems: [{ file: node.file, ...problem }], hint };
  return new GomisqlError('failed', `cannot go on with ${node.name}; nothing was changed`, details);
}

/** Whether a Deploy that has a note may run again from its start, since all that it has done is harmless twice. */
export async function mayStartOver(
  workspace: Workspace,
  node: Runnable,
  verdict?: Verdict,
  found?: Progress,
): Promise<boolean> {
  const { deploy } = node;
  const { syntax } = workspace.target;
  if (halfWayIn(deploy, syntax) === 'inside') return verdict?.result === 'fails';
  const hashes = hashesOfStatements(deploy.text, syntax, shortHash);
  const isKnown = found?.kind === 'statements' && hashes[found.done] === found.hashOfDone;
  const begun = isKnown ? found.done + (found.stopped ? 0 : 1) : undefined;
  const obstacles = obstaclesToStartOver(workspace, deploy, begun);
  return !!obstacles && !(await lookAt(workspace, obstacles))?.includes('1');
}

/** Throws unless it is sure where. `found` is what the database says. `isAsked` is `--resume`. */
export async function resumePoint(
  workspace: Workspace,
  node: Runnable,
  found?: Progress,
  isAsked = false,
): Promise<Progress> {
  const { batch, program } = node.deploy;
  if (program) throw refusal(node, { message: 'only its program knows how far it has come' });
  if (!found) throw refusal(node, { message: 'nothing says how far it has come' });
  if (found.kind === 'statements' && !batch) return nextStatement(workspace, node, found);
  const start = batch && startOfRanges(node.deploy);
  if (found.kind !== 'ranges' || found.key !== start?.key) {
    const hint = 'put its #Batch line back as it was; only the number of rows may change';
    throw refusal(node, { line: batch?.line, message: 'it was begun with another #Batch' }, hint);
  }
  if (found.last && !found.end && start.values.length > 0 && !isAsked) {
    const message = 'an older gomisql began it, and did not note the values of its variables';
    throw refusal(node, { line: batch?.line, message }, 'give the same values as then, and add --resume');
  }
  const name = found.last && changedValue(found.values, start.values);
  if (!name) return { ...found, values: start.values };
  const message = `some of its ranges are done, with another value of the variable ${name}`;
  throw refusal(node, { line: batch?.line, message }, `go on with the same value: --set ${name}=...`);
}

async function nextStatement(workspace: Workspace, node: Runnable, found: StatementProgress): Promise<Progress> {
  const { deploy } = node;
  const { syntax } = workspace.target;
  const units = unitsOf(deploy, syntax);
  const hashes = hashesOfStatements(deploy.text, syntax, shortHash);
  let { done } = found;
  if (hashes[done] !== found.hashOfDone || !isBoundary(units, done)) {
    const message = `the first ${plural(done, 'statement')} of its Deploy had run, and the file or its variables are no longer the same there`;
    throw refusal(node, { line: deploy.line, message }, 'put that part back as it was, and mend only what follows it');
  }

  if (!found.stopped) {
    const unit = units.find(({ from }) => from === done);
    const isSame = unit && hashes[unit.to] === found.hashWithNext;
    const signs = isSame ? signsOf(workspace, units, unit) : [];
    const failsIfRepeated = !unit?.statements.some(
      ({ does }) => 'isConcurrent' in does && (does.isConditional || does.isConcurrent),
    );
    const isDone = tookEffect(signs, found.before, await lookAt(workspace, signs), failsIfRepeated);
    if (isDone === undefined) throw inDoubt(node, done, unit);
    if (isDone && unit) done = unit.to;
  }

  const next = units.findIndex(({ from }) => from === done);
  const { lostBy } = next === -1 ? {} : replayBefore(units, next, syntax);
  if (lostBy) {
    const message =
      'this left something in its session that the rest needs, and running it again may not give the same';
    throw refusal(node, problemAt(deploy, lostBy.start, { message }));
  }
  return { ...found, done };
}

function inDoubt(node: Runnable, done: number, unit?: Unit): GomisqlError {
  const name = shellWord(node.name);
  const place =
    unit && unit.to > done + 1 ? `statements ${done + 1} to ${unit.to}, which run as one` : `statement ${done + 1}`;
  const message = `it stopped inside ${place}, and nothing shows how much of that took effect`;
  const hint = [
    `look at the database; if none of it did, say so: gomisql mark --step ${done} ${name}`,
    `if all of it did: gomisql mark --step ${unit?.to ?? done + 1} ${name}`,
    'then go on: gomisql deploy --resume',
    `if only a part of it did, do the rest of the Deploy by hand, and then: gomisql mark ${name}`,
  ];
  return refusal(node, unit ? problemAt(node.deploy, unit.start, { message }) : { message }, hint.join('\n'));
}

const isBoundary = (units: Unit[], done: number): boolean =>
  done === 0 || units.some(({ to, statements }) => to === done && statements.length > 0);

/** What `mark --step` notes: the user says that so many statements are done, and nothing of the next. */
export function progressAfter({ target: { syntax } }: Workspace, node: Runnable, done: number): Progress {
  const { deploy } = node;
  const units = deploy.batch || deploy.program ? [] : unitsOf(deploy, syntax);
  if (units.length === 0 || !isBoundary(units, done)) {
    const message = `refusing to mark ${node.name}: its Deploy cannot go on after ${plural(done, 'statement')}`;
    const places = units.filter(({ statements }) => statements.length > 0).map(({ to }) => to);
    const hint = places.length > 0 ? `it can after: ${[0, ...places].slice(0, 30).join(', ')}` : undefined;
    throw new GomisqlError('failed', message, { migration: node.name, hint });
  }
  const hash = hashesOfStatements(deploy.text, syntax, shortHash)[done] ?? '';
  return { kind: 'statements', done, stopped: true, hashOfDone: hash, hashWithNext: hash };
}
