// To go on in the middle of a section, a new session must be as the earlier statements left the old one.
import { changesNothing, mayChangeAnswer } from '../sql/half-way.ts';
import { type SessionUse, sessionUseOf } from '../sql/session-use.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Unit } from './units.ts';

export interface Replay {
  /** The earlier units that only set something, to the same value each time. */
  again: Unit[];
  /** A unit that left something which is needed later, and which cannot be made again. */
  lostBy?: Unit;
  /** The words of the rest that may name a function or a table with a trigger, if one may have run before. */
  mayRunCode?: Set<string>;
  /** Some variable cannot be set again, and such code may read it. */
  hasLostVariable?: boolean;
}

const USES = new WeakMap<Unit, SessionUse>();

function useOf(unit: Unit): SessionUse {
  if (!USES.has(unit)) USES.set(unit, sessionUseOf(unit));
  return USES.get(unit) as SessionUse;
}

/** What it takes to run `units[next]` and all after it in a new session. */
export function replayBefore(units: Unit[], next: number, { hasRoutines }: Syntax): Replay {
  const preparesAnything = units.some((unit) => useOf(unit).mayPrepareUse);
  const codeOf = (unit: Unit): SessionUse['runs'] => {
    const { runs } = useOf(unit);
    if (runs === 'prepared') return preparesAnything ? 'routines' : 'triggers';
    return hasRoutines ? runs : undefined;
  };
  const again: Unit[] = [];
  /** Variables, prepared statements and temporary tables, each with the unit that gave it its content. */
  const lost = new Map<string, Unit>();
  /** The variables that the section gives their values itself. Any other may have got one from hidden code. */
  const own = new Set<string>();
  let lastCode: Unit | undefined;
  const lostTo = ({ reads, variables, isConstant, writes }: SessionUse): Unit | undefined => {
    const sets = (name: string): boolean => isConstant && writes.includes(name);
    const readsUnset = variables.some((name) => !own.has(name) && !sets(name));
    return reads.map((name) => lost.get(name)).find(Boolean) ?? (readsUnset ? lastCode : undefined);
  };
  const overwrite = ({ overwrites }: SessionUse): void => {
    if (overwrites) lost.delete(overwrites);
    if (overwrites) own.add(overwrites);
  };

  const earlier = units.slice(0, next);
  for (const unit of earlier) {
    const use = useOf(unit);
    if (unit.statements.length === 1) overwrite(use);
    if (use.isConstant && !lostTo(use)) again.push(unit);
    else if (use.setsUnknown) return { again, lostBy: unit };
    else for (const name of use.writes) lost.set(name, unit);
    for (const name of use.writes) own.add(name);
    if (codeOf(unit)) lastCode = unit;
  }

  const routine = earlier.findLast((unit) => codeOf(unit) === 'routines');
  // What no later statement names can only be meant for a trigger or a routine.
  const isUnnamed = ([name, unit]: [string, Unit]): boolean =>
    !units.slice(units.indexOf(unit) + 1).some((each) => useOf(each).reads.includes(name));
  const hasInserted = earlier.some((unit) => useOf(unit).mayInsert);
  let lastInsert = earlier.findLast((unit) => !again.includes(unit));
  const [, forCode] = [...lost].find(isUnnamed) ?? [];
  const hasLostVariable = [...lost.keys()].some((name) => name.startsWith('@'));
  const mayRunCode = new Set<string>();
  for (const unit of units.slice(next)) {
    const use = useOf(unit);
    const code = codeOf(unit);
    if (code && (lastCode || hasLostVariable)) for (const word of use.reads) mayRunCode.add(word);
    overwrite(use);
    const readsLastId = use.readsLastId || (code === 'routines' && hasInserted);
    const hidden = code && (routine ?? (code === 'routines' ? [...lost.values()][0] : forCode));
    const lostBy = lostTo(use) ?? hidden ?? (readsLastId ? lastInsert : undefined);
    if (lostBy) return { again, lostBy };
    for (const name of use.writes) own.add(name);
    if (use.isInsert && !hasInserted) lastInsert = undefined;
  }
  return { again, mayRunCode, hasLostVariable };
}

/** The variables that hold a literal after these units, unless a trigger or a routine has changed them. */
export function literalVariablesAfter(units: Unit[]): string[] {
  const names = new Set<string>();
  for (const { isConstant, writes } of units.map(useOf))
    for (const name of writes.filter((name) => name.startsWith('@'))) {
      if (isConstant) names.add(name);
      else names.delete(name);
    }
  return [...names];
}

/**
 * The guards before `units[next]` that are to be asked again, since time has passed. Those are left out whose answer the
 * statements after them may have changed.
 */
export function guardsBefore(units: Unit[], next: number): Unit[] {
  return units.slice(0, next).filter(({ text, statements }, at) => {
    if (!text.includes('#FAIL') || !statements.every(changesNothing)) return false;
    const since = units.slice(at, next).flatMap((unit) => unit.statements);
    return !since.some((statement) => mayChangeAnswer(statement, text));
  });
}
