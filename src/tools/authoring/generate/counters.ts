// Where the wanted schema starts a counter, as with `AUTO_INCREMENT=1000` or `RESTART WITH 1000`.
import type { Counter, StatementSet } from '../../catalog/driver.ts';
import type { Catalog } from '../../catalog/model.ts';
import { labelOf } from '../../catalog/names.ts';

/**
 * Adds to the parts what starts the new counters, and returns cautions about those that `from` has already. A real
 * database may be past the wanted number there, and would give out its ids again.
 */
export function startCounters(parts: StatementSet[], wanted: Counter[], actual: Counter[], from: Catalog): string[] {
  const cautions: string[] = [];
  for (const { object, column, next, setTo } of wanted) {
    const now = actual.find((counter) => counter.object.key === object.key);
    if (!now || now.next === next) continue;
    if (from.has(object.key) || (column && from.has(column.key))) {
      if (next > now.next)
        cautions.push(`the counter of ${labelOf(object)} is not set to ${next}, since a database may be past that`);
    } else {
      const part = parts.findLast(({ alone }) => !alone);
      part?.statements.push(setTo(next));
    }
  }
  return cautions;
}
