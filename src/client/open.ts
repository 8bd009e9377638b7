import { Connections } from './connections.ts';
import type { Database, Settings } from './database.ts';
import { PlainDatabase } from './plain-database.ts';
import { SharedDatabase } from './shared-database.ts';
import type { Target } from './target.ts';

/** Starts no client yet. */
export function openDatabase(target: Target, settings: Settings): Database {
  const { dialect } = target;
  return dialect ? new SharedDatabase(new Connections(target, dialect, settings)) : new PlainDatabase(target, settings);
}
