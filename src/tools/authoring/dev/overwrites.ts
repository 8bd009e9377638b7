// The values that a section would replace with others.

import type { ObjectName } from '../../../core/databases/lookups.ts';
import type { Section } from '../../../core/project/section.ts';
import { effectsOf } from '../../../core/project/section.ts';
import { changesNothing } from '../../../core/sql/half-way.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { type Statement, statementsOf } from '../../../core/sql/statement.ts';
import { nameIn, phraseAt } from '../../../core/sql/tokens.ts';
import type { SchemaObject } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { readCatalog } from '../../catalog/read.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { nameAfter } from '../renamed.ts';

/** A quick look, which misses none. */
export function mayOverwrite({ program, text, statements }: Section): boolean {
  const mayUpdate = (each: Statement): boolean =>
    each.changesSchema ? each.effects.some(({ isComputed }) => isComputed) : !changesNothing(each);
  const onlyAdds = statements.every((each) => !mayUpdate(each) || each.effects[0]?.action === 'insert');
  return !!program || !onlyAdds || /\bUPDATE\s+(?:SET\b|\S+\s*=)/i.test(text);
}

/** To be asked before the section has run. */
export async function overwrittenBy(
  scratch: Scratch,
  section: Section,
): Promise<{ object: ObjectName; what: string }[]> {
  const catalog = await readCatalog(await scratch.database.session(), scratch.driver);
  const [tables, columns] = [objectsOf(catalog, 'table'), objectsOf(catalog, 'column')];
  const made = effectsOf(section).filter(({ action, type }) => action === 'create' && /function|procedure/.test(type));
  const routines = [...objectsOf(catalog, 'routine'), ...made.map(({ object }) => object)];
  const found = new Set<SchemaObject>(section.program ? tables : []);
  for (const [statement, { start, end }] of statementsOf(section.text, scratch.driver.syntax)) {
    const words = new Set(wordsOf(section.text.slice(start, end)));
    const named = tables.filter((table) =>
      [table, nameAfter([section], table)].some(({ name }) => mentions(words, name)),
    );
    const assigned = columnsAssignedBy(statement);
    const isAssigned = (column: SchemaObject): boolean =>
      named.some(({ name }) => name === column.table) &&
      !!assigned?.includes(nameAfter([section], column).name.toLowerCase());
    for (const column of columns.filter(isAssigned)) found.add(column);
    if (statement.changesSchema) continue;

    // In an upsert or a block only the word shows it, and what a routine does is not known.
    const hidesUpdate =
      !assigned && (words.has('update') || statement.effects.some(({ action }) => action === 'update'));
    const calls = statement.mayDoAnything && routines.some(({ name }) => mentions(words, name.replace(/\(.*/s, '')));
    for (const table of calls ? tables : hidesUpdate ? named : []) found.add(table);
  }
  return Array.from(found, (object) => ({ object, what: `may overwrite ${labelOf(object)}` }));
}

/** Undefined unless it is known to name them all. */
function columnsAssignedBy(statement: Statement): string[] | undefined {
  const { effects, changesSchema } = statement;
  if (changesSchema) return effects.flatMap(({ isComputed, object }) => (isComputed ? object.name : []));
  const updates = effects.filter(({ action }) => action === 'update');
  if (updates.length === 0 || !updates.every(({ columns }) => columns)) return undefined;
  return updates.flatMap(({ columns = [] }) => columns).filter((name) => !onlyFills(statement, name));
}

/** It ends in `WHERE column IS NULL`. */
function onlyFills({ tokens }: Statement, column: string): boolean {
  const at = tokens.length - 4;
  return phraseAt(tokens, at, 'WHERE') && nameIn(tokens[at + 1]) === column && phraseAt(tokens, at + 2, 'IS NULL');
}
