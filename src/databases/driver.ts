import type { SchemaDriver } from '../catalog/driver.ts';
import type { Forecaster } from '../catalog/forecast.ts';
import type { Values } from '../catalog/values.ts';
import type { ClientDriver } from '../client/driver.ts';
import type { Endpoint, SessionSettings } from '../client/endpoint.ts';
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
