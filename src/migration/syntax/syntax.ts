export type DialectName = 'postgres' | 'mysql' | 'sqlite';

/**
 * How one client cuts its input into statements, and what those statements do to a session.
 * Patterns are tested against a statement's *code*: its text with comments removed and strings emptied.
 */
export interface Syntax {
  name: DialectName | 'generic';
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
  /** Followed by lines of data, up to `\.`. */
  readsData?: RegExp;
  /** Client commands that come in pairs. */
  nesting?: { open: RegExp; close: RegExp };
  /** Whether this text gives the client's own variable of that name a value. */
  setsVariable?(text: string, name: string): boolean;
  /** After an error the client may run the rest of the line, so each statement is sent on a line of its own. */
  finishesLine?: boolean;
  /** Cannot work inside a transaction. */
  standalone: RegExp;
  /** Could write in a way that rolling back does not undo, so no Verify may hold it. */
  irreversible: RegExp;
  /** Leaves something in the session that only a new client is free of. */
  sticky: RegExp;
  /** Why this Verify statement is an error here whatever is deployed. */
  neverPasses?(statement: string, code: string): string | undefined;
  /** Text as a string literal, on one line, whatever the session's escaping mode. */
  literal(value: string): string;
  identifier(name: string): string;
}

export const NEVER = /(?!)/;

export function quote(value: string, mark: string): string {
  return mark + value.replaceAll(mark, mark + mark) + mark;
}
