// Which histories may be kept between commands, and under which keys. A key stands for all that built the database.
import { createHash } from 'node:crypto';
import { version } from '../../../package.json';
import type { Section } from '../../core/project/section.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { withoutServerChanges } from './confine.ts';
import type { Shelf } from './host.ts';

/** A shorter history is as quick to replay, so a small project leaves nothing behind. */
export const LEAST_KEPT = 20;
const MOST_COPIES = 4;

/** Code that builds its statements may name things by the clock, or by chance. */
const VARIES = /\b(?:now|current_(?:date|time\w*)|local_?time\w*|\w*_timestamp|random\w*|\w*uuid\w*)\b/i;

/** It holds the day, so no copy is used for longer. */
export function firstKey(...facts: unknown[]): string {
  return nextKey(version, JSON.stringify([new Date().toDateString(), facts]));
}

export function nextKey(key: string, text = ''): string {
  return createHash('sha256').update(`${key}\n`).update(text).digest('hex').slice(0, 32);
}

/** Whether its text alone decides what it builds, and it builds nothing outside the database. */
export function isReproducible(section: Section | undefined, driver: SchemaDriver): boolean {
  if (!section) return true;
  const { program, statements, text } = section;
  if (program || driver.scratch.copies?.readsOutside.test(text)) return false;
  if (statements.some((each) => each.commands.length > 0 && each.mayDoAnything)) return false;
  if (statements.some(driver.hazards.runsStrings) && /\bEXECUTE\s+(?!FUNC|PROC)/i.test(text) && VARIES.test(text))
    return false;
  return withoutServerChanges(section, driver) === section;
}

/** Saves a copy, and lets the oldest go. */
export async function shelve(shelf: Shelf, name: string, key: string): Promise<void> {
  await shelf.save(name, key);
  for (const old of (await shelf.keys()).slice(0, -MOST_COPIES)) await shelf.forget(old);
}
