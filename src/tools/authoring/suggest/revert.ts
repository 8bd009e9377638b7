import { sqlName } from '../../../core/databases/lookups.ts';
import { effectsOf, type Section } from '../../../core/project/section.ts';
import type { Name } from '../../../core/sql/cursor.ts';
import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import { labelOf, pathOf } from '../../catalog/names.ts';
import { compareContents } from '../../catalog/rows.ts';
import type { Scratch, Snapshot } from '../../scratch/scratch.ts';
import { allColumnsOn, converge, runStatements, textOfPart } from '../converge.ts';
import { lossesBetween } from '../losses.ts';
import { conditionOf, deletesMore, identify, rowsGained } from './seeded-rows.ts';

const MOST_DELETES = 50;

/** SQL that takes a Deploy back, or why there is none. */
export interface Revert {
  sql?: string;
  why?: string;
}

/** Takes the scratch database from just after a Deploy back to `before`, or leaves it somewhere between the two. */
export async function takeBack(
  scratch: Scratch,
  deploy: Section,
  before: Snapshot,
  after: Snapshot,
  remade?: string[],
): Promise<Revert> {
  const { driver } = scratch;
  const renames = renamesBack(deploy);
  if (await runStatements(scratch, { statements: renames }))
    return { why: 'its renames cannot be taken back one by one' };
  const renamed = renames.length > 0 ? await scratch.definitions() : after;
  const [loss] = lossesBetween(before.catalog, renamed.catalog, driver).filter(
    ({ object }) => object.kind !== 'sequence',
  );
  if (loss?.kind === 'converted') return { why: `the old values of ${labelOf(loss.object)} cannot be worked out` };
  if (loss) return { why: `the data of ${labelOf(loss.object)} cannot come back` };
  // What the Deploy itself drops and makes again has lost its rights already.
  const dropped = effectsOf(deploy).flatMap(({ action, object }) => (action === 'drop' ? object.name : []));
  const [cost] = compareCatalogs(renamed.catalog, before.catalog)
    .filter(({ object }) => !dropped.includes(object.name.replace(/\(.*/s, '').toLowerCase()))
    .flatMap((change) => driver.ddl.costsRights?.(change) ?? []);
  if (cost) return { why: `the only way back ${cost}` };

  const deletes: string[] = [];
  const { syntax } = driver;
  for (const [table, rows] of rowsGained(renamed, before).reverse()) {
    if (!before.catalog.has(table.table.key)) continue;
    const conditions = rows.slice(0, MOST_DELETES).map((row) => identify(table, row, deploy.text, before.catalog));
    if (rows.length > MOST_DELETES || conditions.includes(undefined))
      return { why: `the rows that it adds to ${pathOf(table.table)} cannot be told from the application's` };
    if (deletesMore(table.table, before.catalog))
      return { why: `deleting the rows that it adds to ${pathOf(table.table)} could change other rows` };
    for (const cells of conditions)
      deletes.push(`DELETE FROM ${sqlName(table.table, syntax)} WHERE ${conditionOf(cells ?? [], syntax)};`);
  }
  const online = deploy.statements.some((statement) => statement.has('CONCURRENTLY'));
  const goal = { wanted: before.catalog, done: renames, online, remade, ordered: allColumnsOn(driver) };
  const route = await converge(scratch, renamed.catalog, goal);
  // New tables may refer to those rows, so the rows go last.
  const problem = route.problem ?? (await runStatements(scratch, { statements: deletes }));
  if (problem) return { why: `what was worked out fails: ${problem.message}` };
  if (route.left[0]) return { why: `the change to ${labelOf(route.left[0].object)} cannot be taken back` };
  const statements = [...route.parts.flatMap((part) => part.statements), ...new Set(deletes)];
  const setting = route.parts.find((part) => part.setting)?.setting;
  return statements.length > 0 ? { sql: textOfPart({ statements, setting }) } : {};
}

/** Of the tables and columns that were there before. */
function renamesBack(deploy: Section): string[] {
  const made = new Set<string>();
  const statements: string[] = [];
  for (const { action, type, object, table, newName } of effectsOf(deploy)) {
    const path = (name: Name): string => (type === 'column' ? `${table?.name}.${name.name}` : name.name);
    if (action === 'create') made.add(path(object));
    if (action !== 'rename' || !newName || made.has(path(object))) continue;
    const [was, is] = [object, newName].map(({ written }) => written.at(-1));
    if (type === 'column') statements.unshift(`ALTER TABLE ${table?.written.join('.')} RENAME COLUMN ${is} TO ${was};`);
    if (type === 'table')
      statements.unshift(`ALTER TABLE ${[...object.written.slice(0, -1), is].join('.')} RENAME TO ${was};`);
  }
  return statements;
}

/** What is not as it was, if anything. */
export function notRestored(before: Snapshot, now: Snapshot): string | undefined {
  const objects = outermost(compareCatalogs(before.catalog, now.catalog)).map(({ object }) => labelOf(object));
  return [...objects, ...compareContents(before.contents, now.contents).map((place) => `the rows of ${place}`)][0];
}
