// What a bundle knows of how each Deploy and Revert runs. steps.sh and work.sh act on it.

import type { ClientDriver } from '../../core/client/driver.ts';
import { findingNulls, findingRange } from '../../core/client/keys.ts';
import { SHORT_SECTION } from '../../core/client/writer.ts';
import { forbidRow } from '../../core/databases/lookups.ts';
import { driverOf } from '../../core/databases/target.ts';
import type { Gate } from '../../core/engine/gate.ts';
import type { Action } from '../../core/engine/options.ts';
import { liftOfLockTimeout } from '../../core/engine/runner/retries.ts';
import { obstaclesToStartOver } from '../../core/engine/runner/signs.ts';
import { shellWord } from '../../core/names.ts';
import type { Node } from '../../core/plan/graph.ts';
import { startOfRanges } from '../../core/plan/progress.ts';
import { keyNameOf, sectionWithin } from '../../core/project/batch.ts';
import type { Batch, Section } from '../../core/project/section.ts';
import { halfWayIn, mayDropTables } from '../../core/project/section.ts';
import { guardsBefore, replayBefore } from '../../core/project/session-replay.ts';
import { unitsOf } from '../../core/project/units.ts';
import { firstChange, mayRunAgain, rollsBackAsAWhole } from '../../core/sql/first-change.ts';
import { changesNothing } from '../../core/sql/half-way.ts';
import type { Leg } from '../../core/sql/legs.ts';
import { legsOf, needsLegs } from '../../core/sql/legs.ts';
import { piecesOf } from '../../core/sql/lexer.ts';
import { isRepeatable } from '../../core/sql/repeatable.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { countLines } from '../../core/sql/text.ts';
import { toolDriverOf } from '../databases/index.ts';
import { printing } from '../databases/shell.ts';
import type { SqlCase } from './receipt-cases.ts';

/** A longer section is a seed, for which the client's own line is near enough. */
const MOST_PLACES = 2000;
/** Of more units, it would take too long to work out what each needs of its session. */
const MOST_REPEATABLE = 200;

/** The variables that `about` sets for a section, and its cases of `sql`. */
export interface Work {
  fields: Record<string, string | undefined>;
  cases: SqlCase[];
}

/** `token` is in no migration, so it can stand for the shell's variables. */
export function workOf(node: Node, action: Action, number: number, gate: Gate, token: string): Work {
  const { target } = gate;
  const section = node[action];
  if (!section) return { fields: {}, cases: [] };
  const driver = driverOf(target);
  const { nested, batch, program, leavesSessionState } = section;
  const key = `${action}_${number}`;
  const halfWay = !nested && !node.receipt && !node.always && halfWayIn(section, driver.syntax);
  const escapes = driver.receipts.marker?.escapesRollback(section);
  const obstacles = halfWay && action === 'deploy' && !program && obstaclesToStartOver({ target }, section);
  const singleLegs = action === 'deploy' && toolDriverOf(target).shell.isStepwise && oneByOne(section, driver.syntax);
  const traits = {
    atomic: nested,
    stepwise: singleLegs,
    untidy: leavesSessionState !== 'no',
    sticky: leavesSessionState === 'yes',
    noted: halfWay,
    mends_itself: halfWay === 'inside',
    repeatable: obstacles,
    may_escape: escapes,
    drops: driver.receipts.counter.witnesses && mayDropTables(section),
    harmful_twice: !node.receipt && !section.statements.every(isRepeatable),
  };
  const legs = singleLegs || legsForRetries(section, gate) || legsToSend(section, driver);
  const cases = legs.flatMap((leg, at): SqlCase[] => [
    ...(batch ? [] : [[`leg${at + 1}_${key}`, `# ${node.name}\n${printing(leg.text)}`] satisfies SqlCase]),
    [`places_leg${at + 1}_${key}`, `echo ${placesOf(section, leg, driver.syntax)}`],
  ]);
  if (batch) cases.push(...batchCases(section, number, driver, token));
  if (escapes) cases.push([`escapes_${key}`, printing(escapes)]);
  if (obstacles)
    cases.push([`verify_undone_${number}`, printing(obstacles.map(({ source }) => forbidRow(source)).join('\n'))]);
  const fields = {
    [`${action}_traits`]: Object.entries(traits)
      .flatMap(([trait, isSo]) => (isSo ? trait : []))
      .join(' '),
    [`${action}_legs`]: legs.map(({ harm }) => harm).join(' '),
    [`${action}_repeatable`]: legs.flatMap(({ mayBeSentAgain }, at) => (mayBeSentAgain ? at + 1 : [])).join(' '),
    ...(batch && {
      range_key: keyNameOf(batch),
      range_hash: startOfRanges(section).key,
      range_values: startOfRanges(section).values.join() || '-',
      range_size: `${batch.size}`,
      range_line: `${batch.line}`,
    }),
    ...(program && {
      program: program.words.map(shellWord).join(' '),
      program_folder: program.folder,
      program_line: `${section.line}`,
    }),
  };
  return { fields, cases };
}

type SentLeg = Pick<Leg, 'text' | 'linesAbove'> & { harm: 'idle' | 'whole' | 'part'; mayBeSentAgain?: boolean };

/** Outside a transaction, a leg for each unit. One that needs nothing of its session may be sent again. */
function legsForRetries(section: Section, gate: Gate): SentLeg[] | undefined {
  const { retries, target } = gate;
  if (!retries || section.nested || section.program || !driverOf(target).locking.concurrent) return undefined;
  const units = unitsOf(section, target.syntax);
  if (units.some((unit) => unit.statements.length !== 1 && (!unit.statements[0] || needsLegs(unit, false))))
    return undefined;
  const firstChange = units.findIndex(({ statements }) => !statements.every(changesNothing));
  return units.map((unit, at) => {
    const lift = liftOfLockTimeout(gate, section, unit);
    const replay = units.length <= MOST_REPEATABLE && replayBefore(units, at, target.syntax);
    const needsSession = !replay || replay.lostBy || replay.again.length > 0 || guardsBefore(units, at).length > 0;
    const isWhole = at === firstChange && rollsBackAsAWhole(unit);
    return {
      text: [lift?.before, ...unit.script, lift?.after].join(''),
      linesAbove: unit.linesAbove - unit.addedBreaks.length - countLines(lift?.before ?? ''),
      harm: at < firstChange ? 'idle' : isWhole ? 'whole' : 'part',
      mayBeSentAgain: !needsSession && mayRunAgain(unit),
    };
  });
}

/** A leg for each statement, if the section is short and needs nothing but its transaction. */
function oneByOne({ nested, text, statements, leavesSessionState }: Section, syntax: Syntax): SentLeg[] | undefined {
  if (!nested || text.length > SHORT_SECTION || leavesSessionState === 'yes') return undefined;
  const { legs } = legsOf(nested.join(''), syntax, () => true);
  const isCut = legs.length === statements.length && statements.every(({ commands }) => commands.length === 0);
  return isCut ? legs.map((leg) => ({ ...leg, harm: 'part' })) : undefined;
}

/** Outside a transaction it is also cut after its first change, since an error up to there leaves nothing. */
function legsToSend(section: Section, { syntax, transactions }: ClientDriver): SentLeg[] {
  const { nested, script, batch, program } = section;
  const text = program ? section.text : (nested ?? script).join('');
  const isWhole = batch || program || (nested && !needsLegs(section, transactions.transactionalDdl));
  if (isWhole) return [{ text, linesAbove: 0, harm: 'part' }];
  const first = nested ? undefined : firstChange(text, syntax);
  return legsOf(text, syntax, (end) => end === first?.end).legs.map((leg) => {
    const isFirstChange = first && (leg.end <= first.end || first.next === undefined);
    return { ...leg, harm: !leg.hasChanges ? 'idle' : isFirstChange ? 'whole' : 'part' };
  });
}

/** The file's line on which it starts; then for each statement its last and its first line as sent, and its own. */
function placesOf(section: Section, { text, linesAbove }: SentLeg, syntax: Syntax): string {
  const places: string[] = [];
  let [line, countedTo] = [1, 0];
  for (const { code, start, end } of section.program ? [] : piecesOf(text, syntax)) {
    if (!code) continue;
    if (places.length === MOST_PLACES) return `${section.line + linesAbove}`;
    line += countLines(text, countedTo, start);
    countedTo = start;
    const added = section.addedBreaks.filter((each, earlier) => each + earlier < line + linesAbove).length;
    places.push(`${line + countLines(text, start, end - 1)}:${line}:${section.line + linesAbove + line - 1 - added}`);
  }
  return [section.line + linesAbove, ...places].join(' ');
}

function batchCases(deploy: Section, number: number, driver: ClientDriver, token: string): SqlCase[] {
  const batch = deploy.batch as Batch;
  const filling = (sql: string): string =>
    `say ${shellWord(sql.replace(/\n$/, '')).replace(new RegExp(`${token}_(first|last|after|end)`, 'g'), `'"$range_$1"'`)}`;
  const section = sectionWithin(deploy, driver.syntax, `${token}_first`, `${token}_last`);
  const finding = Object.entries(driver.keys.kinds).flatMap(([kind, spell]): SqlCase[] => [
    [`first_${kind}_${number}`, printing(findingRange(batch, spell))],
    [`next_${kind}_${number}`, filling(findingRange(batch, spell, { after: `${token}_after`, end: `${token}_end` }))],
  ]);
  return [
    [`key_${number}`, printing(driver.keys.inspect(batch))],
    [`nulls_${number}`, printing(findingNulls(deploy, driver.syntax))],
    ...finding,
    [`leg1_deploy_${number}`, filling((section.nested ?? []).join(''))],
  ];
}
