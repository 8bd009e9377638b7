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

/** What a server said beside its answers. */
export interface Notice {
  severity: 'warning' | 'notice';
  message: string;
}

/** How to tell where one script's output ends, and what went wrong in it. Strings are input for the client. */
export interface Framing {
  /** Undoes whatever settings would change how output is read. */
  setup: string;
  /** Prints `text` on a line of stdout, and of stderr where `lenient` exists. Echoing it must not spell `text`. */
  mark(head: string, tail: string): string;
  /** Makes the client go on after errors. Without this an error ends the client. */
  lenient?: {
    on: string;
    off: string;
    /** There is no way back. */
    forGood?: boolean;
    /** For `bulk` on such a client: joins statements so that none can commit, even if one ends the transaction. */
    unableToCommit?(statements: string[]): string;
    /** Matches the error of a lost connection, if the client would go on even then. */
    lost?: RegExp;
  };
  quit: string;
  /** Its errors name no line, so statements are sent one at a time to know which has failed. */
  namesNoLine?: boolean;
  readErrors(stderr: string): ClientError[];
  /** What the client prints on stderr only because of us. */
  noise?: RegExp;
  /** `read` gets whole lines of that stream, while `on` is in force. */
  notices?: { stream: 'stdout' | 'stderr'; on: string; off: string; read(lines: string): Notice[] };

  /** Where the client prints in another format: the same rows as it would print them for us. */
  asPlainRows?(output: string): string;
}
