// When an event starts. The server keeps only the moment, and not how that was written.
import type { SchemaObject } from '../../../catalog/model.ts';
import type { Trait } from '../../../catalog/traits.ts';

const SECONDS: Record<string, number> = { SECOND: 1, MINUTE: 60, HOUR: 3600, DAY: 86_400, WEEK: 604_800 };
const DAY = 86_400;

/** A start that was not given is the moment at which the event was made. */
export const GIVEN_START = `IF(ABS(TIMESTAMPDIFF(SECOND, starts, last_altered)) > 2 AND ABS(TIMESTAMPDIFF(SECOND, starts, created)) > 2,
  starts, execute_at)`;

const secondsOf = (time = ''): number => Date.parse(`${time.replace(' ', 'T')}Z`) / 1000;

/** Two starts agree if one statement could have made both, as `CURRENT_DATE + INTERVAL 3 HOUR` on two days does. */
export function startsAgree(trait: Trait, before: SchemaObject, after: SchemaObject): boolean {
  if (trait !== 'starts') return false;
  if (!after.traits.starts || !before.traits.starts) return !after.traits.starts;
  const moved = secondsOf(after.traits.starts) - secondsOf(before.traits.starts);
  const [first, second] = [secondsOf(before.notes.created), secondsOf(after.notes.created)];
  const daysLater = Math.floor(second / DAY) - Math.floor(first / DAY);
  if (Math.abs(moved - (second - first)) <= 2 || moved === daysLater * DAY) return true;
  // One that was restored has a start in the past, where only its rhythm counts.
  const [, count = 0, unit = ''] = after.traits.schedule?.split(' ') ?? [];
  return secondsOf(after.traits.starts) < second && moved % (Number(count) * (SECONDS[unit] ?? 0)) === 0;
}
