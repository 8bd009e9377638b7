import { PassingVerifys } from '../../../core/engine/passing-verifys.ts';
import type { Node, Runnable } from '../../../core/plan/graph.ts';
import { encodeField } from '../../../core/plan/receipt.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import { terminated } from '../../../core/sql/text.ts';
import type { Counter, Link } from '../../catalog/driver.ts';
import { type Change, objectsOf, type SchemaObject, type TableRows } from '../../catalog/model.ts';
import { pathOf } from '../../catalog/names.ts';
import { inOrderOfUse, needsIn } from '../../catalog/order.ts';
import { readDefinitions } from '../../catalog/read.ts';
import type { Snapshot } from '../../scratch/scratch.ts';
import { converge, type Goal, runStatements, textOfPart } from '../converge.ts';
import { cannotReach } from '../generate/route.ts';
import type { Replica } from '../history/replica.ts';
import { inOrderOf, tablesIn } from '../order.ts';
import { type Observation, observe } from '../proof/observe.ts';

// The Deploy and the Verify of a squashed file, and what it must remember of the old ones.

export interface History {
  end: Observation;
  /** For `#Squashed: objects`. */
  objects: string[];
  seeds: string[];
  /** The foreign keys by which seeded rows may refer to rows that are seeded later. */
  circular: SchemaObject[];
}

/** Replays the old files, and looks at the catalog whenever something may be about to go. */
export async function replayOld(replica: Replica, old: Node[]): Promise<History> {
  const wordsFor = ({ catalog }: Snapshot): string[] =>
    objectsOf(catalog, 'table', 'view', 'type', 'routine', 'sequence')
      .filter(({ notes }) => !notes.implicit)
      .map(({ kind, name, schema }) => [kind, name, ...(schema ? [schema] : [])].map(encodeField).join(':'));
  const given = new Set(wordsFor(await (await replica.at([])).snapshot()));
  const objects = new Set(old.flatMap(({ squashed }) => squashed?.objects ?? []));
  const removesWhole = (statement: Statement): boolean =>
    statement.mayDoAnything || statement.effects.some(({ action, table }) => /drop|rename/.test(action) && !table);
  for (const [at, { deploy }] of old.entries()) {
    if (!deploy?.statements.some(removesWhole)) continue;
    for (const word of wordsFor(await (await replica.at(old.slice(0, at))).snapshot())) objects.add(word);
  }
  const scratch = await replica.at(old);
  const end = await observe(scratch);
  for (const word of wordsFor(end)) objects.add(word);

  const { parentsOf } = tablesIn(end.catalog);
  const all: SchemaObject[] = objectsOf(end.catalog, 'table');
  const tables = inOrderOf(all, parentsOf).flatMap((table) => end.contents.get(pathOf(table)) ?? []);
  const seeds = await scratch.driver.ddl.seeds(await scratch.database.session(), tables.map(withoutPlainRowIds));
  const paths = tables.map(({ table }) => pathOf(table));
  const looksAhead = ({ table, parent }: Link): boolean =>
    paths.includes(table) && paths.indexOf(pathOf(parent)) >= paths.indexOf(table);
  const circular = scratch.driver.rows
    .links(end.catalog)
    .filter(looksAhead)
    .flatMap(({ constraint }) => constraint ?? []);
  return { end, objects: [...objects].filter((word) => !given.has(word)), seeds, circular };
}

/** Row ids need no column in an INSERT where one stands for them, or where they come out the same by themselves. */
function withoutPlainRowIds(table: TableRows): TableRows {
  const place = table.columns.findIndex(({ origins }) => origins.length === 0);
  const comesByItself =
    table.columns.some(({ notes }) => notes.automatic) || table.rows.every((row, at) => row[place] === `${at + 1}`);
  return place !== -1 && comesByItself ? { ...table, columns: table.columns.toSpliced(place, 1) } : table;
}

/** The counters of the old files that a database has at another number. */
export function countersUnlike(end: Observation, others: Counter[]): Counter[] {
  return end.counters.filter(
    ({ object, next }) => !others.some((other) => other.object.key === object.key && other.next === next),
  );
}

/** Makes the tables, fills them, and only then makes what would act on those rows or copy them. */
export async function buildAnew(replica: Replica, { end, seeds, circular }: History): Promise<string> {
  const scratch = await replica.at([]);
  replica.spoil();
  const needsOf = needsIn(end.catalog);
  const late = new Set(circular.map(({ key }) => key));
  for (const object of seeds.length > 0 ? inOrderOfUse([...end.catalog.values()], end.catalog) : []) {
    const actsOnRows = /^(?:trigger|policy|grant|event)$/.test(object.kind) || object.traits.materialized;
    const isLeftOpen = object.traits.definition?.endsWith(' NOT VALID');
    if (actsOnRows || isLeftOpen || needsOf(object).some((key) => late.has(key))) late.add(object.key);
  }
  const statements: string[] = [];
  const reach = async (goal: Goal): Promise<void> => {
    const route = await converge(
      scratch,
      await readDefinitions(await scratch.database.session(), scratch.driver),
      goal,
    );
    if (route.problem || route.left.length > 0) throw cannotReach(route);
    statements.push(...route.parts.flatMap((part) => part.statements));
  };
  const isLate = ({ object, traits }: Change): boolean => late.has(object.key) && traits.length === 0;
  await reach({ wanted: end.catalog, ignores: isLate });
  const problem = await runStatements(scratch, { statements: seeds });
  if (problem) throw cannotReach({ parts: [], left: [], problem });
  statements.push(...seeds);
  await reach({ wanted: end.catalog });
  const counters = await scratch.driver.rows.counters(await scratch.database.session(), end.catalog);
  return textOfPart({
    statements: [...statements, ...countersUnlike(end, counters).map(({ next, setTo }) => setTo(next))],
  });
}

/** All that is still asked of the old Verifys, so that a database is judged as it was before. */
export function whatIsLeftToAsk(old: Runnable[]): string {
  const passing = new PassingVerifys();
  for (const node of old) passing.deployed(node);
  const statements = [...passing.questionsFor(passing.members).values()].flatMap(
    ({ parts, script }) => parts?.map(({ sql }) => terminated(sql.trim())) ?? script.join('').trim(),
  );
  return [...new Set(statements)].join('\n');
}
