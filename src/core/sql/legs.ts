// No client stops at a row with #FAIL. So a script is sent in legs, each of which ends where a row may be printed.

import { needsStatementBefore } from './bonds.ts';
import { changesNothing } from './half-way.ts';
import { Lexer, type Piece } from './lexer.ts';
import type { Group } from './statement.ts';
import { Statement, statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { countLines } from './text.ts';

export interface Leg {
  text: string;
  /** Where it ends in the script. */
  end: number;
  /** What to add to a line of it for that of the script. */
  linesAbove: number;
  /** Whether it, or a leg before it, may change something. */
  hasChanges: boolean;
}

export interface Legs {
  legs: Leg[];
  /** Where a #FAIL stands after which the script cannot be cut. */
  unstoppable?: number;
}

/** In the text of an error, a #FAIL needs no care. */
function spellsRow(sql: string): boolean {
  return (
    sql.includes('#FAIL') &&
    sql.split(';').some((part) => part.includes('#FAIL') && !/\b(?:RAISE|SIGNAL)\b/i.test(part))
  );
}

function mayPrintRows(statement: Statement): boolean {
  const { kind, commands, mayDoAnything } = statement;
  if (kind === 'opaque') return !statement.startsWith('LOCK|UNLOCK|PREPARE|DEALLOCATE|VACUUM');
  return kind === 'query' || (commands.length > 0 && mayDoAnything);
}

/** If not, it prints nothing, or a rollback takes care of a #FAIL that it does not spell. */
export function needsLegs({ text, statements }: Group, isUndone: boolean): boolean {
  return text.includes('#FAIL') || (!isUndone && statements.some(mayPrintRows));
}

/** `isAlsoCut` tells by the end of a statement whether it is cut there too. */
export function legsOf(script: string, syntax: Syntax, isAlsoCut?: (end: number) => boolean): Legs {
  const result: Legs = { legs: [] };
  const lexer = new Lexer(script, syntax);
  let [from, linesAbove, opening, hasChanges, nesting, isRedirected] = [0, 0, '', false, 0, false];
  const cutAt = (end: number, delimiter: string): void => {
    const text = opening + script.slice(from, end) + (delimiter === ';' ? '' : '\nDELIMITER ;');
    const above = linesAbove - countLines(opening);
    result.legs.push({ text: text.replace(/\n?$/, '\n'), end, linesAbove: above, hasChanges });
    linesAbove += countLines(script, from, end);
    from = end;
    opening = delimiter === ';' ? '' : `DELIMITER ${delimiter}\n`;
  };

  let due: { piece: Piece; delimiter: string; isGuard: boolean } | undefined;
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    if (piece.kind === 'comment' || !piece.code) continue;
    const sql = script.slice(piece.start, piece.end);
    // What ends a leg would not be printed, or would take the place of the statement that this one asks about.
    if (due && nesting === 0 && !isRedirected && !needsStatementBefore(sql)) cutAt(due.piece.end, due.delimiter);
    else if (due?.isGuard) result.unstoppable ??= due.piece.start;

    const statement = new Statement(piece.code, syntax, piece.start, piece.kind === 'command');
    hasChanges ||= !changesNothing(statement);
    isRedirected ||= statement.commands.includes('.output');
    if (syntax.nesting)
      nesting += piece.code.split(syntax.nesting.open).length - piece.code.split(syntax.nesting.close).length;
    const isGuard = spellsRow(sql) && !statement.changesSchema;
    const isDue = isGuard || mayPrintRows(statement) || isAlsoCut?.(piece.end);
    due = isDue ? { piece, delimiter: lexer.delimiter, isGuard } : undefined;
  }
  cutAt(script.length, ';');
  return result;
}

/** A row of a body, after which that body goes on to a change; or a message, which is no row at all. */
const GOES_ON =
  /\bSELECT\b(?:(?!RAISE|SIGNAL|\bSELECT\b)[^;])*#FAIL[^;]*;(?!\s*(?:ELSE|ELSEIF|LEAVE|SIGNAL)\b)(?=[\s\S]*\b(?:INSERT|UPDATE|DELETE|TRUNCATE|CREATE|ALTER|DROP|RENAME|CALL|EXECUTE)\b)/i;
export const AS_MESSAGE = /\bRAISE\s+(?:NOTICE|WARNING|INFO|LOG)\b[^;]*#FAIL/i;

/** The names of the procedures that this SQL makes, whose bodies go on after a #FAIL. */
export function proceduresGoingOn(text: string, syntax: Syntax): string[] {
  return [...statementsOf(text.includes('#FAIL') ? text : '', syntax)].flatMap(
    ([{ kind, effects }, { start, bodyEnd }]) =>
      kind === 'create' && effects[0]?.type === 'procedure' && GOES_ON.test(text.slice(start, bodyEnd))
        ? effects[0].object.name
        : [],
  );
}

/** Where it runs a block, or calls one of those procedures, in which a #FAIL stops nothing. */
export function blockGoingOn(text: string, syntax: Syntax, procedures: string[]): number | undefined {
  for (const [statement, { start, bodyEnd }] of statementsOf(text, syntax)) {
    const sql = statement.kind === 'opaque' ? text.slice(start, bodyEnd) : '';
    const calls = statement.has('CALL') && procedures.some((name) => statement.names.includes(name));
    if (sql && (calls || (sql.includes('#FAIL') && (GOES_ON.test(sql) || AS_MESSAGE.test(sql))))) return start;
  }
  return undefined;
}

/** A statement that may print #FAIL, by where it starts and whether more follows. */
export interface Guard {
  at: number;
  isLast: boolean;
}

/** `isInRoutines` says that some routine or view spells #FAIL. */
export function guardsIn(text: string, syntax: Syntax, isInRoutines = false): Guard[] {
  if (!isInRoutines && !text.includes('#FAIL')) return [];
  const all = [...statementsOf(text, syntax)];
  const spells = ([, { start, end }]: [Statement, Piece]): boolean => spellsRow(text.slice(start, end));
  const isStored =
    isInRoutines || all.some((each) => spells(each) && !mayPrintRows(each[0]) && each[0].kind !== 'rows');
  const last = all.findLastIndex(([statement]) => !changesNothing(statement));
  const returns = ([, { start, end }]: [Statement, Piece]): boolean =>
    /\bRETURNING\b[^;]*#FAIL/i.test(text.slice(start, end));
  return all.flatMap((each, at) =>
    (mayPrintRows(each[0]) || returns(each)) && (isStored || spells(each))
      ? { at: each[1].start, isLast: at >= last }
      : [],
  );
}
