// What works in a scratch database, which has no rows and no users, and goes wrong in a real one.

import { effectsOf, problemAt, type Section } from '../../../core/project/section.ts';
import { createdWords, essence } from '../../../core/sql/mentions.ts';
import type { Statement } from '../../../core/sql/statement.ts';
import { outermost } from '../../catalog/compare.ts';
import type { SchemaDriver } from '../../catalog/driver.ts';
import { widens } from '../../catalog/holds.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import type { Details } from './finding.ts';

/** Running code knows only the old names. */
export function breaksRunningCode(deploy: Section, changes: Change[]): Details[] {
  const gone = new Set(changes.flatMap(({ object, after }) => (after ? [] : object.name.toLowerCase())));
  const relabelled = changes.some(({ traits }) => traits.includes('labels'));
  const renames = deploy.statements.flatMap((statement) =>
    statement.effects.flatMap(({ action, type, object }): Details[] => {
      const isUsedByName = /^(?:table|view|column|schema|type)$/.test(type) && gone.has(object.name);
      if (action !== 'rename' || !(isUsedByName || (type === 'label' && relabelled))) return [];
      // A view under the old name keeps such code working.
      if (type !== 'column' && createdWords(deploy.statements).includes(object.name)) return [];
      const message = `it renames ${type} ${object.name}`.trimEnd().concat(', which breaks the code that is running');
      const hint = /table|view/.test(type)
        ? 'leave a view under the old name until that code is gone'
        : 'add the new one, move the code over to it, and drop the old one later';
      return [problemAt(deploy, statement.start, { message, hint })];
    }),
  );
  const withoutEquality = addedColumns(changes)
    .filter(({ traits, notes }) => traits.type === 'json' && notes.builtin)
    .map((column) =>
      about(deploy, column, 'has no equality, which breaks SELECT DISTINCT * on its table', 'use jsonb'),
    );
  return [...renames, ...withoutEquality];
}

export function failsOnRows(deploy: Section, changes: Change[]): Details[] {
  const fills = (column: SchemaObject): boolean =>
    effectsOf(deploy).some(({ action, object, columns, newName }) => {
      const name = column.name.toLowerCase();
      const copiesRows = (action === 'insert' || action === 'drop') && object.name === column.table?.toLowerCase();
      return copiesRows || columns?.includes(name) || newName?.name === name;
    });
  const isUnique = (column: SchemaObject): boolean =>
    changes.some(({ object, before }) => {
      const text = Object.values(object.traits).join(' ');
      const key =
        /UNIQUE|PRIMARY/.test(text) && (object.traits.columns ?? /\((.*)\)$/.exec(object.traits.definition ?? '')?.[1]);
      return !before && object.table === column.table && !!key && essence(key) === essence(column.name);
    });
  const hadDefault = deploy.statements.some((statement) => statement.has('DROP DEFAULT'));
  return addedColumns(changes).flatMap((column) => {
    const { traits, notes } = column;
    if (notes.computed || notes.automatic || fills(column)) return [];
    if (traits.nullable === 'false' && !traits.default && !hadDefault)
      return about(
        deploy,
        column,
        'is NOT NULL, and the rows that are there get no value',
        'give it a default, or allow NULL until it is filled',
      );
    if (traits.default && !traits.default.includes('(') && isUnique(column))
      return about(
        deploy,
        column,
        'must be unique, and all rows get the same default',
        'add it without a default, and fill it',
      );
    if (notes.volatile)
      return about(
        deploy,
        column,
        'has a default that can only be added to an empty table',
        'add it without a default, and fill it',
      );
    return [];
  });
}

export function narrowings(deploy: Section, from: Catalog, to: Catalog, { rows }: SchemaDriver): Details[] {
  return objectsOf(to, 'column').flatMap((column) => {
    const before = from.get(column.key);
    if (!before || before === column || column.notes.implicit) return [];
    const [was, is] = [rows.holds(before, from), rows.holds(column, to)];
    const isSameSort = was.family === is.family && (was.family !== 'other' || widens(is, was));
    const trait = before.traits.type === column.traits.type ? 'collation' : 'type';
    if (!isSameSort || widens(was, is) || before.traits[trait] === column.traits[trait]) return [];
    const message = `goes from ${before.traits[trait]} to ${column.traits[trait]}, which the rows that are there may not fit`;
    return about(deploy, column, message, 'keep the type, and limit new values with a CHECK');
  });
}

/** A table's owner is held to its policies too, so a statement may see none of its rows, and still succeed. */
export function blindedByPolicies(deploy: Section, before: Catalog): Details[] {
  const { statements } = deploy;
  if (statements.some((each) => each.has('ROW_SECURITY') || each.has('NO FORCE') || each.has('DISABLE ROW'))) return [];
  const forced = objectsOf(before, 'table').filter(
    ({ traits }) => traits['row security'] && traits['forced row security'],
  );
  return forced.flatMap((table) => {
    const name = table.name.toLowerCase();
    const reads = (statement: Statement): boolean =>
      statement.kind === 'rows' &&
      statement.tablesUsed.filter((used) => used.name === name).length >
        statement.effects.filter(({ action, object }) => action === 'insert' && object.name === name).length;
    const message = `${labelOf(table)} forces row security, so this is refused unless the account bypasses that`;
    const hint = 'switch it off for the table around this statement: ALTER TABLE ... NO FORCE ROW LEVEL SECURITY';
    return statements
      .filter(reads)
      .map(({ start }) => ({ ...problemAt(deploy, start, { message, hint }), object: labelOf(table) }));
  });
}

/** SQLite lets a table go that others refer to, and makes them follow it when it is renamed first. */
export function danglingKeys(deploy: Section, after: Catalog): Details[] {
  const tables = objectsOf(after, 'table').map(({ name }) => name.toLowerCase());
  return deploy.statements.flatMap(({ effects, start }) => {
    const dropped = effects.flatMap(({ action, type, object }) =>
      action === 'drop' && type === 'table' ? object.name : [],
    );
    return objectsOf(after, 'constraint').flatMap(({ table, traits, notes }) => {
      const parent = (traits.references ?? notes.parent ?? '').toLowerCase();
      if (!dropped.includes(parent) || tables.includes(parent)) return [];
      const message = `it leaves a foreign key of ${table} pointing at ${parent}, which is gone`;
      const hint = 'in a rebuild, make the new table under another name, drop the old one, and rename the new one';
      return { ...problemAt(deploy, start, { message, hint }), object: `table ${table}` };
    });
  });
}

/** To tables that were there before. */
function addedColumns(changes: Change[]): SchemaObject[] {
  return outermost(changes).flatMap(({ object, before }) =>
    !before && object.kind === 'column' && !object.notes.implicit ? object : [],
  );
}

function about(deploy: Section, object: SchemaObject, what: string, hint: string): Details {
  const statement = deploy.statements.find(({ names }) => names.includes(object.name.toLowerCase()));
  const message = `${labelOf(object)} ${what}`;
  return { ...problemAt(deploy, statement?.start ?? 0, { message, hint }), object: labelOf(object) };
}
