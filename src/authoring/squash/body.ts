import type { Change } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { pathOf } from '../../catalog/names.ts';
import { inOrderOfUse, needsIn } from '../../catalog/order.ts';
import { readDefinitions } from '../../catalog/read.ts';
import type { Snapshot } from '../../catalog/scratch.ts';
import { PassingVerifys } from '../../engine/passing-verifys.ts';
import type { Node, Runnable } from '../../plan/graph.ts';
import { encodeField } from '../../plan/receipt.ts';
import type { Statement } from '../../sql/statement.ts';
import { terminated } from '../../sql/text.ts';
import type { Goal } from '../converge.ts';
import { converge, runStatements, textOfPart } from '../converge.ts';
import { cannotReach } from '../generate/route.ts';
import { inOrderOf, tablesIn } from '../order.ts';
import type { Replica } from '../replica.ts';

// The Deploy and the Verify of a squashed file, and what it must remember of the old ones.

export interface History {
  end: Snapshot;
  /** For `#Squashed: objects`. */
  objects: string[];
  seeds: string[];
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
  const end = await scratch.definitions();
  for (const word of wordsFor(end)) objects.add(word);

  const { parentsOf } = tablesIn(end.catalog);
  const tables = inOrderOf(objectsOf(end.catalog, 'table'), parentsOf).flatMap(
    (table) => end.contents.get(pathOf(table)) ?? [],
  );
  const seeds = await scratch.driver.ddl.seeds(await scratch.database.session(), tables);
  return { end, objects: [...objects].filter((word) => !given.has(word)), seeds };
}

/** Makes the tables, fills them, and only then makes what would act on those rows or copy them. */
export async function buildAnew(replica: Replica, { end, seeds }: History): Promise<string> {
  const scratch = await replica.at([]);
  replica.spoil();
  const needsOf = needsIn(end.catalog);
  const late = new Set<string>();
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
  return textOfPart({ statements });
}

/** All that is still asked of the old Verifys, so that a database is judged as it was before. */
export function whatIsLeftToAsk(old: Runnable[]): { verify: string; needs: string[] } {
  const passing = new PassingVerifys();
  for (const node of old) passing.deployed(node);
  const questions = passing.questionsFor(passing.members);
  const statements = [...questions.values()].flatMap(
    ({ queries, script }) => queries?.map(({ sql }) => terminated(sql.trim())) ?? script.join('').trim(),
  );
  // Without a Verify, only its receipt shows a step.
  const onlyByReceipt = [...passing.members].filter((node) => node.squashed || !questions.has(node));
  const needs = onlyByReceipt
    .filter((node) => !passing.retirements.superseder(node))
    .flatMap(({ receipt }) => receipt?.object ?? []);
  return { verify: [...new Set(statements)].join('\n'), needs };
}
