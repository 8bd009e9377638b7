import type { Section } from '../migration/section.ts';
import type { Syntax } from '../migration/syntax/syntax.ts';
import type { Lookups } from './lookups.ts';
import type { Output } from './output.ts';
import type { Session } from './session.ts';
import type { ShellDialect } from './shell.ts';
import type { Target } from './target.ts';
import type { ConnectionUrl } from './url.ts';

export interface ClientError {
  /**
   * `state` depends on what is in the database, so it fails a Verify. The others leave it unknown.
   * `batch` may be due to the Verifys that were sent along, so this one must be asked again by itself.
   */
  kind: 'state' | 'other' | 'lost' | 'timeout' | 'batch';
  message: string;
  /** A line of the statement, counted within what was sent. */
  line?: number;
  /** Text at the place of the error. */
  near?: string;
  hint?: string;
}

/** What a connection said about itself. */
export interface Facts {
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
  /** The server would end this connection if it stood idle. */
  idleLimit?: boolean;
  /** Where locks are server-wide, what tells this database's from the others. */
  lockName?: string;
  /** Its name, if the server is a node of a cluster. */
  node?: string;
}

/** What a server said beside its answers. */
export interface Notice {
  severity: 'warning' | 'notice';
  message: string;
}

/** Settings of a session, by the server's names for them. */
export type Parameters = Record<string, string>;

/** A Verify whose verdict might be due to missing privileges. */
export interface Answered {
  text: string;
  passed: boolean;
}

/** `unguarded`: the lock let a second connection in. */
export type Joining = 'joined' | 'refused' | 'unguarded';

/** The target's database as a whole. */
export interface Admin {
  /** Empty if the target names none. */
  name: string;
  exists(): Promise<boolean>;
  create(): Promise<unknown>;
  drop(): Promise<unknown>;
}

/** Runs SQL on a connection of its own. */
export type AskServer = (target: Target, sql: string, purpose: string) => Promise<string>;

export interface Launch {
  args: string[];
  env?: Record<string, string>;
  /** Text for the client to read from descriptor 3. */
  secret?: Uint8Array;
}

export interface QueryResult {
  output?: Output;
  error?: ClientError;
}

/** All that differs between databases when running sections. Strings are input for the client. */
export interface Dialect {
  syntax: Syntax;
  /** The client's names, in order of preference. */
  commands: string[];
  debianPackage: string;
  /** They will follow those that the user has `given`. */
  readUrl(url: ConnectionUrl, given: string[]): { args: string[]; parameters: Parameters };
  setParameters(parameters: Parameters): string;
  /** `filtered` asks for a start without the options that made the first one fail. */
  launch(target: Target, filtered: boolean): Launch | Promise<Launch>;
  /** Whether a first start shows that the user's startup file is in the way. */
  misconfigured?(output: string, stderr: string): boolean;
  /** If connecting would create the database, an empty stand-in for commands that only read. */
  standIn?(target: Target): Target | undefined;
  /** Where a database is a file: the same connection, with its path taken as relative to this folder. */
  anchor?(connection: { url?: string; args: string[] }, folder: string): { url?: string; args: string[] };
  admin(target: Target, ask: AskServer): Admin;

  /** Undoes whatever settings would change how output is read. */
  setup: string;
  /** Prints `text` on a line of stdout, and of stderr where `lenient` exists. Echoing it must not spell `text`. */
  mark(head: string, tail: string): string;
  /** Makes the client go on after errors. Without this an error ends the client. */
  lenient?: {
    on: string;
    off: string;
    /** Present if there is no way back. Joins statements so that none can commit, even if one ends the transaction. */
    forGood?(statements: string[]): string;
    /** Matches the error of a lost connection, if the client would go on even then. */
    lost?: RegExp;
  };
  quit: string;
  readErrors(stderr: string): ClientError[];
  /** What the client prints on stderr only because of us. */
  noise?: RegExp;
  /** `read` gets whole lines of that stream, while `on` is in force. */
  notices?: { stream: 'stdout' | 'stderr'; on: string; off: string; read(lines: string): Notice[] };

  /** Matches the error of connecting to a database that does not exist. */
  absent: RegExp;
  greeting: string;
  readFacts(output: string): Facts;
  /** Throws if this connection is of no use. */
  screen?(session: Session): void;
  pooler?: {
    /** Whether each transaction of this client may get another process of the server. */
    detect(session: Session, connect: () => Promise<Session>): Promise<boolean>;
    /** How to go around it. */
    hint(target: Target): string;
  };
  /** Lifts the `idleLimit`. */
  stayOpen?: string;
  /** Makes a node of a cluster catch up before it answers. */
  readFresh?: string;
  lockTimeout(seconds: number): string;
  /** Prints 1 if the database holds a table. */
  hasTables: string;
  /** Stops another connection's statement, after its client was ended. */
  cancel(facts: Facts): string;

  begin: string;
  /** Opens the transaction of a Verify. */
  beginVerify(section: Pick<Section, 'begin' | 'queries' | 'codes'>): string;
  /** Whether schema changes roll back. */
  transactionalDdl: boolean;
  /** What a rollback leaves in place. */
  rollbackCaveat?: string;
  /** An error if a transaction is open. */
  assertIdle: string;
  /** Clears what a section left in the session, inside its transaction. Returns whether `--init` must run again. */
  tidy(
    session: Session,
    section: Section,
    onNotice?: (notice: Notice) => void,
  ): Promise<{ error?: ClientError; initAgain: boolean }>;
  /** Clears what row changes left in the session, between transactions. */
  reset?: string;

  /**
   * Runs each group of SELECTs, rolled back, with no round trip between them and no error ending the client.
   * Gives a result for each SELECT. Must send before its first `await`, so that calls can be pipelined.
   */
  bulk(session: Session, groups: string[][], nested: boolean): Promise<QueryResult[] | ClientError>;
  /** Where an ordinary session cannot do `bulk`: the arguments and dialect of a client that only does that. */
  bulkClient?: { args: string[]; dialect: Dialect };
  /** For each Verify, why its verdict might be due to missing privileges. */
  blindSpots?(session: Session, verifys: Answered[]): Promise<(string | undefined)[]>;

  /**
   * One connection holds the run's lock, and each that writes joins it. The lock cannot be taken while a joined
   * connection lives, so a client that outlives its run keeps the next one waiting.
   */
  tryLock(session: Session): Promise<boolean>;
  join(session: Session): Promise<Joining>;
  /** Whether several connections can change the schema at once. */
  concurrent: boolean;

  lookups: Lookups;
  shell(): Promise<ShellDialect>;
}
