// Outside a transaction, a section can be sent a unit at a time: a statement, or some that must stay together.
import { bondAfter, needsStatementBefore } from '../sql/bonds.ts';
import { digestOf } from '../sql/digest.ts';
import { Lexer, type Piece, piecesOf } from '../sql/lexer.ts';
import type { LexicalRules } from '../sql/lexical-rules.ts';
import { Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';
import { countLines, TextError } from '../sql/text.ts';
import type { Section } from './section.ts';
import { SectionBuilder } from './section-builder.ts';

export interface Unit extends Pick<Section, 'script' | 'addedBreaks'> {
  /** Empty if the section is too long to take apart. */
  statements: Statement[];
  /** How many statements of the section come before it, and with it. */
  from: number;
  to: number;
  /** Where it starts in the section's text. */
  start: number;
  linesAbove: number;
  text: string;
}

/** A seed with more is streamed, as one unit. */
const MOST_STATEMENTS = 2000;

const isCounted = ({ kind, code }: Piece): boolean => kind !== 'comment' && !!code && !/^delimiter\s/i.test(code);

interface PieceGroup {
  pieces: Piece[];
  statements: Statement[];
  /** At its start, and at its end. */
  delimiters: [string, string];
  /** Its transaction ends because the next statement would commit it. */
  isCutShort?: boolean;
}

export function unitsOf(section: Section, syntax: Syntax): Unit[] {
  const { script, addedBreaks, text } = section;
  const whole = [{ script, addedBreaks, statements: [], from: 0, to: 1, start: 0, linesAbove: 0, text }];
  let [from, linesAbove, countedTo] = [0, 0, 0];
  let switchesPolicies = false;
  let dueAfterReconnect: string | undefined;
  try {
    const units = groupsOf(text, syntax)?.map(({ pieces, statements, delimiters: [first, last], isCutShort }): Unit => {
      const start = pieces[0]?.start ?? 0;
      linesAbove += countLines(text, countedTo, start);
      countedTo = start;
      const own = text.slice(start, pieces.at(-1)?.end);
      const commit = isCutShort ? `\nCOMMIT${last}` : '';
      const builder = new SectionBuilder({
        kind: 'Deploy',
        file: section.file,
        text: own + commit,
        start: 0,
        syntax,
        switchesPolicies,
      });
      builder.dueAfterReconnect = dueAfterReconnect;
      for (const piece of pieces) builder.add(movedBy(-start, piece));
      dueAfterReconnect = builder.dueAfterReconnect;
      switchesPolicies = !!builder.policies?.isLeftToFile;
      const [after, end] = [own.length + 1, own.length + commit.length];
      if (commit) builder.add({ kind: 'sql', start: after, bodyEnd: end - last.length, end, code: 'COMMIT' });
      const built = builder.finish(last, false) ?? { script: [], addedBreaks: [] };
      const opening = first === ';' ? [] : [`DELIMITER ${first}\n`];
      from += statements.length;
      return {
        script: [...opening, ...built.script],
        addedBreaks: [...opening.map(() => 0), ...built.addedBreaks],
        statements,
        from: from - statements.length,
        to: from,
        start,
        linesAbove,
        text: own,
      };
    });
    return units ?? whole;
  } catch (error) {
    if (error instanceof TextError) return whole;
    throw error;
  }
}

function movedBy(offset: number, piece: Piece): Piece {
  return { ...piece, start: piece.start + offset, bodyEnd: piece.bodyEnd + offset, end: piece.end + offset };
}

function groupsOf(text: string, syntax: Syntax): PieceGroup[] | undefined {
  const groups: PieceGroup[] = [];
  const lexer = new Lexer(text, syntax);
  let count = 0;
  let isInTransaction = false;
  let holdsLocks = false;
  let isForGood = false;
  let preparesNext = false;
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    const isHeld = isInTransaction || holdsLocks || isForGood || preparesNext;
    if (!isCounted(piece)) {
      if (!isHeld || !groups.at(-1)) continue;
      (groups.at(-1) as PieceGroup).pieces.push(piece);
      (groups.at(-1) as PieceGroup).delimiters[1] = lexer.delimiter;
      continue;
    }
    if (++count > MOST_STATEMENTS) return undefined;
    const statement = new Statement(piece.code, syntax, piece.start, piece.kind === 'command');
    const isCutShort: boolean = isInTransaction && !holdsLocks && !isForGood && !!syntax.commitsBefore?.(statement);
    if (isCutShort) Object.assign(groups.at(-1) ?? {}, { isCutShort });
    isInTransaction &&= !isCutShort;
    const staysWithLast = (isHeld && !isCutShort) || needsStatementBefore(text.slice(piece.start, piece.end));
    if (!staysWithLast || groups.length === 0)
      groups.push({ pieces: [], statements: [], delimiters: [lexer.delimiter, lexer.delimiter] });
    const group = groups.at(-1) as PieceGroup;
    group.pieces.push(piece);
    group.statements.push(statement);
    group.delimiters[1] = lexer.delimiter;

    if (statement.control) isInTransaction = statement.control === 'begin';
    const bond = bondAfter(statement, isInTransaction);
    if (bond === 'lock' || bond === 'unlock') holdsLocks = bond === 'lock';
    isForGood ||= bond === 'end';
    preparesNext = bond === 'next';
  }
  return groups;
}

/** For each number of statements, the digests of the first so many, chained by `hash`. */
export function hashesOfStatements(text: string, rules: LexicalRules, hash: (text: string) => string): string[] {
  const hashes = [hash('')];
  for (const piece of piecesOf(text, rules)) {
    if (hashes.length > MOST_STATEMENTS) break;
    const end = rules.readsData?.test(piece.code) ? piece.end : piece.bodyEnd;
    if (isCounted(piece)) hashes.push(hash(hashes.at(-1) + digestOf(text.slice(piece.start, end), rules)));
  }
  return hashes;
}
