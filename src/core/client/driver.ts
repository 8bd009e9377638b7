// The roles that a database's folder fills so that sections can run on it. Strings are input for the client.

import type { Section } from '../project/section.ts';
import type { Syntax } from '../sql/syntax.ts';
import type { Activity } from './activity.ts';
import type { Endpoint, Launch, SessionSettings } from './endpoint.ts';
import type { ClientError, Framing, Notice } from './framing.ts';
import type { Keys } from './keys.ts';
import type { Output } from './output.ts';
import type { ReceiptStore } from './receipts.ts';
import type { ServerInfo } from './server-info.ts';
import type { Session } from './session.ts';

export interface ClientDriver {
  syntax: Syntax;
  connector: Connector;
  framing: Framing;
  sessions: Sessions;
  transactions: Transactions;
  verifier: Verifier;
  locking: Locking;
  receipts: ReceiptStore;
  keys: Keys;
  activity: Activity;
}

export interface Target extends Endpoint {
  /** Absent for a client that we know nothing about. */
  driver?: ClientDriver;
}

/** Starting the client. */
export interface Connector {
  /** The client's names, in order of preference. */
  commands: string[];
  debianPackage: string;
  /** `filtered` asks for a start without the options that made the first one fail. */
  launch(target: Endpoint, filtered: boolean): Launch | Promise<Launch>;
  /** Whether a first start shows that the user's startup file is in the way. */
  misconfigured?(output: string, stderr: string): boolean;
  /** Matches the error of connecting to a database that does not exist. */
  absent: RegExp;
  /** Present if only one process can have a database open. Matches the error of the second, and captures the first. */
  openElsewhere?: RegExp;
  /** Matches the error about an option in the URL, and captures its name. */
  unknownOption?: RegExp;
  /** The URL of the database that a client is in, without a password. */
  address: { ask: string; read(output: string): string };
  /** Whether that is better than the user's own URL, which may hold only in this folder. */
  prefersAddress?: boolean;
  /** Whether the database is a file, whose path the greeting gives. */
  isFile?: boolean;
  /** If connecting would create the database, an empty stand-in for commands that only read. */
  standIn?<T extends Endpoint>(target: T): T | undefined;
}

/** The same client, started in another way. */
export interface ClientVariant {
  args: string[];
  framing: Framing;
}

/** Setting a session up, and cleaning it. */
export interface Sessions {
  /** The defaults that a new client is given once. The greeting is sent again after `--init`, and must not undo that. */
  defaults?: string;
  greeting: string;
  readServerInfo(output: string): ServerInfo;
  /** Throws if this connection is of no use. */
  screen?(session: Session): void;
  pooler?: {
    /** Whether each transaction of this client may get another process of the server. */
    detect(session: Session, connect: () => Promise<Session>): Promise<boolean>;
    /** How to go around it. */
    hint(target: Endpoint): string;
  };
  /** What only some versions need, or take, at the start of a session. */
  adaptTo?(info: ServerInfo): string;
  /** Undoes the `oddDefaults` of a server. */
  overrides?: string;
  /** Prints a row if the server, or this session, says that it is read-only. */
  readOnly?: string;
  /** Makes a node of a cluster catch up before it answers. */
  readFresh?: string;
  lockTimeout(seconds: number): string;
  /** Lifts that limit, for a statement that holds up nobody while it waits. */
  noLockTimeout?: string;
  /** Prints the settings that change what a statement does. */
  settings: string;
  /**
   * Present where stored code can keep things in the session. Prints the name of each function, and of each table or view
   * that may run one or a trigger; but nothing unless some such code may keep anything there, or read a variable
   * if `anyVariable` matters.
   */
  listSessionCode?(anyVariable: boolean): string;
  /** Matches the error of a statement that ran into that limit. */
  lockTimedOut: RegExp;
  /** Prints how many tables the database holds: 0, 1, or 2 for more. */
  countTables: string;
  /** Prints `table|column` for each column of a table. A table of another schema has that before its name. */
  listColumns: string;
  /** Stops another connection's statement, after its client was ended. */
  cancel?(info: ServerInfo): string;
  setParameters(parameters: SessionSettings): string;
  /** Clears what a section left in the session, inside its transaction. Returns whether `--init` must run again. */
  tidy(
    session: Session,
    section: Section,
    onNotice?: (notice: Notice) => void,
  ): Promise<{ error?: ClientError; initAgain: boolean }>;
  /** Takes back what a section has set and no `reset` clears, to what the SQL at the `start` of a session sets. */
  undo?(section: Section, start: string): string;
  /** Clears what row changes left in the session, between transactions. */
  reset?: string;
  /** Whether `reset` makes a new connection, which must be greeted. */
  reconnects?: boolean;
}

export interface Transactions {
  begin: string;
  /** Opens the transaction of a Verify, in which nothing can be written that its rollback would leave. */
  beginVerify(section: Pick<Section, 'begin' | 'parts' | 'statements'> & { text?: string }, id: string): string;
  /** Where that is not ended by a ROLLBACK. No other transaction on the server has that `id`. */
  endVerify?(section: Pick<Section, 'statements'>, id: string): string | undefined;
  /** For a routine that only reads, where `begin` would keep writers out. */
  beginReading?: string;
  commit: string;
  /** Whether schema changes roll back. */
  transactionalDdl: boolean;
  /**
   * Present if migrations may share a commit. Prints `rows` if a rollback undoes all that any statement does, and no
   * check waits for the commit; `schema` if that is true only of statements which run no code; and else nothing.
   */
  sharable?: string;
  /** An error if a transaction is open. */
  assertIdle: string;
}

export interface QueryResult {
  output?: Output;
  error?: ClientError;
}

/** A Verify whose verdict might be due to missing privileges. */
export interface AnsweredVerify {
  section: Section;
  passed: boolean;
}

/**
 * Runs each group of SELECTs, rolled back, with no round trip between them and no error ending the client.
 * Gives a result for each SELECT. It must send before its first `await`, so that calls can be pipelined.
 */
export type Bulk = (session: Session, groups: string[][], nested: boolean) => Promise<QueryResult[] | ClientError>;

/** Taking many verdicts quickly, and knowing which to doubt. A database may do without either. */
export interface Verifier {
  bulk?: Bulk;
  /** For a server on which an ordinary session cannot do `bulk`. */
  bulkClient?: ClientVariant & { bulk: Bulk };
  /** For each Verify, why its verdict might be due to missing privileges. */
  blindSpots?(session: Session, verifys: AnsweredVerify[]): Promise<(string | undefined)[]>;
}

/** `unguarded`: the lock let a second connection in. */
export type Joining = 'joined' | 'refused' | 'unguarded';

/**
 * One connection holds the run's lock, and each that writes joins it. The lock cannot be taken while a joined
 * connection lives, so a client that outlives its run keeps the next one waiting. Where only one process can have the
 * database open, nothing needs to join, and the client that takes the lock must leave the database for good.
 */
export interface Locking {
  tryLock(session: Session): Promise<boolean>;
  join?(session: Session): Promise<Joining>;
  /** Whether several connections can change the schema at once. */
  concurrent: boolean;
}
