import type { Syntax } from '../sql/syntax.ts';
import { syntaxNamed } from '../sql/syntax.ts';
import type { Driver } from './driver.ts';
import { duckdb } from './duckdb/index.ts';
import { mysql } from './mysql/index.ts';
import { postgres } from './postgres/index.ts';
import { sqlite } from './sqlite/index.ts';

/** Every database that we know. */
const DRIVERS: Driver[] = [postgres, mysql, sqlite, duckdb];

export const SYNTAXES: Syntax[] = DRIVERS.map(({ syntax }) => syntax);

export function driverNamed(name: string): Driver | undefined {
  const syntax = syntaxNamed(name, SYNTAXES);
  return DRIVERS.find((driver) => driver.syntax === syntax);
}

/** For a user who names no client. */
export const DEFAULT_DRIVER = mysql;
