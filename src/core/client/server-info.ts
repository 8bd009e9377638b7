/** What a server said of itself and of one connection. */
export interface ServerInfo {
  /** What `cancel` needs to find this connection. */
  id: string;
  database: string;
  /** Whether `bulk` works here. */
  bulk: boolean;
  /** Whether backslashes escape in strings. */
  backslashes: boolean;
  /** The server's own words for its version. */
  version: string;
  /** Nothing shows yet that the server's process is ours alone. */
  mayBePooled?: boolean;
  /** It speaks the protocol and is another product, whose rollbacks cannot be counted on. */
  lookAlike?: boolean;
  /** A setting would end this connection if it stood idle, or would make a verdict wrong. */
  oddDefaults?: boolean;
  /** Where locks are server-wide, what tells this database's from the others. */
  lockName?: string;
  /** Its name, if the server is a node of a cluster. */
  node?: string;
}
