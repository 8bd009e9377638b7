// Which two Deploys may give another result in the other order, as far as their statements tell.
import type { Section } from '../../core/project/section.ts';
import type { Effect } from '../../core/sql/effect.ts';
import { wordsOf } from '../../core/sql/mentions.ts';
import type { Statement } from '../../core/sql/statement.ts';

interface Tables {
  /** Those whose rows it reads or writes. For code that cannot be read, all its words. */
  used: Set<string>;
  /** Those whose rows it writes, or changes the meaning of. */
  affected: Set<string>;
}

const TABLES = new WeakMap<Section, Tables>();

/** It leaves all rows as they are, and all statements that work on them too. */
function isAddition({ action, type }: Effect): boolean {
  return type === 'index' || (action === 'create' && type !== 'trigger' && type !== 'rule');
}

export function onlyAdds({ statements }: Section): boolean {
  const isPlain = (statement: Statement): boolean =>
    !statement.mayDoAnything && !statement.has('OR REPLACE') && statement.effects.every(isAddition);
  return statements.every(isPlain);
}

/** It drops, renames or converts something that another Deploy may need as it was. */
export function takesAway({ statements }: Section): boolean {
  const takes = ({ action, type, detail }: Effect): boolean =>
    type !== 'index' && (action === 'drop' || action === 'rename' || detail === 'type');
  return statements.some(({ effects }) => effects.some(takes));
}

function tablesOf(deploy: Section): Tables {
  const known = TABLES.get(deploy);
  if (known) return known;
  const { statements, text } = deploy;
  const unread = statements.some(({ mayDoAnything }) => mayDoAnything) ? wordsOf(text) : [];
  const readers = statements.filter(
    (each) => each.kind === 'rows' || (each.kind === 'create' && each.leavesSessionState !== 'no'),
  );
  const tableOf = ({ table, object }: Effect): string => (table ?? object).name;
  const used = readers.flatMap(({ tablesUsed, effects }) => [
    ...tablesUsed.map(({ name }) => name),
    ...effects.map(tableOf),
  ]);
  const affected = statements.flatMap(({ effects }) => effects.filter((effect) => !isAddition(effect)).map(tableOf));
  const tables = { used: new Set([...used, ...unread]), affected: new Set([...affected, ...unread]) };
  TABLES.set(deploy, tables);
  return tables;
}

/** The names, in lower case, of the tables that one of the two uses and the other affects. They may be other words too. */
export function contestedTables(a: Section, b: Section): string[] {
  const [first, second] = [tablesOf(a), tablesOf(b)];
  const between = (user: Tables, other: Tables): string[] => [...user.used].filter((name) => other.affected.has(name));
  return [...new Set([...between(first, second), ...between(second, first)])];
}
