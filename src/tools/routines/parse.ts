import { DATABASES } from '../../core/databases/index.ts';
import { Lexer, type Piece } from '../../core/sql/lexer.ts';
import { Statement } from '../../core/sql/statement.ts';
import { type Syntax, syntaxOfTag } from '../../core/sql/syntax.ts';
import { endOfLine, lineAt, TextError } from '../../core/sql/text.ts';
import { Substitutions } from '../../core/sql/variables.ts';
import type { Query } from '../catalog/values.ts';

export interface RoutineStatement extends Query {
  line: number;
  variables: Substitutions;
}

/** Named SQL, for one dialect or for all. */
export interface Routine {
  name: string;
  dialect?: string;
  file: string;
  line: number;
  /** Its first comment. */
  about?: string;
  /** The SQL that stands in for a variable which is not given. */
  defaults: Map<string, string>;
  statements: RoutineStatement[];
}

/** Without its colon too: if that passed for a comment, two routines would run as one. */
const HEAD = /--[^\S\n]*name[^\S\n]*(?::|[^\S\n][^\s:]+(?:[^\S\n]+\[\w+\])?[^\S\n]*$)/imy;
const NAME = /^--\s*name\s*:\s*([^\s[\]-][^\s[\]]*)\s*(?:\[\s*(\w*)\s*\])?\s*$/i;
const DEFAULT = /^--\s*default\s*:\s*(?:([A-Za-z_]\w*)\s+(\S.*))?/i;

/** Throws a `TextError`. */
export function parseRoutines(file: string, text: string, ours: Syntax): Routine[] {
  const routines: Routine[] = [];
  const startsRoutine = (at: number): boolean => {
    HEAD.lastIndex = at;
    return HEAD.test(text) && !text.slice(text.lastIndexOf('\n', at) + 1, at).trim();
  };
  let syntax = ours;
  let lexer = new Lexer(text, syntax, 0, { stopsAt: startsRoutine });
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    const line = lineAt(text, piece.start);
    const routine = routines.at(-1);
    if (startsRoutine(piece.start)) {
      const end = endOfLine(text, piece.start);
      const { name, tagged } = readHead(text.slice(piece.start, end), line);
      routines.push({ name, dialect: tagged?.name, file, line, defaults: new Map(), statements: [] });
      syntax = tagged ?? ours;
      lexer = new Lexer(text, syntax, end, { stopsAt: startsRoutine });
    } else if (piece.kind === 'comment') {
      if (routine) readComment(routine, text.slice(piece.start, piece.end), line);
    } else if (!routine) throw new TextError('this SQL is in no routine', line, 'put -- name: NAME above it');
    else if (piece.code) routine.statements.push(readStatement(text, piece, syntax, line));
  }
  const empty = routines.find(({ statements }) => statements.length === 0);
  if (empty) throw new TextError(`${empty.name} holds no statement`, empty.line);
  return routines;
}

function readHead(head: string, line: number): { name: string; tagged?: Syntax } {
  const [, name, tag] = NAME.exec(head) ?? [];
  if (!name) throw new TextError('this does not name a routine', line, 'write -- name: NAME, or -- name: NAME [mysql]');
  return { name: name.normalize(), tagged: tag === undefined ? undefined : syntaxOfTag(tag, DATABASES, line) };
}

function readComment(routine: Routine, comment: string, line: number): void {
  const [marker, name, sql] = DEFAULT.exec(comment) ?? [];
  if (name && sql) routine.defaults.set(name, sql.trim());
  else if (marker) throw new TextError('a default needs a variable and its SQL', line, 'write -- default: nick NULL');
  else if (routine.statements.length === 0) routine.about ??= /^--\s*(.*)/.exec(comment)?.[1];
}

function readStatement(
  text: string,
  { kind, start, bodyEnd, code }: Piece,
  syntax: Syntax,
  line: number,
): RoutineStatement {
  const statement = new Statement(code, syntax, start, kind === 'command');
  if (statement.commands.length > 0 || syntax.readsData?.test(code))
    throw new TextError('a routine holds only SQL, and this is for the client', line);
  if (statement.control) throw new TextError('a routine is one transaction already', line, 'remove this statement');
  const sql = text.slice(start, bodyEnd);
  const variables = new Substitutions(sql, syntax);
  new Lexer(sql, syntax, 0, { onQuoted: variables.note }).next();
  return { line, sql, statement, variables };
}
