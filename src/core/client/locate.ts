import type { Problem } from '../errors.ts';
import { asWritten, problemAt, type Section } from '../project/section.ts';
import type { Unit } from '../project/units.ts';
import { piecesOf } from '../sql/lexer.ts';
import type { Syntax } from '../sql/syntax.ts';
import { endOfLine, startOfLine } from '../sql/text.ts';
import type { ClientError } from './framing.ts';

/** A client's error, placed on the file's own line. `unit` is what was sent, if that was not the whole section. */
export function locate(section: Section, error: ClientError, syntax: Syntax, unit?: Unit): Problem {
  const { text } = section;
  if (!error.line || error.line < 1) return { file: section.file, message: error.message, hint: error.hint };
  // Clients name a statement's first line or its last.
  const line = (unit?.linesAbove ?? 0) + lineInText(unit ?? section, error.line);
  const from = Math.min(startOfLine(text, line), text.length - 1);
  const to = endOfLine(text, from);
  let start: number | undefined;
  for (const piece of piecesOf(text, syntax)) {
    if (piece.end <= from) continue;
    if (piece.start > to && start !== undefined) break;
    start ??= piece.start;
    const near = error.near ? text.slice(piece.start, piece.end).indexOf(error.near) : -1;
    if (near !== -1) return problemAt(section, piece.start + near, error);
  }
  return problemAt(section, start ?? from, error);
}

/** A line of the script that was sent, as a line of its text. */
function lineInText({ addedBreaks }: Section | Unit, sentLine: number): number {
  const breaksAbove = addedBreaks.filter((line, earlierBreaks) => line + earlierBreaks < sentLine);
  return sentLine - breaksAbove.length;
}

export function printedFail(section: Pick<Section, 'file' | 'line'>, row: string): Problem {
  return { file: section.file, line: section.line - 1, message: `it printed ${row.trim()}` };
}

/** For a Deploy or a Revert, on the line of the statement that printed the row, if only one can have. */
export function stoppedAt(section: Section, syntax: Syntax, row: string): Problem {
  const [guard, second] = printingFail(section, syntax, row);
  const whole = printedFail(section, row);
  return guard && !second ? problemAt(section, guard.at, whole) : whole;
}

/** Sent to a server that escapes the other way, such a string would swallow what follows it. */
export function misreadsStrings(section: Section, syntax: Syntax, backslashes: boolean): Problem | undefined {
  if (!section.assumedEscaping || backslashes === syntax.backslashes) return undefined;
  return problemAt(section, Math.max(0, section.text.search(/\\['"]/)), {
    message: `this server ${backslashes ? 'treats' : 'does not treat'} a backslash as an escape, so this string does not end where it seems to`,
    hint: 'set the escaping mode at the top of the section',
  });
}

/** Names the statement of a Verify that printed the row, if that is known. */
export function failedAt(section: Section, query: { sql: string; at: number } | undefined, row: string): Problem {
  const whole = printedFail(section, row);
  if (!query) return whole;
  const isAll = query.sql.length + 1 >= section.text.trim().length;
  const statement = asWritten(section, query.at, query.at + query.sql.length)
    .replace(/\s+/g, ' ')
    .replace(/^(.{200}).+/, '$1...');
  return problemAt(section, query.at, { message: isAll ? whole.message : `${whole.message}, from: ${statement}` });
}

/** The statements that could have printed the row: those that spell it, or else all that have #FAIL in them. */
export function printingFail({ text }: Section, syntax: Syntax, row: string): { sql: string; at: number }[] {
  const all = Array.from(piecesOf(text, syntax), ({ start, bodyEnd }) => ({
    sql: text.slice(start, bodyEnd),
    at: start,
  }));
  const exact = all.filter(({ sql }) => sql.includes(`'${row.trim()}'`));
  return exact.length > 0 ? exact : all.filter(({ sql }) => sql.includes('#FAIL'));
}
