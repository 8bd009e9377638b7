import { oneOf } from '../names.ts';
import type { LexicalRules } from './lexical-rules.ts';
import type { Statement, StatementRules } from './statement.ts';
import { TextError } from './text.ts';

/** All that we know of one dialect's text. */
export interface Syntax extends LexicalRules, StatementRules {
  name: string;
  /** The other names by which files, URLs and options may call it. */
  aliases: string[];
  /** It could write in a way that rolling back does not undo, so no Verify may hold it. */
  isIrreversible(statement: Statement): boolean;
  /** Why this statement of a Verify is an error here, whatever is deployed. */
  neverPasses?(statement: Statement, sql: string): string | undefined;
  /** Whether this SQL might use something that a section makes, and that is of no use before its commit. */
  needsCommitBefore?(section: { text: string; statements: Statement[] }, sql: string): boolean;
  /** A setting that only changes outside a transaction, and that sections switch off first and on again last. */
  outerSetting?: {
    off: RegExp;
    on: RegExp;
    /** An error unless it is off. */
    guard: string;
  };
  /** Text as a string literal, on one line, whatever the session's escaping mode. */
  literal(value: string): string;
  identifier(name: string): string;
}

export function syntaxNamed(name: string, syntaxes: Syntax[]): Syntax | undefined {
  return syntaxes.find((syntax) => [syntax.name, ...syntax.aliases].includes(name.toLowerCase()));
}

/** For a section or a routine that is tagged `[name]`. */
export function syntaxOfTag(tag: string, syntaxes: Syntax[], line: number): Syntax {
  const syntax = syntaxNamed(tag, syntaxes);
  if (syntax) return syntax;
  throw new TextError(`[${tag}] is not a dialect`, line, `use ${oneOf(syntaxes.map(({ name }) => `[${name}]`))}`);
}

export function quote(value: string, mark: string): string {
  return mark + value.replaceAll(mark, mark + mark) + mark;
}
