import type { Problem } from '../errors.ts';
import type { Name } from '../sql/cursor.ts';
import { mayRunCode, namedEffects } from '../sql/description.ts';
import type { Effect } from '../sql/effect.ts';
import { halfWayOf } from '../sql/half-way.ts';
import type { SessionState, Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';
import { endOfLine, excerpt, lineAt, startOfLine } from '../sql/text.ts';
import type { VerifyPart } from '../sql/verify.ts';

/** A Deploy, Verify or Revert, and how it must be run. */
export interface Section {
  file: string;
  /** The file's line on which `text` starts. */
  line: number;
  text: string;
  /** Present if variables were filled in: its whole file before that, which has the same lines. Messages quote this. */
  writtenFile?: string;
  /** What to send to run it as written: terminated, and line for line with `text`. In parts, to spare a copy. */
  script: string[];
  /** The exception: for each line break that was added between two statements, the line of `text` that it is on. */
  addedBreaks: number[];
  /** The script for use inside a transaction of ours; absent if it cannot run in one. */
  nested?: string[];
  /** The user's own BEGIN, if it carries options. */
  begin?: string;
  /** Its first statement, if that takes effect only before the transaction begins. */
  setup?: string;
  /** Without transaction control, and without those that repeat an earlier one but for their values. */
  statements: Statement[];
  leavesSessionState: SessionState;
  /** Present if a Verify is only SELECTs, which can be sent in bulk. */
  parts?: VerifyPart[];
  /** Why a Verify can give no verdict on this database. */
  neverPasses?: Problem;
  assumedEscaping: boolean;
  /** Present if it runs once for each range of a key. Its text then still has the two variables for that. */
  batch?: Batch;
  /** The variables that were filled in, if it runs in ranges or whenever it has changed. */
  values?: Record<string, string>;
  /** Present if a program does its work. */
  program?: Program;
}

export interface Batch {
  /** Both as they were written, which is SQL. */
  table: Name;
  column: Name;
  size: number;
  /** The line of its marker. */
  line: number;
}

export interface Program {
  words: string[];
  folder: string;
  /** Its file says that it may run on an empty database. Without that it counts as changing no schema. */
  runsInScratch?: boolean;
}

export type Written = Pick<Section, 'text' | 'statements'>;

export function isDestructive({ statements }: Section): boolean {
  return statements.some((statement) => statement.isDestructive);
}

export function mayDropTables(section: Section): boolean {
  return runsCode(section) || section.statements.some(({ does }) => does.kind === 'drop');
}

export function dropsSchema(section: Section | undefined): boolean {
  return !!section && effectsOf(section).some(({ action, type }) => action === 'drop' && type === 'schema');
}

/** The changes that its statements name. If it `runsCode` there may be more, so this shows of nothing that it stays. */
export function effectsOf({ statements }: Pick<Section, 'statements'>): Effect[] {
  return statements.flatMap(({ does }) => namedEffects(does));
}

export function runsCode({ statements }: Pick<Section, 'statements'>): boolean {
  return statements.some(({ does }) => mayRunCode(does));
}

/** Where it can stop with a part of its work done, if it runs in no transaction. */
export function halfWayIn({ program, text }: Section, syntax: Syntax): 'between' | 'inside' | undefined {
  return program ? 'inside' : halfWayOf(text, syntax);
}

type Quotable = Pick<Section, 'file' | 'line' | 'text' | 'writtenFile'>;

export function problemAt(
  section: Quotable,
  offset: number,
  { message, hint }: { message: string; hint?: string },
): Problem {
  const { file, text, writtenFile } = section;
  const ownLine = lineAt(text, offset);
  const line = section.line + ownLine - 1;
  return { file, line, source: writtenFile ? excerpt(writtenFile, line) : excerpt(text, ownLine), message, hint };
}

/** A part of its text, to show. Where variables were filled in, it is the whole lines as they were written. */
export function asWritten({ line, text, writtenFile }: Quotable, from = 0, to = text.length): string {
  if (!writtenFile || from >= to) return text.slice(from, to);
  const startOf = (offset: number): number => startOfLine(writtenFile, line + lineAt(text, offset) - 1);
  return writtenFile.slice(startOf(from), endOfLine(writtenFile, startOf(to - 1)));
}
