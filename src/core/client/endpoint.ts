import type { Syntax } from '../sql/syntax.ts';
import type { Secrets } from './secrets.ts';

/** Settings of a session, by the server's names for them. */
export type SessionSettings = Record<string, string>;

/** A database, and the client that reaches it. */
export interface Endpoint {
  syntax: Syntax;
  command: string;
  /** A wrapper's own words, which come before the client's arguments. Present only for a wrapped client. */
  wrapper?: string[];
  args: string[];
  /** As the user gave it. */
  url?: string;
  password?: string;
  /** Other secrets for the client, by its names for them. Like the password, they are among no arguments. */
  privateOptions?: Record<string, string>;
  secrets: Secrets;
  /** It is a scratch database. */
  isScratch?: boolean;
  /** Set on each connection, and again after each reset. */
  parameters?: SessionSettings;
  /** Sent first on each connection, to move it to another database. */
  enter?: string;
}

export interface Launch {
  args: string[];
  env?: Record<string, string>;
  /** Text for the client to read from descriptor 3. */
  secret?: Uint8Array;
}
