/** How one client cuts its input into statements. A statement's *code* is its text without comments and strings. */
export interface LexicalRules {
  /** Each opening quote and the character that closes it. */
  quotes: Record<string, string>;
  /** The quotes that make strings; the others make names. */
  strings: string;
  /** Whether a backslash escapes the next character in a string, unless a statement says otherwise. */
  backslashes: boolean;
  setsBackslashes?(statement: string): boolean | undefined;
  /** `E'...'`, `$tag$...$tag$` and nested block comments. */
  postgresQuoting?: boolean;
  /** Whether the `--` or `#` at this offset starts a comment. */
  startsComment(text: string, at: number, inStatement: boolean): boolean;
  /** Sticky. A block comment that the server runs. */
  codeComment?: RegExp;
  /** Whether a line for the client itself starts here, between statements. */
  startsCommand?(text: string, at: number, delimiter: string): boolean;
  /** The terminator that this client command sets. */
  setsDelimiter?(command: string): string | undefined;
  /** Sticky. A backslash command within a statement, and those among them that end it. */
  inlineCommand?: { pattern: RegExp; ends: RegExp };
  /** Whether a semicolon after this code is still inside the statement. */
  continues?(code: string, parentheses: number): boolean;
  /** The words, beyond the standard ones, with which an item of a CREATE TABLE starts that is no column. */
  startsTableItem?: string;
  /** Matches the names of its own catalogs, beyond those that several databases have. */
  catalogs?: RegExp;
  /** Followed by lines of data, up to `\.`. */
  readsData?: RegExp;
  /** Client commands that come in pairs. */
  nesting?: { open: RegExp; close: RegExp };
  /** Whether this text gives the client's own variable of that name a value. */
  setsVariable?(text: string, name: string): boolean;
  /** After an error the client may run the rest of the line, so each statement is sent on a line of its own. */
  finishesLine?: boolean;
}
