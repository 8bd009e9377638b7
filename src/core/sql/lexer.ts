import escapeRegExp from 'escape-string-regexp';
import { requireRoom } from '../system/heap.ts';
import type { LexicalRules } from './lexical-rules.ts';
import { endOfLine, lineAt, TextError } from './text.ts';

/** A statement, a line for the client itself, or a comment between those. */
export interface Piece {
  kind: 'sql' | 'command' | 'comment';
  start: number;
  /** Where the terminator starts; equal to `end` without one. */
  bodyEnd: number;
  end: number;
  /** The text without comments and with strings emptied. For a statement that inserts rows, only its head. */
  code: string;
}

export interface LexerHooks {
  /** Whether the line comment at this offset ends an unfinished statement. */
  stopsAt?(at: number): boolean;
  /** Told of each string, quoted name and comment inside a statement. */
  onQuoted?(start: number, end: number): void;
}

const BLANK = /[\s\ufeff]*/y;
const INSERTS = /(?:INSERT|REPLACE)\b/iy;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const WORD_CHARACTER = /[\w$\u0080-\uffff]/;
const COMMENT_EDGE = /\/\*|\*\//g;
const END_OF_DATA = /\n\\\.\r?(?=\n|$)/g;
const SPECIAL = String.raw`['"${'`'}[$()\\#]|--|/\*`;
/** What it takes to read a statement into words. */
const BYTES_FOR_A_CHARACTER = 50;
const SPECIAL_OR_SEMICOLON = new RegExp(`;|${SPECIAL}`, 'g');

/** Cuts text where the dialect's client would, so that a client is never left waiting for the rest of a statement. */
export class Lexer {
  delimiter = ';';
  /** Whether a string was read in a way that depends on the server's escaping mode. */
  assumedEscaping = false;
  private special = SPECIAL_OR_SEMICOLON;
  private backslashes?: boolean;

  constructor(
    private readonly text: string,
    private readonly syntax: LexicalRules,
    public position = 0,
    private readonly hooks: LexerHooks = {},
  ) {}

  next(): Piece | undefined {
    const start = this.skip(BLANK, this.position) ?? this.position;
    if (start >= this.text.length) return undefined;
    const piece = this.comment(start) ?? this.command(start) ?? this.statement(start);
    requireRoom(piece.code.length * BYTES_FOR_A_CHARACTER);
    if (this.syntax.readsData?.test(piece.code)) piece.end = this.endOfData(piece);
    this.position = piece.end;
    return piece;
  }

  private comment(start: number): Piece | undefined {
    const end = this.endOfComment(start, false);
    return end === undefined ? undefined : { kind: 'comment', start, bodyEnd: end, end, code: '' };
  }

  private command(start: number): Piece | undefined {
    if (!this.syntax.startsCommand?.(this.text, start, this.delimiter)) return undefined;
    const end = endOfLine(this.text, start);
    const code = this.text.slice(start, end).trimEnd();
    const delimiter = this.syntax.setsDelimiter?.(code);
    if (delimiter !== undefined) {
      this.delimiter = delimiter;
      this.special = new RegExp(`${escapeRegExp(delimiter)}|;|${SPECIAL}`, 'g');
    }
    return { kind: 'command', start, bodyEnd: end, end, code };
  }

  private statement(start: number): Piece {
    const { text, syntax, special } = this;
    // Seed files hold megabytes of rows, of which only the head matters.
    const headOnly = this.skip(INSERTS, start) !== undefined;
    let head: string | undefined;
    let code = '';
    let copied = start;
    let parentheses = 0;
    let outermost = start;
    /** The first semicolon that is not the delimiter. */
    let semicolon: number | undefined;
    const codeUpTo = (at: number): string => head ?? code + text.slice(copied, at);
    const finish = (bodyEnd: number, end: number, command = ''): Piece => {
      code = codeUpTo(bodyEnd).trim() + command;
      if (code[0] === 'S' || code[0] === 's') {
        this.backslashes = syntax.setsBackslashes?.(text.slice(start, bodyEnd)) ?? this.backslashes;
      }
      const hasMore =
        semicolon !== undefined &&
        !!text
          .slice(semicolon + 1, bodyEnd)
          .replace(/(?:-- |#).*/g, '')
          .trim();
      // The server runs them one by one, as it would a block.
      if (hasMore && !isOneRoutine(code)) code = `BEGIN NOT ATOMIC ${code}`;
      return { kind: 'sql', start, bodyEnd, end, code };
    };

    let stop = text.length;
    special.lastIndex = start;
    for (let match = special.exec(text); match; match = special.exec(text)) {
      const at = match.index;
      const token = match[0];
      if (token === this.delimiter) {
        if (!syntax.continues?.(codeUpTo(at), parentheses)) return finish(at, at + token.length);
      } else if (token === ';') {
        semicolon ??= at;
      } else if (token === '(') {
        if (parentheses++ === 0) outermost = at;
        if (headOnly) head = codeUpTo(at);
      } else if (token === ')') {
        if (parentheses > 0) parentheses--;
      } else if (token === '\\') {
        const end = syntax.inlineCommand && this.skip(syntax.inlineCommand.pattern, at);
        if (!end) continue;
        const command = text.slice(at, end);
        if (syntax.inlineCommand?.ends.test(command)) return finish(at, end, ` ${command}`);
        special.lastIndex = end;
      } else if (token === '--' && this.hooks.stopsAt?.(at)) {
        stop = at;
        break;
      } else {
        const quoteEnd = this.endOfQuote(at, token);
        const opener = token === '/*' && syntax.codeComment ? this.skip(syntax.codeComment, at) : undefined;
        const end = quoteEnd ?? opener ?? this.endOfComment(at, true);
        if (end === undefined) continue;
        special.lastIndex = end;
        if (opener === undefined) this.hooks.onQuoted?.(at, end);
        if (head !== undefined || (quoteEnd !== undefined && this.mayBeName(at, quoteEnd))) continue;
        const added = text.slice(copied, at) + (quoteEnd === undefined ? ' ' : "''");
        if (code || added.trim()) code += added;
        copied = end;
        if (headOnly && quoteEnd !== undefined) head = code;
      }
    }

    if (parentheses > 0) throw this.error('this parenthesis is never closed', outermost);
    if (syntax.continues?.(codeUpTo(stop), 0)) throw this.error('this statement has no END', start);
    while (/\s/.test(text.charAt(stop - 1))) stop--;
    return finish(stop, stop);
  }

  /** Where double quotes make a string, another mode of the server makes them a name. */
  private mayBeName(start: number, end: number): boolean {
    const open = this.text.charAt(start);
    if (!this.syntax.strings.includes(open)) return open !== '$';
    return open === '"' && end - start < 70 && !/[\\\n]/.test(this.text.slice(start, end));
  }

  private endOfQuote(at: number, open: string): number | undefined {
    const { text, syntax } = this;
    if (open === '$') return syntax.postgresQuoting ? this.endOfDollarQuote(at) : undefined;
    const close = syntax.quotes[open];
    if (close === undefined) return undefined;
    const isString = syntax.strings.includes(open);
    const explicit = isString && syntax.postgresQuoting && this.followsLetterE(at);
    for (let end = text.indexOf(close, at + 1); end !== -1; end = text.indexOf(close, end + 1)) {
      if (isString && this.followsBackslash(end)) {
        if (!explicit && this.backslashes === undefined) this.assumedEscaping = true;
        if (explicit || (this.backslashes ?? syntax.backslashes)) continue;
      }
      if (text[end + 1] !== open || open !== close) return end + 1;
      end++;
    }
    throw this.error(`this ${isString ? 'string' : 'quoted name'} is never closed (${open})`, at);
  }

  private followsLetterE(at: number): boolean {
    const letter = this.text[at - 1];
    return (letter === 'E' || letter === 'e') && !WORD_CHARACTER.test(this.text.charAt(at - 2));
  }

  private followsBackslash(at: number): boolean {
    let count = 0;
    while (this.text.charCodeAt(at - 1 - count) === 92) count++;
    return count % 2 === 1;
  }

  private endOfDollarQuote(at: number): number | undefined {
    const bodyStart = WORD_CHARACTER.test(this.text.charAt(at - 1)) ? undefined : this.skip(DOLLAR_TAG, at);
    if (bodyStart === undefined) return undefined;
    const tag = this.text.slice(at, bodyStart);
    const close = this.text.indexOf(tag, bodyStart);
    if (close === -1) throw this.error(`this ${tag} quote is never closed`, at);
    return close + tag.length;
  }

  private endOfComment(at: number, inStatement: boolean): number | undefined {
    const { text, syntax } = this;
    if (text[at] === '#' || text.startsWith('--', at)) {
      return syntax.startsComment(text, at, inStatement) ? endOfLine(text, at) : undefined;
    }
    if (!text.startsWith('/*', at)) return undefined;
    let depth = 1;
    COMMENT_EDGE.lastIndex = at + 2;
    for (let edge = COMMENT_EDGE.exec(text); edge; edge = COMMENT_EDGE.exec(text)) {
      if (edge[0] === '*/') depth--;
      else if (syntax.postgresQuoting) depth++;
      else COMMENT_EDGE.lastIndex--;
      if (depth > 0) continue;
      return syntax.codeComment && this.skip(syntax.codeComment, at) ? undefined : edge.index + 2;
    }
    throw this.error('this comment is never closed (/*)', at);
  }

  private endOfData(piece: Piece): number {
    END_OF_DATA.lastIndex = piece.end;
    if (END_OF_DATA.test(this.text)) return END_OF_DATA.lastIndex;
    throw this.error('the data of this COPY never ends', piece.start, 'end it with a line that holds only \\.');
  }

  private skip(sticky: RegExp, at: number): number | undefined {
    sticky.lastIndex = at;
    return sticky.test(this.text) ? sticky.lastIndex : undefined;
  }

  private error(message: string, at: number, hint?: string): TextError {
    return new TextError(message, lineAt(this.text, at), hint);
  }
}

const ROUTINE = String.raw`\s*(?:CREATE|ALTER)\s[^;(]*?\b(?:PROCEDURE|FUNCTION|TRIGGER|EVENT|PACKAGE)\s`;

function isOneRoutine(code: string): boolean {
  const isWhole = new RegExp(`^${ROUTINE}`, 'i').test(code) && /\bEND\b[\w\s`]*;?$/i.test(code.slice(-100));
  return isWhole && !new RegExp(`;${ROUTINE}`, 'i').test(code);
}

/** The statements and client commands of some SQL. */
export function* piecesOf(text: string, syntax: LexicalRules, hooks?: LexerHooks): Generator<Piece> {
  const lexer = new Lexer(text, syntax, 0, hooks);
  for (let piece = lexer.next(); piece; piece = lexer.next()) if (piece.kind !== 'comment') yield piece;
}
