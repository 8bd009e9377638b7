import type { Endpoint } from '../../core/client/endpoint.ts';
import type { Driver } from '../../core/databases/driver.ts';
import { usageError } from '../../core/errors.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import type { Forecaster } from '../catalog/forecast.ts';
import type { Values } from '../catalog/values.ts';
import type { ShellDriver } from './shell.ts';

/** The core's driver of a database, with all that the tools need besides. */
export interface ToolDriver extends Driver, SchemaDriver {
  admin(target: Endpoint, ask: AskServer): Admin;
  values: Values;
  shell: ShellDriver;
  forecaster: Forecaster;
}

export type ToolParts = Partial<Omit<ToolDriver, keyof Driver>>;

/** What gomisql cannot do on a database that lacks a part. */
const NEEDED_FOR: Record<keyof ToolParts, string> = {
  shell: 'bundles and plain SQL',
  admin: 'creating and dropping databases',
  scratch: 'scratch databases',
  hazards: 'scratch databases',
  catalog: 'reading schemas',
  ddl: 'writing SQL',
  rows: 'trying changes on rows',
  dump: 'printing schemas',
  values: 'types and routines',
  forecaster: '--preflight',
};

/** A command that reaches for a part which is not there ends in a usage error. */
export function withToolParts(core: Driver, parts: ToolParts): ToolDriver {
  const driver = { ...core, ...parts };
  for (const [part, purpose] of Object.entries(NEEDED_FOR)) {
    const refuse = (): never => {
      throw usageError(`on ${core.syntax.name}, gomisql has no support for ${purpose}`);
    };
    if (!(part in driver)) Object.defineProperty(driver, part, { get: refuse });
  }
  return driver as ToolDriver;
}

/** The target's database as a whole. */
export interface Admin {
  /** Empty if the target names none. */
  name: string;
  exists(): Promise<boolean>;
  /** Where it is on a server: a connection to that which does not need it. */
  server?: Endpoint;
  /** What `create` needs to make it again with the encoding and the collation that it has now. */
  recreation?(): Promise<string>;
  create(recreation?: string): Promise<unknown>;
  drop(): Promise<unknown>;
}

/** Runs SQL on a connection of its own. */
export type AskServer = (target: Endpoint, sql: string, purpose: string) => Promise<string>;
