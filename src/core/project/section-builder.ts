import type { Problem } from '../errors.ts';
import type { Piece } from '../sql/lexer.ts';
import { type Control, type SessionState, Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';
import { countLines, excerpt, lineAt, TextError } from '../sql/text.ts';
import { VerifyPart } from '../sql/verify.ts';
import type { SectionKind } from './markers.ts';
import { PolicySwitch } from './policy-switch.ts';
import type { Section } from './section.ts';

interface Edit {
  start: number;
  end: number;
  text: string;
}

const PLAIN_BEGIN = /^(?:BEGIN|START)(?:\s+(?:WORK|TRANSACTION))?$/i;
const SAVEPOINT_FOR: Record<Control, string> = {
  begin: 'SAVEPOINT gomisql_user',
  rollback: 'ROLLBACK TO SAVEPOINT gomisql_user',
  commit: 'RELEASE SAVEPOINT gomisql_user',
  other: '',
};

/** Without savepoints, a ROLLBACK also takes back what the Verify wrote before its own BEGIN. */
const NOTHING = 'SELECT 1 WHERE 1=0';
const WITHOUT_SAVEPOINTS = { begin: NOTHING, rollback: 'ROLLBACK; BEGIN', commit: NOTHING };

export interface SectionSource {
  kind: SectionKind;
  file: string;
  /** The whole file. */
  text: string;
  start: number;
  syntax: Syntax;
  /** It goes on where an earlier part has switched row security itself. */
  switchesPolicies?: boolean;
}

/** Collects a section's pieces, and works out how it must be run. */
export class SectionBuilder {
  private readonly statements = new Map<string, Statement>();
  private readonly controls: { control: Control; piece: Piece }[] = [];
  private readonly edits: Edit[] = [];
  private readonly nesting: number[] = [];
  private readonly breaks: number[] = [];
  /** Where the piece before ended, if it was a statement. */
  private statementEnd?: number;
  private comments: Piece[] = [];
  private parts?: Section['parts'];
  private neverPasses?: Problem;
  private leavesSessionState: SessionState = 'no';
  private fitsTransaction = true;
  /** What must go before the next statement, since the client has made a new connection. */
  dueAfterReconnect?: string;
  private last?: Piece;
  /** The statement that switches the outer setting, to what, and whether another has switched it on again. */
  private setup?: Piece;
  private switchedTo: 'on' | 'off' = 'off';
  private restored = false;
  /** The first and the last piece between those two. */
  private firstInside?: Piece;
  private lastInside?: Piece;
  readonly policies?: PolicySwitch;

  constructor(private readonly source: SectionSource) {
    if (source.kind === 'Verify') this.parts = [];
    if (source.syntax.hasPolicies) this.policies = new PolicySwitch(source.syntax, source.switchesPolicies);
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
    const isOutside = this.trackOuterSetting(piece);
    this.last = piece;
    if (isOutside) return;
    this.firstInside ??= piece;
    this.lastInside = piece;
    if (!piece.code) return;
    const { syntax, kind, start } = this.source;
    // A seed may hold a million statements that differ only in their numbers.
    const shape = kind === 'Verify' ? piece.code : piece.code.replace(/\b\d+\b/g, '0');
    const known = this.statements.get(shape);
    const statement = known ?? new Statement(piece.code, syntax, piece.start - start, piece.kind === 'command');
    const text = this.policies?.before(statement, this.source.text.slice(piece.start, piece.end));
    if (text) this.edits.push({ start: piece.start, end: piece.start, text });
    if (this.dueAfterReconnect && piece.kind === 'sql') {
      this.edits.push({ start: piece.start, end: piece.start, text: this.dueAfterReconnect });
      this.dueAfterReconnect = undefined;
    }
    this.dueAfterReconnect ??= syntax.afterReconnect?.(statement);
    if (statement.control) {
      this.controls.push({ control: statement.control, piece });
      return;
    }
    if (!known) this.note(shape, statement);
    if (statement.commands.length > 0) this.trackNesting(piece);
    if (kind === 'Verify') this.inspectVerify(piece, statement);
  }

  /** Undefined if the section holds no statement. */
  finish(delimiter: string, assumedEscaping: boolean): Section | undefined {
    const { file, text, start, kind, syntax } = this.source;
    const { last, setup, statements, leavesSessionState, neverPasses } = this;
    if (this.nesting[0] !== undefined) throw this.error('this \\if has no \\endif', this.nesting[0]);
    if (!last || (statements.size === 0 && !setup)) return undefined;
    for (const at of this.breaks) if (at < last.end) this.edits.push({ start: at, end: at, text: '\n ' });
    const terminator = last.kind === 'sql' && last.end === last.bodyEnd ? `\n${delimiter}` : '';
    const ending = `\n${delimiter === ';' ? '' : 'DELIMITER ;\n'}${this.policies?.ending ?? ''}`;
    const checks = this.fitsTransaction ? [] : [...statements.values()].map((each) => syntax.checkAfter?.(each) ?? '');
    const script = this.render([], last.end, terminator + ending + checks.join(''));

    const wrapper = this.wrapper();
    let nested: string[] | undefined;
    const fits = this.fitsTransaction && !syntax.refusesTogether?.([...statements.values()]);
    if (!fits && kind !== 'Verify') nested = undefined;
    else if (wrapper || (setup && this.controls.length === 0)) {
      const edits = wrapper?.map((piece) => this.replace(piece, '')) ?? [];
      if (setup)
        edits.push(
          this.replace({ start: setup.start, end: setup.bodyEnd }, `${syntax.outerSetting?.guard(this.switchedTo)}`),
        );
      nested = this.render(edits, last.end, (last === wrapper?.[1] ? '' : terminator) + ending);
    } else if (this.controls.length === 0) nested = script;
    else if (kind === 'Verify') nested = this.render(this.asSavepoints(), last.end, terminator + ending);
    if (kind !== 'Verify' && !wrapper) this.checkClosed();
    const begin = wrapper?.[0].code;

    return {
      file,
      line: lineAt(text, start),
      text: text.slice(start, last.end),
      script,
      addedBreaks: this.linesOfBreaks(),
      nested,
      begin: begin && !PLAIN_BEGIN.test(begin) ? begin : undefined,
      setup: setup && `${setup.code};\n`,
      statements: [...statements.values()],
      leavesSessionState,
      parts: leavesSessionState === 'yes' ? undefined : this.parts,
      neverPasses,
      assumedEscaping,
    };
  }

  /** Whether the piece switches it before all else, or on again after all that it could matter to. */
  private trackOuterSetting(piece: Piece): boolean {
    const { kind, syntax } = this.source;
    const { outerSetting } = syntax;
    if (!outerSetting || kind === 'Verify') return false;
    const switchesOn = outerSetting.on.test(piece.code);
    if (!this.last && (switchesOn || outerSetting.off.test(piece.code))) {
      this.setup = piece;
      this.switchedTo = switchesOn ? 'on' : 'off';
      this.leavesSessionState = 'yes';
      return true;
    }
    if (this.restored && !/^PRAGMA\s+foreign_key_check/i.test(piece.code)) this.fitsTransaction = false;
    if (this.setup && this.switchedTo === 'off' && switchesOn) this.restored = true;
    return this.restored && this.fitsTransaction;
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

  private note(shape: string, statement: Statement): void {
    this.statements.set(shape, statement);
    this.fitsTransaction &&= statement.fitsTransaction;
    const state = this.leavesSessionState === 'yes' ? 'yes' : statement.leavesSessionState;
    if (state !== 'no') this.leavesSessionState = state;
  }

  private trackNesting({ code, start }: Piece): void {
    const { nesting } = this.source.syntax;
    if (!nesting) return;
    for (const _ of code.matchAll(nesting.open)) this.nesting.push(start);
    for (const _ of code.matchAll(nesting.close)) this.nesting.pop();
  }

  private inspectVerify(piece: Piece, statement: Statement): void {
    const { text, syntax, file, start } = this.source;
    if (syntax.isIrreversible(statement)) {
      throw this.error('a Verify is always rolled back, and this statement could not be', piece.start);
    }
    const sql = text.slice(piece.start, piece.bodyEnd);
    const message = syntax.neverPasses?.(statement, sql);
    if (message && !this.neverPasses) {
      const line = lineAt(text, piece.start);
      this.neverPasses = { file, line, source: excerpt(text, line), message };
    }
    if (statement.onlyReads) this.parts?.push(new VerifyPart(sql, piece.start - start, syntax));
    else this.parts = undefined;
  }

  /** The user's one outer BEGIN and COMMIT, which our transaction takes the place of. */
  private wrapper(): [Piece, Piece] | undefined {
    const [open, close] = this.controls;
    if (this.controls.length !== 2 || !open || !close || open.control !== 'begin') return undefined;
    const closes = close.control === 'commit' || (close.control === 'rollback' && this.source.kind === 'Verify');
    return closes && open.piece === this.firstInside && close.piece === this.lastInside
      ? [open.piece, close.piece]
      : undefined;
  }

  /** Inside a Verify, the user's transactions become savepoints, so that none of them can commit. */
  private asSavepoints(): Edit[] {
    this.parts = undefined;
    let open = false;
    return this.controls.map(({ control, piece }) => {
      if (control === 'other') throw this.error('a Verify cannot hold this kind of transaction control', piece.start);
      const forms = this.source.syntax.lacksSavepoints ? WITHOUT_SAVEPOINTS : SAVEPOINT_FOR;
      const sql = open || control === 'begin' ? forms[control] : forms.begin;
      open = control === 'begin';
      return this.replace({ start: piece.start, end: piece.bodyEnd }, sql);
    });
  }

  private checkClosed(): void {
    const final = this.controls.at(-1);
    // A COMMIT may hide in client commands, so with those only the run can tell.
    if (final?.control !== 'begin' || this.leavesSessionState === 'yes') return;
    throw this.error('this transaction is left open', final.piece.start, 'end it with COMMIT, or remove the BEGIN');
  }

  private replace({ start, end }: { start: number; end: number }, text: string): Edit {
    return { start, end, text: text + '\n'.repeat(countLines(this.source.text, start, end)) };
  }

  private render(more: Edit[], end: number, ending: string): string[] {
    const { text } = this.source;
    const parts: string[] = [];
    let at = this.source.start;
    for (const edit of [...this.edits, ...more].sort((a, b) => a.start - b.start || a.end - b.end)) {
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
