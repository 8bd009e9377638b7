// The values that a section would replace with others.

import type { ObjectName } from '../../../core/databases/lookups.ts';
import type { Section } from '../../../core/project/section.ts';
import type { Effect } from '../../../core/sql/effect.ts';
import { mentions, wordsOf } from '../../../core/sql/mentions.ts';
import { type Statement, statementsOf } from '../../../core/sql/statement.ts';
import { nameIn, phraseAt } from '../../../core/sql/tokens.ts';
import type { SchemaObject } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';
import { readCatalog } from '../../catalog/read.ts';
import type { Scratch } from '../../scratch/scratch.ts';
import { nameAfter } from '../renamed.ts';

/** An upsert, a block or a routine may do it too, and only the word shows that. */
export function mayOverwrite({ program, text, statements }: Section): boolean {
  const hidesUpdate = (each: Statement): boolean =>
    each.startsWith('CALL') || (!each.changesSchema && /\bUPDATE\b/i.test(text));
  return !!program || statements.some((each) => updatesOf(each).length > 0 || hidesUpdate(each));
}

const updatesOf = ({ effects }: Statement): Effect[] => effects.filter(({ action }) => action === 'update');

/** To be asked before the section has run. */
export async function overwrittenBy(
  scratch: Scratch,
  section: Section,
): Promise<{ object: ObjectName; what: string }[]> {
  const catalog = await readCatalog(await scratch.database.session(), scratch.driver);
  const [tables, columns] = [objectsOf(catalog, 'table'), objectsOf(catalog, 'column')];
  const found = new Set<SchemaObject>();
  for (const [statement, { start, end }] of statementsOf(section.text, scratch.driver.syntax)) {
    const sql = section.text.slice(start, end);
    const words = new Set(wordsOf(sql));
    const named = tables.filter((table) =>
      [table, nameAfter([section], table)].some(({ name }) => mentions(words, name)),
    );
    const [update, second] = updatesOf(statement);
    if (update?.columns && !second && named.length > 0) {
      const isOfNamed = ({ table }: SchemaObject): boolean => named.some(({ name }) => name === table);
      const assigned = update.columns.filter((name) => !onlyFills(statement, name));
      for (const column of columns.filter(isOfNamed))
        if (assigned.includes(nameAfter([section], column).name.toLowerCase())) found.add(column);
    } else if (update || statement.startsWith('CALL') || (!statement.changesSchema && words.has('update')))
      for (const table of named.length > 0 ? named : tables) found.add(table);
  }
  if (section.program) for (const table of tables) found.add(table);
  return Array.from(found, (object) => ({ object, what: `may overwrite ${labelOf(object)}` }));
}

/** It ends in `WHERE column IS NULL`. */
function onlyFills({ tokens }: Statement, column: string): boolean {
  const at = tokens.length - 4;
  return phraseAt(tokens, at, 'WHERE') && nameIn(tokens[at + 1]) === column && phraseAt(tokens, at + 2, 'IS NULL');
}
