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

function mayPrintRows({ kind, commands, mayDoAnything }: Statement): boolean {
  return kind === 'query' || kind === 'opaque' || (commands.length > 0 && mayDoAnything);
}

/** If not, it prints nothing, or a rollback takes care of a #FAIL that it does not spell. */
export function needsLegs({ text, statements }: Group, isUndone: boolean): boolean {
  return text.includes('#FAIL') || (!isUndone && statements.some(mayPrintRows));
}

/** `alsoAt` is the end of a statement after which it is cut too. */
export function legsOf(script: string, syntax: Syntax, alsoAt?: number): Legs {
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
    const isGuard = sql.includes('#FAIL') && !statement.changesSchema;
    const isDue = isGuard || mayPrintRows(statement) || piece.end === alsoAt;
    due = isDue ? { piece, delimiter: lexer.delimiter, isGuard } : undefined;
  }
  cutAt(script.length, ';');
  return result;
}

/**
 * The statements that may print #FAIL, by where they start and whether more follows. `isInRoutines` says that some
 * routine or view spells it.
 */
export function guardsIn(text: string, syntax: Syntax, isInRoutines = false): { at: number; isLast: boolean }[] {
  if (!isInRoutines && !text.includes('#FAIL')) return [];
  const all = [...statementsOf(text, syntax)];
  const spells = ([, { start, end }]: [Statement, Piece]): boolean => text.slice(start, end).includes('#FAIL');
  const isStored = isInRoutines || all.some((each) => spells(each) && !mayPrintRows(each[0]));
  const last = all.findLastIndex(([statement]) => !changesNothing(statement));
  return all.flatMap((each, at) =>
    mayPrintRows(each[0]) && (isStored || spells(each)) ? { at: each[1].start, isLast: at >= last } : [],
  );
}
