import { driverOf, type KnownTarget } from '../../core/databases/target.ts';
import { type ToolDriver, type ToolParts, withToolParts } from './driver.ts';

/** By the name of each database. Only the folder of the one that a command works on is loaded. */
const PARTS: Record<string, () => { parts: ToolParts }> = {
  postgres: () => require('./postgres/index.ts'),
  mysql: () => require('./mysql/index.ts'),
  sqlite: () => require('./sqlite/index.ts'),
  duckdb: () => require('./duckdb/index.ts'),
};

/** Throws for a client of unknown dialect. */
export function toolDriverOf(target: KnownTarget): ToolDriver {
  const driver = driverOf(target);
  return withToolParts(driver, PARTS[driver.syntax.name]?.().parts ?? {});
}
