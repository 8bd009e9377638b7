import { describeTraits } from '../../catalog/compare.ts';
import type { Part } from '../../catalog/driver.ts';
import { labelOf } from '../../catalog/names.ts';
import { readDefinitions } from '../../catalog/read.ts';
import { GomisqlError } from '../../errors.ts';
import type { Node } from '../../plan/graph.ts';
import type { Goal, Route } from '../converge.ts';
import { converge, targetOf } from '../converge.ts';
import { lossesBetween } from '../losses.ts';
import type { Replica } from '../replica.ts';
import type { Decisions } from './renames.ts';
import { insertSamples, lostRows, requiredColumns } from './samples.ts';

/** The statements that are proven to lead to a wanted catalog, and what a reviewer should know of them. */
export interface Proven {
  parts: Part[];
  cautions: string[];
}

/** Finds the way from where these migrations end to the goal. It throws if there is none that keeps the rows. */
export async function findRoute(replica: Replica, history: Node[], goal: Goal, decisions: Decisions): Promise<Proven> {
  const cautions: string[] = [];
  let failure: Route = { parts: [], left: [] };
  // The rows that we make up may be what fails, and so may the forms that do not block.
  const attempts = [
    { samples: true, online: goal.online },
    { samples: false, online: goal.online },
    ...(goal.online ? [{ samples: true, online: false }] : []),
  ];
  for (const { samples, online } of attempts) {
    const scratch = await replica.at(history);
    const start = await readDefinitions(await scratch.database.session(), scratch.driver);
    replica.spoil();
    const { done, now } = await decisions.apply(scratch, start, goal);
    const target = targetOf(now, goal);
    if (samples) await insertSamples(scratch, now, target);
    const before = await scratch.snapshot(now);
    const route = await converge(scratch, now, { ...goal, done, online });
    if (route.problem || route.left.length > 0) {
      if (!failure.problem || !samples) failure = route;
      if (route.left.length > 0) break;
      continue;
    }
    const lost = lostRows(before, await scratch.snapshot());
    if (lost)
      throw new GomisqlError(
        'failed',
        `the SQL that was worked out does not keep the rows of ${lost}, so nothing was written`,
      );
    for (const { what } of lossesBetween(now, target)) cautions.push(`it ${what}`);
    for (const column of requiredColumns(now, target))
      cautions.push(
        `${labelOf(column)} is required and has no default, so the rows that are there have no value for it`,
      );
    if (!samples) cautions.push(`it was proven without sample rows, on which it fails: ${failure.problem?.message}`);
    if (goal.online && !online) cautions.push('it may block writes, since the forms that do not block failed here');
    return { parts: route.parts, cautions };
  }
  throw cannotReach(failure);
}

export function cannotReach({ problem, left }: Route): GomisqlError {
  const problems = problem
    ? [{ message: `${problem.source ?? ''}\n${problem.message}`.trim() }]
    : left.map((change) => {
        const verb = change.before ? (change.after ? 'change' : 'drop') : 'create';
        return {
          message: [`cannot ${verb} ${labelOf(change.object)}`, describeTraits(change)].filter(Boolean).join(': '),
        };
      });
  const hint = 'write that step by hand with gomisql create and gomisql suggest, and run this again for the rest';
  return new GomisqlError('failed', 'no SQL was found that gets there, so nothing was written', { problems, hint });
}
