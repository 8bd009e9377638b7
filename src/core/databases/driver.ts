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

export interface Urls {
  /** The arguments will follow those that the user has `given`. */
  read(url: ConnectionUrl, given: string[]): { args: string[]; parameters: SessionSettings };
  /** Where a database is a file: the same connection, with its path taken as relative to this folder. */
  anchor?(connection: { url?: string; args: string[] }, folder: string): { url?: string; args: string[] };
}
