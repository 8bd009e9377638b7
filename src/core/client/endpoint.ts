import type { Syntax } from '../sql/syntax.ts';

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

export function maskPassword(text: string, { password }: Endpoint): string {
  return password ? text.replaceAll(password, '***') : text;
}
