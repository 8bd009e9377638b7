import type { Database, Settings } from './database.ts';
import { PlainDatabase } from './plain-database.ts';
import { connect } from './shared-database.ts';
import type { Target } from './target.ts';

/** Starts no client yet. */
export function openDatabase(target: Target, settings: Settings): Database {
  return target.dialect
    ? connect(target, { ...settings, readsThroughPooler: true })
    : new PlainDatabase(target, settings);
}
