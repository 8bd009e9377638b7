import type { ClientDriver } from '../client/driver.ts';
import type { SessionSettings } from '../client/endpoint.ts';
import type { Lookups } from './lookups.ts';
import type { ConnectionUrl } from './url.ts';

/** What it takes to list, deploy and revert on one database. `docs/adding-a-database.md` goes through its parts. */
export interface Driver extends ClientDriver {
  urls: Urls;
  lookups: Lookups;
  /** Then no Verify can look for a constraint by its name. */
  forgetsNamesOfConstraints?: boolean;
  /** Then a plain SELECT may find the table of another schema. */
  hasSearchPath?: boolean;
}

/** Where a database is, as far as its connection says without asking anyone. */
export interface Location {
  /** Its name, or the real path of its file. */
  database: string;
  host?: string;
  port?: string;
  socket?: string;
  /** It may decide the schema, but is no part of where a database is. */
  user?: string;
}

export interface Urls {
  /** The arguments will follow those that the user has `given`. */
  read(url: ConnectionUrl, given: string[]): { args: string[]; parameters: SessionSettings };
  /** Takes the secrets out of a client's arguments. The password is `password` among them. */
  takeSecrets?(args: string[]): { args: string[]; secrets: Record<string, string> };
  /** Where a client goes with these arguments and variables. It may have several hosts to try. */
  locate(args: string[], env: Environment): Location[];
  /** The variables that lead a client to the database of this URL. One that is undefined must be unset. */
  environmentFor?(url: ConnectionUrl, parameters?: SessionSettings): Environment;
  /** Where a database is a file: the same connection, with its path taken as relative to this folder. */
  anchor?(connection: { url?: string; args: string[] }, folder: string): { url?: string; args: string[] };
}

export type Environment = Record<string, string | undefined>;
