// To go on in the middle of a section, a new session must be as the earlier statements left the old one.
import { changesNothing, mayChangeAnswer } from '../sql/half-way.ts';
import { type SessionUse, sessionUseOf } from '../sql/session-use.ts';
import type { Unit } from './units.ts';

export interface Replay {
  /** The earlier units that only set something, to the same value each time. */
  again: Unit[];
  /** A unit that left something which is needed later, and which cannot be made again. */
  lostBy?: Unit;
}

/** What it takes to run `units[next]` and all after it in a new session. */
export function replayBefore(units: Unit[], next: number): Replay {
  const again: Unit[] = [];
  /** Variables, prepared statements and temporary tables, each with the unit that gave it its content. */
  const lost = new Map<string, Unit>();
  const lostTo = ({ reads }: SessionUse): Unit | undefined => reads.map((name) => lost.get(name)).find(Boolean);
  const earlier = units.slice(0, next);
  let hasInserted = false;
  for (const unit of earlier) {
    const use = sessionUseOf(unit);
    hasInserted ||= use.mayInsert;
    if (use.overwrites && unit.statements.length === 1) lost.delete(use.overwrites);
    if (use.isConstant && !lostTo(use)) again.push(unit);
    else if (use.setsUnknown) return { again, lostBy: unit };
    else for (const name of use.writes) lost.set(name, unit);
  }

  let lastInsert = earlier.findLast((unit) => !again.includes(unit));
  for (const unit of units.slice(next)) {
    const use = sessionUseOf(unit);
    if (use.overwrites) lost.delete(use.overwrites);
    const lostBy = lostTo(use) ?? (use.readsLastId ? lastInsert : undefined);
    if (lostBy) return { again, lostBy };
    if (use.isInsert && !hasInserted) lastInsert = undefined;
  }
  return { again };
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
