import type { Problem } from '../../core/errors.ts';
import { parseScript } from '../../core/project/script.ts';
import { reorderedTables } from '../catalog/column-order.ts';
import { compareCatalogs, outermost } from '../catalog/compare.ts';
import type { SchemaDriver, StatementSet, WriteOptions } from '../catalog/driver.ts';
import type { Catalog, Change, SchemaObject } from '../catalog/model.ts';
import { readDefinitions } from '../catalog/read.ts';
import type { Scratch } from '../scratch/scratch.ts';

// From two catalogs to the SQL between them. Every statement is run, and what is still different is worked on again.

export interface Route {
  parts: StatementSet[];
  /** What is still different. */
  left: Change[];
  /** Why a statement failed, which leaves the database anywhere on the way. */
  problem?: Problem;
}

const MOST_ROUNDS = 3;

/** A statement of several lines stands apart. */
export function textOfPart({ statements, setting }: StatementSet): string {
  const all = setting ? [setting[0], ...statements, setting[1]] : statements;
  const isLong = (at: number): boolean => !!all[at]?.includes('\n');
  return all.map((sql, at) => (at > 0 && (isLong(at) || isLong(at - 1)) ? `\n${sql}` : sql)).join('\n');
}

export async function runStatements(scratch: Scratch, part: StatementSet): Promise<Problem | undefined> {
  const section = parseScript('the generated SQL', textOfPart(part), scratch.driver.syntax);
  if (!section) return undefined;
  await scratch.guard(section);
  return scratch.run(section);
}

export interface Goal extends WriteOptions {
  wanted: Catalog;
  /** Whether a difference from the wanted catalog is to be left alone. */
  ignores?(change: Change, now: Catalog): boolean;
  /** Statements that have been run already, and that the route starts with. */
  done?: string[];
  /** The columns that are to stand in the wanted order. Only for a database that can move them. */
  ordered?(column: SchemaObject): boolean;
}

/** The wanted catalog, but with all that is to be left alone as it is now. */
export function targetOf(now: Catalog, { wanted, ignores, ordered }: Goal): Catalog {
  const target = new Map(wanted);
  for (const change of compareCatalogs(now, wanted).filter((each) => ignores?.(each, now))) {
    if (change.before) target.set(change.object.key, change.before);
    else target.delete(change.object.key);
  }
  for (const change of ordered ? reorderedTables(now, target, ordered) : []) {
    const { object, after } = change;
    if (!ignores?.(change, now)) target.set(object.key, { ...object, traits: { ...object.traits, ...after?.traits } });
  }
  return target;
}

export function differences(now: Catalog, goal: Goal): Change[] {
  return outermost(compareCatalogs(now, targetOf(now, goal)));
}

/** For `Goal.ordered`. */
export function allColumnsOn({ ddl }: SchemaDriver): Goal['ordered'] {
  return ddl.movesColumns ? () => true : undefined;
}

/** Takes a scratch database, whose catalog is `start`, to the wanted one. */
export async function converge(scratch: Scratch, start: Catalog, goal: Goal): Promise<Route> {
  const { driver } = scratch;
  const { done = [], online = false, remade } = goal;
  const parts: StatementSet[] = done.length > 0 ? [{ statements: done }] : [];
  let now = start;
  const take = async (next: StatementSet[]): Promise<Problem | undefined> => {
    const due = next.filter(({ statements }) => statements.length > 0);
    for (const part of due) {
      const problem = await runStatements(scratch, part);
      if (problem) return problem;
    }
    append(parts, due);
    if (due.length > 0) now = await readDefinitions(await scratch.database.session(), driver);
    return undefined;
  };
  for (let round = 0; round < MOST_ROUNDS && differences(now, goal).length > 0; round++) {
    const problem =
      (await take([{ statements: driver.ddl.renames?.(now, targetOf(now, goal)) ?? [] }])) ??
      (await take(driver.ddl.write(now, targetOf(now, goal), { online: online && round === 0, remade })));
    if (problem) return { parts, left: [], problem };
  }
  return { parts, left: differences(now, goal) };
}

function append(parts: StatementSet[], [first, ...rest]: StatementSet[]): void {
  const last = parts.at(-1);
  if (first && last && !first.alone && !last.alone) {
    last.statements = [...last.statements, ...first.statements];
    last.setting ??= first.setting;
    last.cautions = [...(last.cautions ?? []), ...(first.cautions ?? [])];
    last.blocks ||= first.blocks;
  } else if (first) parts.push(first);
  parts.push(...rest);
}
