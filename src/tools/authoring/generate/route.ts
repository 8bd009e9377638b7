import { GomisqlError } from '../../../core/errors.ts';
import type { Node } from '../../../core/plan/graph.ts';
import { reorderedTables } from '../../catalog/column-order.ts';
import { describeTraits } from '../../catalog/compare.ts';
import type { Counter, StatementSet } from '../../catalog/driver.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { converge, type Goal, type Route, targetOf } from '../converge.ts';
import type { Replica } from '../history/replica.ts';
import { type Loss, lossesBetween, rightsLost } from '../losses.ts';
import type { Damage } from '../proof/observe.ts';
import { proveWithRows, requiredColumns, type Stage } from '../proof/prove.ts';
import type { Decisions } from './renames.ts';

/** The statements that are proven to lead to a wanted catalog, and what a reviewer should know of them. */
export interface Proven {
  parts: StatementSet[];
  cautions: string[];
  /** The catalog after the renames, and the counters at the end. */
  from: Catalog;
  counters: Counter[];
}

/** Finds the way from where these migrations end to the goal. It throws if there is none that keeps the rows. */
export async function findRoute(replica: Replica, history: Node[], goal: Goal, decisions: Decisions): Promise<Proven> {
  const { driver } = replica.factory;
  let route: Route = { parts: [], left: [] };
  let failure: Route | undefined;
  // The forms that do not block may be what fails.
  for (const online of goal.online ? [true, false] : [false]) {
    let target: Catalog = goal.wanted;
    const prepare = async (): Promise<Stage & { done: string[] }> => {
      const { scratch, from: start } = await replica.lend(history);
      const { done, now } = await decisions.apply(scratch, start, goal);
      target = targetOf(now, goal);
      return { scratch, from: now, to: target, done };
    };
    const proof = await proveWithRows(prepare, async ({ scratch, from, done }) => {
      route = await converge(scratch, from, { ...goal, done, online });
      return route.problem;
    });
    if (route.problem || route.left.length > 0) {
      failure ??= route;
      if (route.left.length > 0) break;
      continue;
    }
    const from = proof.before.catalog;
    const { catalog: end, counters } = proof.after ?? proof.before;
    const changed = [...proof.damage.map((damage) => asLoss(damage, from, target)), ...movedColumns(from, end, target)];
    await decisions.requireConsent(changed);
    const losses = [...lossesBetween(from, target, driver), ...rightsLost(from, target, driver), ...changed];
    const cautions = [...losses.map(({ what }) => `it ${what}`), ...route.parts.flatMap((part) => part.cautions ?? [])];
    for (const column of requiredColumns(from, target))
      cautions.push(
        `${labelOf(column)} is required and has no default, so the rows that are there have no value for it`,
      );
    if (proof.gap) cautions.push(proof.gap);
    if (goal.online && !online) cautions.push('it may block writes, since the forms that do not block failed here');
    return { parts: route.parts, cautions, from, counters };
  }
  throw cannotReach(failure ?? route);
}

/** A column that has to be made anew may end up last. */
function movedColumns(from: Catalog, end: Catalog, wanted: Catalog): Loss[] {
  const unwanted = new Set(reorderedTables(wanted, end).map(({ object }) => object.key));
  return reorderedTables(from, end)
    .filter(({ object }) => unwanted.has(object.key))
    .map(({ object }) => ({
      object,
      what: `reorders the columns of ${labelOf(object)}`,
      kind: 'converted',
      heirs: [],
    }));
}

/** It may be meant where a column is to change, or a table to gain or lose a partition. Else our SQL is at fault. */
function asLoss({ object, what }: Damage, from: Catalog, to: Catalog): Loss {
  const [was, is] = [from.get(object.key), to.get(object.key)];
  const isChild = ({ uses }: SchemaObject): boolean => !!uses?.includes(object.key);
  const childrenIn = (catalog: Catalog): string => `${objectsOf(catalog, 'table').filter(isChild).map(labelOf)}`;
  const shapeOf = (column?: SchemaObject): string => JSON.stringify([column?.traits, column?.notes.automatic]);
  const isMeant = object.kind === 'column' ? !was || shapeOf(was) !== shapeOf(is) : childrenIn(from) !== childrenIn(to);
  if (isMeant) return { object, what: `changes ${what}`, kind: 'converted', heirs: [] };
  const message = `the SQL that was worked out does not keep ${what}, so nothing was written`;
  throw new GomisqlError('failed', message, { hint: BY_HAND });
}

const BY_HAND = 'write that step by hand with gomisql create and gomisql suggest, and run this again for the rest';

export function cannotReach({ problem, left }: Route): GomisqlError {
  const problems = problem
    ? [{ message: `${problem.source ?? ''}\n${problem.message}`.trim() }]
    : left.map((change) => {
        const verb = change.before ? (change.after ? 'change' : 'drop') : 'create';
        return {
          message: [`cannot ${verb} ${labelOf(change.object)}`, describeTraits(change)].filter(Boolean).join(': '),
        };
      });
  const message = 'no SQL was found that gets there, so nothing was written';
  return new GomisqlError('failed', message, { problems, hint: BY_HAND });
}
