import type { Runnable } from '../../plan/graph.ts';
import { closure } from '../../plan/graph.ts';
import { effectsOf } from '../../project/section.ts';
import type { Name } from '../../sql/cursor.ts';

/** The earlier migrations that made what a Deploy works on, and on which it does not yet depend. */
export function undeclaredNeeds(node: Runnable, earlier: Runnable[]): Runnable[] {
  const keyOf = (type: string, name: string, table?: Name): string =>
    type === 'column' ? `${table?.name}.${name}` : name;
  const makers = new Map<string, Runnable>();
  for (const other of earlier) {
    for (const { action, type, object, table, newName } of effectsOf(other.deploy))
      if (action === 'create' || newName) makers.set(keyOf(type, (newName ?? object).name, table), other);
  }
  const used = effectsOf(node.deploy).flatMap(({ action, type, object, table }) => [
    table?.name,
    action === 'create' ? undefined : keyOf(type, object.name, table),
  ]);
  const needed = new Set(used.flatMap((key) => (key && makers.get(key)) || []));
  const implied = closure([...node.needs, ...[...needed].flatMap(({ needs }) => needs)], 'needs');
  return earlier.filter((other) => needed.has(other) && !implied.has(other));
}
