import { compareCatalogs, outermost } from '../../catalog/compare.ts';
import type { Change, ObjectName } from '../../catalog/model.ts';
import { KIND_ORDER } from '../../catalog/model.ts';
import { labelOf, ownerOf, pathOf, sqlName } from '../../catalog/names.ts';
import type { Scratch, Snapshot } from '../../catalog/scratch.ts';
import { parseScript } from '../../project/script.ts';
import type { Section } from '../../project/section.ts';
import { effectsOf } from '../../project/section.ts';
import type { Effect } from '../../sql/effect.ts';
import type { Statement } from '../../sql/statement.ts';
import { inBrief } from './irreversible.ts';
import { conditionOf, identify, rowsGained } from './seeded-rows.ts';

const MOST_DELETES = 50;

/** The tables and columns whose data a Deploy throws away. */
export function droppedData(changes: Change[], deploy: Section): Change[] {
  const dropped = new Set(effectsOf(deploy).flatMap(({ action, object }) => (action === 'drop' ? object.name : [])));
  const cascades = deploy.statements.some((statement) => statement.has('DROP') && statement.has('CASCADE'));
  return outermost(changes).filter(
    ({ object, after }) =>
      !after &&
      !object.notes.implicit &&
      !object.notes.computed &&
      (object.kind === 'table' || object.kind === 'column') &&
      (cascades || dropped.has(object.name.toLowerCase())),
  );
}

/**
 * SQL that takes the scratch database from just after a Deploy back to `before`, or why there is none.
 * It leaves the database somewhere between the two.
 */
export async function invert(
  scratch: Scratch,
  deploy: Section,
  before: Snapshot,
  after: Snapshot,
): Promise<{ sql?: string; why?: string }> {
  const { driver } = scratch;
  const whole = compareCatalogs(before.catalog, after.catalog);
  const [lost] = droppedData(whole, deploy);
  if (lost) return { why: `the data of ${labelOf(lost.object)} cannot come back` };
  const blind = deploy.statements.find((statement) => changesUnseenRows(statement, whole, before, after));
  if (blind) return { why: `what this does to existing rows cannot be worked out: ${inBrief(blind)}` };

  const statements = effectsOf(deploy).toReversed().flatMap(renameBack);
  const renames = parseScript('the Revert', statements.join('\n'), driver.syntax);
  if (renames && (await scratch.run(renames))) return { why: 'its renames cannot be taken back one by one' };
  const renamed = renames ? await scratch.snapshot() : after;

  for (const [table, rows] of rowsGained(renamed, before).reverse()) {
    if (!before.catalog.has(table.table.key)) continue;
    const conditions = rows.slice(0, MOST_DELETES).map((row) => identify(table, row, deploy.text, before));
    if (rows.length > MOST_DELETES || conditions.includes(undefined))
      return { why: `the rows that it adds to ${pathOf(table.table)} cannot be listed` };
    for (const cells of conditions)
      statements.push(
        `DELETE FROM ${sqlName(table.table, driver.syntax)} WHERE ${conditionOf(cells ?? [], driver.syntax)};`,
      );
  }
  const changes = compareCatalogs(before.catalog, renamed.catalog);
  // An index of a new table goes with it, but another new table may have to let go of it first.
  const own = outermost(changes).filter(({ object }) => !object.notes.implicit);
  const place = ({ object }: Change): number =>
    deploy.text.toLowerCase().indexOf(object.name.toLowerCase().replace(/\(.*/s, ''));
  const rank = ({ object }: Change): number => KIND_ORDER.indexOf(object.kind);
  const added = own.filter((change) => !change.before).sort((a, b) => rank(b) - rank(a) || place(b) - place(a));
  const others = own.filter((change) => change.before).sort((a, b) => rank(a) - rank(b));
  // Columns and triggers may use a new routine or type, so what they were is restored before that goes.
  const late = added.filter(({ object }) =>
    ['routine', 'type', 'sequence', 'extension', 'schema'].includes(object.kind),
  );
  const tables = added.filter(({ object }) => object.kind === 'table');
  const together =
    tables.length > 1 && driver.ddl.dropTables?.(tables.map(({ object }) => sqlName(object, driver.syntax)));
  let stuck: Change | undefined;
  for (const change of [...added.filter((each) => !late.includes(each)), ...others, ...late]) {
    const sql = (tables.includes(change) && together) || driver.ddl.undo(change);
    if (sql) statements.push(sql);
    else stuck ??= change;
  }
  // Other statements may take it back along the way, which the proof will show.
  if (stuck && statements.length === 0) return { why: `the change to ${labelOf(stuck.object)} cannot be taken back` };
  return { sql: [...new Set(statements.filter(Boolean))].join('\n') };
}

function renameBack({ action, type, object, table, newName }: Effect): string[] {
  if (action !== 'rename' || !newName) return [];
  const [was, is] = [object, newName].map(({ written }) => written.at(-1));
  if (type === 'column') return [`ALTER TABLE ${table?.written.join('.')} RENAME COLUMN ${is} TO ${was};`];
  return type === 'table' ? [`ALTER TABLE ${[...object.written.slice(0, -1), is].join('.')} RENAME TO ${was};`] : [];
}

/** A scratch database lacks the rows that such a statement would change in a real one. */
function changesUnseenRows(statement: Statement, changes: Change[], before: Snapshot, after: Snapshot): boolean {
  const effects = statement.kind === 'rows' ? statement.effects : [];
  return effects.some(({ action, object: { name }, columns = [] }) => {
    const isThatTable = (object: ObjectName): boolean => ownerOf(object).name.toLowerCase() === name;
    const added = changes.filter((change) => !change.before && isThatTable(change.object)).map(({ object }) => object);
    if (added.some(({ kind }) => kind === 'table')) return false;
    if (action === 'insert') return !rowsGained(after, before).some(([{ table }]) => isThatTable(table));
    const isNew = (column: string): boolean => added.some((object) => object.name.toLowerCase() === column);
    return columns.length === 0 || !columns.every(isNew);
  });
}
