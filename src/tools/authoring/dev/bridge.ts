// Takes the development database from a generated draft to the one that was written in its place. Reverting the one
// and deploying the other would lose the rows of all that both of them make.

import { connect } from '../../../core/client/connect.ts';
import type { ObjectName } from '../../../core/databases/lookups.ts';
import { resolveTarget } from '../../../core/databases/target.ts';
import { gateOf } from '../../../core/engine/gate.ts';
import type { Node } from '../../../core/plan/graph.ts';
import type { Section } from '../../../core/project/section.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import type { Catalog, Change, SchemaObject } from '../../catalog/model.ts';
import { labelOf, pathOf } from '../../catalog/names.ts';
import { readDefinitions } from '../../catalog/read.ts';
import { Scratch } from '../../scratch/scratch.ts';
import { converge, differences, type Goal } from '../converge.ts';
import { Decisions } from '../generate/renames.ts';
import { isLeftOpen } from '../live.ts';
import type { Loss } from '../losses.ts';
import { nameAfter, nameBefore } from '../renamed.ts';
import { contentOf } from './losses.ts';
import { type Round, Stuck, warn } from './round.ts';

export interface Crossing {
  /** The old files, and the new ones. */
  from: Node[];
  to: Node[];
  goal: Goal;
  /** What the old ones lost. */
  losses: string[];
}

const OUTCOME = 'the database does not match the files yet';

/** With `isSure`, the migrations before the drafts have just been deployed. Without, it gives false if they seem to lack. */
export async function bridge(round: Round, crossing: Crossing, isSure: boolean): Promise<boolean> {
  const { options, factory } = round;
  const target = resolveTarget(options);
  const database = connect(target, gateOf(options, target).settings);
  try {
    await database.lock(() => options.onEvent?.({ type: 'waiting', for: 'another deploy or revert to finish' }));
    const live = new Scratch(database, factory.driver);
    const start = await readDefinitions(await database.session(), factory.driver);
    const goal = goalAmongOthers(crossing);
    const found = differences(start, goal);
    const isOfDrafts = namedBy([...crossing.from, ...crossing.to]);
    if (!isSure && found.some(({ object, before }) => !before && !isOfDrafts(object, goal.wanted))) return false;

    const { now } = await decisionsFor(round, crossing, live).apply(live, start, goal);
    const { problem, left } = await converge(live, now, goal);
    const cause = problem
      ? [problem.source, problem.message].join('\n').trim()
      : left[0] && `it cannot get ${labelOf(left[0].object)}`;
    if (cause)
      throw new Stuck(`the database cannot follow ${(crossing.to.at(-1) ?? crossing.from.at(-1))?.name}`, {
        problems: [{ message: cause }],
        hint: 'if its rows are in the way, change them or the schema, and run this again',
      });
    for (const { object, before } of found)
      if (!before && crossing.losses.includes(`drops ${labelOf(object)}`))
        warn(
          round,
          `${labelOf(object)} is back, without what it held`,
          'to bring back what migrations and seeds put there, run: gomisql db reset',
        );
    return true;
  } finally {
    await database.close();
  }
}

/** What the developer has made beside the migrations stays. */
function goalAmongOthers({ from, goal }: Crossing): Goal {
  const isOfOld = namedBy(from);
  const ignores = (change: Change, now: Catalog): boolean =>
    !!goal.ignores?.(change, now) ||
    isLeftOpen({ ...change, before: change.after, after: change.before }, goal.wanted, now) ||
    (!change.after && !isOfOld(change.object, now));
  return { ...goal, online: false, ordered: undefined, ignores };
}

/** A key, a grant or a sequence may come with its table, and so have no name in the SQL. */
function namedBy(nodes: Node[]): (object: SchemaObject, catalog: Catalog) => boolean {
  const words = new Set(nodes.flatMap(({ deploy }) => wordsOf(deploy?.text ?? '')));
  const isNamed = (object: SchemaObject, catalog: Catalog): boolean => {
    const { kind, table, name, notes } = object;
    const column = catalog.get(notes.column ?? '');
    if (column) return isNamed(column, catalog);
    if (!table)
      return kind === 'object' || kind === 'grant'
        ? wordsOf(name).some((word) => words.has(word))
        : mentions(words, name);
    return mentions(words, table) && (mentions(words, name) || !!notes.implicit || !/column|trigger|policy/.test(kind));
  };
  return isNamed;
}

function decisionsFor({ options, allowed }: Round, { from, to }: Crossing, live: Scratch): Decisions {
  const [was = [], is = []] = [from, to].map((nodes) => nodes.map(({ deploy }) => deploy as Section));
  const isPlain = async ({ object, kind, what }: Loss): Promise<boolean> =>
    kind === 'rights' ||
    object.kind === 'sequence' ||
    allowed.has(what) ||
    !(await contentOf(await live.database.session(), object, live.driver.syntax));
  const namesFor = (object: ObjectName, given: Map<string, string>): (string | undefined)[] => {
    const first = nameBefore(was, object);
    return [given.get(pathOf(first)), nameAfter(is, first).name];
  };
  return new Decisions(options, { isPlain, namesFor, outcome: OUTCOME });
}
