import type { ObjectName } from '../../../core/databases/lookups.ts';
import { effectsOf } from '../../../core/project/section.ts';
import { compareCatalogs } from '../../catalog/compare.ts';
import { objectsOf } from '../../catalog/model.ts';
import { ownerOf } from '../../catalog/names.ts';
import type { Snapshot } from '../../scratch/scratch.ts';
import { inBrief } from '../harm.ts';
import { rowsGained } from './seeded-rows.ts';

// What a Revert could not restore, although a scratch database without rows or users would not show it.

import type { Section } from '../../../core/project/section.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { wordsOf } from '../../../core/sql/mentions.ts';
import { isRepeatable } from '../../../core/sql/repeatable.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import type { Change } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';

/** Of a Deploy that a person wrote. */
export function whatCannotBeUndone(deploy: Section, before: Snapshot, after: Snapshot): string | undefined {
  const { statements } = deploy;
  const changes = compareCatalogs(before.catalog, after.catalog);
  const opaque = statements.find((statement) => statement.mayDoAnything && !statement.has('SET_CONFIG'));
  if (opaque) return `what this does cannot be worked out: ${inBrief(opaque)}`;

  const made = new Set(changes.flatMap(({ before, object }) => (before || object.table ? [] : wordsOf(object.name))));
  const isOnNewObjects = ({ effects }: Statement): boolean =>
    effects.length > 0 && effects.every(({ object }) => made.has(object.name));
  const unseen = statements.find((statement) => changesUnread(statement) && !isOnNewObjects(statement));
  if (unseen) return `what this replaces is not known: ${inBrief(unseen)}`;

  const blind = statements.find((statement) => changesUnseenRows(statement, changes, before, after));
  const dropped = effectsOf(deploy).filter(({ action, type }) => action === 'drop' && /^(?:table|column)$/.test(type));
  const emptied = statements.find((each) => each.kind === 'create' && !isRepeatable(each));
  if (emptied) return `what this replaces cannot come back: ${inBrief(emptied)}`;
  // Even if it is made again.
  const lost = objectsOf(before.catalog, 'table', 'column').find(
    ({ kind, table, name, notes }) =>
      (!notes.computed || notes.automatic) &&
      dropped.some(
        (each) =>
          each.type === kind && each.object.name === name.toLowerCase() && each.table?.name === table?.toLowerCase(),
      ),
  );
  if (lost) return `the data of ${labelOf(lost)} cannot come back`;
  if (blind) return `what this does to existing rows cannot be worked out: ${inBrief(blind)}`;

  for (const { object, before: was, after: is, traits } of changes) {
    if (traits.includes('labels')) return `the labels of ${labelOf(object)} cannot be taken back`;
    // Dropping a view that was replaced in place would lose its grants, also those that no migration knows of.
    if (was && is && was.notes.address === is.notes.address && was.notes.shape !== is.notes.shape)
      return `the change to ${labelOf(object)} cannot be taken back`;
  }
  const rewrites = statements.find((statement) => statement.has('USING') && statement.effects.some(isConversion));
  return rewrites && `the old values cannot be worked out: ${inBrief(rewrites)}`;
}

const isConversion = ({ detail }: Effect): boolean => detail === 'type';

/** It changes something that the catalog does not hold. */
export function changesUnread(statement: Statement): boolean {
  const isOfRoles = statement.kind === 'grant' && (!statement.has('ON') || statement.has('ON DATABASE'));
  return (
    isOfRoles ||
    statement.has('OWNER TO') ||
    statement.has('PRIVILEGES FOR') ||
    statement.has('RESTART') ||
    (statement.kind === 'alter' && statement.has('AUTO_INCREMENT =')) ||
    statement.startsWith('ALTER DATABASE|ROLE|USER|SYSTEM')
  );
}

/** A scratch database lacks the rows that such a statement would change in a real one. */
function changesUnseenRows(statement: Statement, changes: Change[], before: Snapshot, after: Snapshot): boolean {
  const effects = statement.kind === 'rows' ? statement.effects : [];
  return effects.some(({ action, object: { name }, columns = [] }) => {
    const isThatTable = (object: ObjectName): boolean => ownerOf(object).name.toLowerCase() === name;
    const added = changes.filter((change) => !change.before && isThatTable(change.object)).map(({ object }) => object);
    if (added.some(({ kind }) => kind === 'table')) return false;
    // In a real database it may leave a row of the application's in place of its own, or add other rows.
    if (action === 'insert' && statement.has('SELECT|IGNORE|CONFLICT|DUPLICATE')) return true;
    if (action === 'insert') return !rowsGained(after, before).some(([{ table }]) => isThatTable(table));
    const isNew = (column: string): boolean => added.some((object) => object.name.toLowerCase() === column);
    return columns.length === 0 || !columns.every(isNew);
  });
}
