import { oneOf } from '../names.ts';
import type { LexicalRules } from './lexical-rules.ts';
import type { Group, Statement, StatementRules } from './statement.ts';
import { TextError } from './text.ts';

/** All that we know of one dialect's text. */
export interface Syntax extends LexicalRules, StatementRules {
  name: string;
  /** It could write in a way that rolling back does not undo, so no Verify may hold it. */
  isIrreversible(statement: Statement): boolean;
  /** Why this statement of a Verify is an error here, whatever is deployed. */
  neverPasses?(statement: Statement, sql: string): string | undefined;
  /** Whether the server commits the open transaction before it runs this statement. */
  commitsBefore?(statement: Statement): boolean;
  /** SQL that gives an error if this statement has succeeded without doing its work. */
  checkAfter?(statement: Statement): string | undefined;
  /** Present if this makes a new connection: SQL without a line break, by which that reads text as the old one did. */
  afterReconnect?(statement: Statement): string | undefined;
  /** `||` is OR. */
  pipesAreOr?: boolean;
  /** Row security may hide rows. */
  hasPolicies?: boolean;
  /** Its procedures, functions and triggers can leave things in the session, and read them there. */
  hasRoutines?: boolean;
  /** A division by zero is no error. */
  dividesByZero?: boolean;
  /** A name in double quotes that is not found may be taken for text. */
  quotesMayBeText?: boolean;
  /** Then a Verify that writes, or that must fail, is asked only after the commit. */
  lacksSavepoints?: boolean;
  /** Whether these statements, each of which fits in a transaction, may fail in one together. */
  refusesTogether?(statements: Statement[]): boolean;
  /** What a section makes that is of no use before its commit, such as a label of an enum. */
  lateObjects?: { areMadeBy(section: Group): boolean; mayBeUsed(section: Group, sql: string): boolean };
  /** A setting that only changes outside a transaction, and that sections switch first. What they switch off, they may switch on again last. */
  outerSetting?: {
    off: RegExp;
    on: RegExp;
    switchOn: string;
    /** An error unless it is so. */
    guard(wanted: 'on' | 'off'): string;
  };
  /** SQL for the nth number of a text such as `1.20.3`, and for 0 past its end. */
  dottedNumber?(text: string, nth: number): string;
  /** What stands for `IN ()` and `NOT IN ()`, where a SELECT of no rows would have the wrong type. */
  inNothing?(negated: boolean): string;
  /** Text as a string literal, on one line, whatever the session's escaping mode. */
  literal(value: string): string;
  identifier(name: string): string;
}

/** A syntax that need not be loaded yet. */
export interface Dialect {
  name: string;
  /** The other names by which files, URLs and options may call it. */
  aliases: string[];
  syntax(): Syntax;
}

export function dialectNamed<T extends Dialect>(name: string, dialects: T[]): T | undefined {
  return dialects.find((dialect) => [dialect.name, ...dialect.aliases].includes(name.toLowerCase()));
}

/** For a section or a routine that is tagged `[name]`. */
export function syntaxOfTag(tag: string, dialects: Dialect[], line: number): Syntax {
  const dialect = dialectNamed(tag, dialects);
  if (dialect) return dialect.syntax();
  throw new TextError(`[${tag}] is not a dialect`, line, `use ${oneOf(dialects.map(({ name }) => `[${name}]`))}`);
}

export function quote(value: string, mark: string): string {
  return mark + value.replaceAll(mark, mark + mark) + mark;
}
