import type { SchemaDriver } from '../catalog/driver.ts';
import type { Forecaster } from '../catalog/forecast.ts';
import type { Values } from '../catalog/values.ts';
import type { Activity } from '../client/activity.ts';
import type { ClientDriver } from '../client/driver.ts';
import type { Endpoint, SessionSettings } from '../client/endpoint.ts';
import { usageError } from '../errors.ts';
import type { ShellDriver } from './shell.ts';
import type { ConnectionUrl } from './url.ts';

/** All that we know of one database. `docs/adding-a-database.md` goes through its parts. */
export interface Driver extends ClientDriver, SchemaDriver {
  urls: Urls;
  admin(target: Endpoint, ask: AskServer): Admin;
  values: Values;
  shell: ShellDriver;
  forecaster: Forecaster;
}

/** The parts that a database can do without, each with what it then cannot do. */
const NEEDED_FOR = {
  keys: '#Batch and bundles',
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

type Extra = keyof typeof NEEDED_FOR | 'verifier' | 'activity';

/** What it takes to list, deploy and revert. */
export type Core = Omit<Driver, Extra>;

/** Where a database has no sessions to name. */
const NO_ACTIVITY: Activity = {
  blockers: () => [],
  holders: () => [],
  lockHolders: () => [],
  size: ({ written }) => `SELECT count(*) FROM ${written.join('.')};\n`,
};

/** A command that reaches for a part which is not there ends in a usage error. */
export function driverFrom(core: Core, extras: Partial<Pick<Driver, Extra>> = {}): Driver {
  const driver = { verifier: {}, activity: NO_ACTIVITY, ...core, ...extras };
  for (const [part, purpose] of Object.entries(NEEDED_FOR)) {
    const refuse = (): never => {
      throw usageError(`on ${core.syntax.name}, gomisql has no support for ${purpose}`);
    };
    if (!(part in driver)) Object.defineProperty(driver, part, { get: refuse });
  }
  return driver as Driver;
}

export interface Urls {
  /** The arguments will follow those that the user has `given`. */
  read(url: ConnectionUrl, given: string[]): { args: string[]; parameters: SessionSettings };
  /** Where a database is a file: the same connection, with its path taken as relative to this folder. */
  anchor?(connection: { url?: string; args: string[] }, folder: string): { url?: string; args: string[] };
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
