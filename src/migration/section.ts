import type { Problem } from '../errors.ts';
import type { Piece } from './lex.ts';
import type { SectionKind } from './markers.ts';
import type { Syntax } from './syntax/syntax.ts';
import { countLines, excerpt, lineAt, TextError } from './text.ts';

/** What running a section can leave in its session: nothing, what triggers and functions may set, or anything. */
export type Residue = 'none' | 'data' | 'session';

export interface Section {
  file: string;
  /** The file's line on which `text` starts. */
  line: number;
  text: string;
  /** What to send to run it as written: terminated, and line for line with `text`. In parts, to spare a copy. */
  script: string[];
  /** The exception: for each line break that was added between two statements, the line of `text` that it is on. */
  addedBreaks: number[];
  /** The same for use inside a transaction of ours; absent if it cannot run in one. */
  nested?: string[];
  /** The user's own BEGIN, if it carries options. */
  begin?: string;
  /** The distinct codes of its statements, without transaction control. */
  codes: string[];
  residue: Residue;
  /** Present if a Verify is only SELECTs, which can be sent in bulk. */
  queries?: { sql: string; at: number }[];
  /** Why a Verify can give no verdict on this database. */
  neverPasses?: Problem;
  assumedEscaping: boolean;
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

type Control = 'begin' | 'commit' | 'rollback' | 'other';

const CONTROL =
  /^(?:(BEGIN(?!\s+NOT\s+ATOMIC)|START\s+TRANSACTION)|(?:(COMMIT|END)|(ROLLBACK|ABORT))(?:\s+(?:WORK|TRANSACTION))?$|(?:COMMIT|END|ABORT|XA|PREPARE\s+TRANSACTION|ROLLBACK(?![\s\S]*\bTO\b)))\b/i;
const SCHEMA_CHANGE = /^(?:CREATE|ALTER|DROP|COMMENT|GRANT|REVOKE|RENAME)\b/i;
const ROW_WORK =
  /^(?:\(|(?:INSERT|UPDATE|DELETE|REPLACE|MERGE|TRUNCATE|COPY|SELECT|WITH|VALUES|ANALYZE|REFRESH|SAVEPOINT|RELEASE|ROLLBACK|SHOW)\b)/i;
const TEMPORARY = /\bTEMP(?:ORARY)?\s+(?:TABLE|VIEW|TRIGGER|SEQUENCE|RECURSIVE)\b|\b(?:pg_)?temp"?\./i;
const QUERY = /^(?:SELECT|WITH)\b(?![\s\S]*\b(?:INSERT|UPDATE|DELETE|MERGE|REPLACE\s+INTO|INTO)\b)/i;
const SAVEPOINT_FOR: Record<Control, string> = {
  begin: 'SAVEPOINT gomisql_user',
  rollback: 'ROLLBACK TO SAVEPOINT gomisql_user',
  commit: 'RELEASE SAVEPOINT gomisql_user',
  other: '',
};

export interface SectionSource {
  kind: SectionKind;
  file: string;
  /** The whole file. */
  text: string;
  start: number;
  syntax: Syntax;
}

/** Collects a section's pieces, and works out how it must be run. */
export class SectionBuilder {
  private readonly codes = new Set<string>();
  private readonly controls: { control: Control; piece: Piece }[] = [];
  private readonly edits: Edit[] = [];
  private readonly nesting: number[] = [];
  private readonly breaks: number[] = [];
  /** Where the piece before ended, if it was a statement. */
  private statementEnd?: number;
  private comments: Piece[] = [];
  private queries?: Section['queries'];
  private neverPasses?: Problem;
  private residue: Residue = 'none';
  private standalone = false;
  private first?: Piece;
  private last?: Piece;

  constructor(private readonly source: SectionSource) {
    if (source.kind === 'Verify') this.queries = [];
  }

  add(piece: Piece): void {
    if (this.source.syntax.finishesLine) this.breakLineBefore(piece);
    if (piece.kind === 'comment') {
      this.comments.push(piece);
      return;
    }
    // After a comment, mysql takes a client command for SQL.
    if (piece.kind === 'command') for (const comment of this.comments) this.edits.push(this.replace(comment, ''));
    if (this.comments.length > 0) this.comments = [];
    this.first ??= piece;
    this.last = piece;
    if (!piece.code) return;
    const match = CONTROL.exec(piece.code);
    if (match) {
      const control = match[1] ? 'begin' : match[2] ? 'commit' : match[3] ? 'rollback' : 'other';
      this.controls.push({ control, piece });
      return;
    }
    if (!this.codes.has(piece.code)) this.classify(piece);
    if (piece.code.includes('\\')) this.trackNesting(piece);
    if (this.source.kind === 'Verify') this.inspectVerify(piece);
  }

  /** Undefined if the section holds no statement. */
  finish(delimiter: string, assumedEscaping: boolean): Section | undefined {
    const { file, text, start, kind } = this.source;
    const { last, codes, residue, neverPasses } = this;
    if (this.nesting[0] !== undefined) throw this.error('this \\if has no \\endif', this.nesting[0]);
    if (!last || codes.size === 0) return undefined;
    const terminator = last.kind === 'sql' && last.end === last.bodyEnd ? `\n${delimiter}` : '';
    const ending = `${terminator}\n${delimiter === ';' ? '' : 'DELIMITER ;\n'}`;
    for (const at of this.breaks) if (at < last.end) this.edits.push({ start: at, end: at, text: '\n ' });
    const script = this.render(this.edits, last.end, ending);
    const wrapper = this.wrapper();
    let nested: string[] | undefined = script;
    if (this.standalone && kind !== 'Verify') nested = undefined;
    else if (wrapper) {
      const edits = [...this.edits, ...wrapper.map((piece) => this.replace(piece, ''))];
      nested = this.render(edits, last.end, ending.slice(terminator.length));
    } else if (this.controls.length > 0) {
      nested = kind === 'Verify' ? this.render([...this.edits, ...this.asSavepoints()], last.end, ending) : undefined;
    }
    if (kind !== 'Verify' && !wrapper) this.checkClosed();
    const queries = residue === 'session' ? undefined : this.queries;
    const begin = wrapper?.[0].code.replace(/^(?:BEGIN|START)(?:\s+(?:WORK|TRANSACTION))?$/i, '') || undefined;
    const line = lineAt(text, start);
    const body = text.slice(start, last.end);
    return {
      file,
      line,
      text: body,
      script,
      addedBreaks: this.linesOfBreaks(),
      nested,
      begin,
      codes: [...codes],
      residue,
      queries,
      neverPasses,
      assumedEscaping,
    };
  }

  private breakLineBefore(piece: Piece): void {
    const { text } = this.source;
    const end = this.statementEnd;
    this.statementEnd = piece.kind === 'sql' ? piece.end : undefined;
    if (end === undefined || text.startsWith('--', piece.start)) return;
    if (!text.slice(end, piece.start).includes('\n')) this.breaks.push(end);
  }

  private linesOfBreaks(): number[] {
    const { text, start } = this.source;
    let line = 1;
    return this.breaks.map((at, index) => {
      line += countLines(text.slice(this.breaks[index - 1] ?? start, at));
      return line;
    });
  }

  private classify({ code, kind }: Piece): void {
    const { syntax } = this.source;
    this.codes.add(code);
    this.standalone ||= syntax.standalone.test(code);
    if (this.residue === 'session') return;
    if (kind === 'command' || syntax.sticky.test(code) || TEMPORARY.test(code)) this.residue = 'session';
    else if (!SCHEMA_CHANGE.test(code)) this.residue = ROW_WORK.test(code) ? 'data' : 'session';
    else if (/^CREATE\s+(?:\w+\s+)?(?:TABLE|MATERIALIZED)\b[\s\S]*\bSELECT\b/i.test(code)) this.residue = 'data';
  }

  private trackNesting({ code, start }: Piece): void {
    const { nesting } = this.source.syntax;
    if (!nesting) return;
    for (const _ of code.matchAll(nesting.open)) this.nesting.push(start);
    for (const _ of code.matchAll(nesting.close)) this.nesting.pop();
  }

  private inspectVerify(piece: Piece): void {
    const { text, syntax, file, start } = this.source;
    if (syntax.irreversible.test(piece.code)) {
      throw this.error('a Verify is always rolled back, and this statement could not be', piece.start);
    }
    const sql = text.slice(piece.start, piece.bodyEnd);
    const message = syntax.neverPasses?.(sql, piece.code);
    if (message && !this.neverPasses) {
      const line = lineAt(text, piece.start);
      this.neverPasses = { file, line, source: excerpt(text, line), message };
    }
    if (QUERY.test(piece.code)) this.queries?.push({ sql, at: piece.start - start });
    else this.queries = undefined;
  }

  /** The user's one outer BEGIN and COMMIT, which our transaction takes the place of. */
  private wrapper(): [Piece, Piece] | undefined {
    const [open, close] = this.controls;
    if (this.controls.length !== 2 || !open || !close || open.control !== 'begin') return undefined;
    const closes = close.control === 'commit' || (close.control === 'rollback' && this.source.kind === 'Verify');
    return closes && open.piece === this.first && close.piece === this.last ? [open.piece, close.piece] : undefined;
  }

  /** Inside a Verify, the user's transactions become savepoints, so that none of them can commit. */
  private asSavepoints(): Edit[] {
    this.queries = undefined;
    let open = false;
    return this.controls.map(({ control, piece }) => {
      if (control === 'other') throw this.error('a Verify cannot hold this kind of transaction control', piece.start);
      const sql = open || control === 'begin' ? SAVEPOINT_FOR[control] : SAVEPOINT_FOR.begin;
      open = control === 'begin';
      return this.replace({ start: piece.start, end: piece.bodyEnd }, sql);
    });
  }

  private checkClosed(): void {
    const final = this.controls.at(-1);
    // A COMMIT may hide in client commands, so with those only the run can tell.
    if (final?.control !== 'begin' || this.residue === 'session') return;
    throw this.error('this transaction is left open', final.piece.start, 'end it with COMMIT, or remove the BEGIN');
  }

  private replace({ start, end }: { start: number; end: number }, text: string): Edit {
    return { start, end, text: text + '\n'.repeat(countLines(this.source.text, start, end)) };
  }

  private render(edits: Edit[], end: number, ending: string): string[] {
    const { text } = this.source;
    const parts: string[] = [];
    let at = this.source.start;
    for (const edit of edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
      parts.push(text.slice(at, edit.start), edit.text);
      at = edit.end;
    }
    parts.push(text.slice(at, end), ending);
    return parts;
  }

  private error(message: string, at: number, hint?: string): TextError {
    return new TextError(message, lineAt(this.source.text, at), hint);
  }
}
