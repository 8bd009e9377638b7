import escapeRegExp from 'escape-string-regexp';
import { GomisqlError, type Problem } from '../../core/errors.ts';
import { parseScript } from '../../core/project/script.ts';
import { problemAt, type Section } from '../../core/project/section.ts';
import { Statement, statementsOf } from '../../core/sql/statement.ts';
import { countLines } from '../../core/sql/text.ts';
import { nameIn, phraseAt } from '../../core/sql/tokens.ts';
import type { Hazards, SchemaDriver } from '../catalog/driver.ts';

export interface Bounds {
  /** The database that the connection names. */
  home: string;
  /** All that a qualified name could reach. */
  neighbours: string[];
  /** Whether the server is one that the user set aside for this. */
  disposable: boolean;
}

const BEFORE_OBJECT =
  'FROM|INTO|JOIN|TABLE|TABLES|UPDATE|VIEW|EXISTS|TO|TRUNCATE|CALL|TRIGGER|PROCEDURE|FUNCTION|EVENT|SEQUENCE|IGNORE|INSERT|REPLACE';
/** Where a statement may start inside a string or a body. */
const INNER_EDGE = /[;']|\$\w*\$|\b(?:BEGIN|THEN|ELSE|LOOP)\b/i;

type Objection = Pick<Problem, 'message' | 'hint'>;

/** Refuses SQL that would touch anything but the scratch database. It guards against mistakes, not against malice. */
export function confine(sections: Section[], { syntax, hazards }: SchemaDriver, bounds: Bounds): void {
  const neighbour = new RegExp(`(?:${bounds.neighbours.map(escapeRegExp).join('|')})\\W?\\s*\\.`, 'i');
  const problems: Problem[] = [];
  for (const section of sections) {
    const runsStrings = section.statements.some(hazards.runsStrings);
    const mayNameOne = bounds.neighbours.length > 0 && neighbour.test(section.text);
    // Most sections need not be read again to know that all is well.
    if (!runsStrings && !mayNameOne && !section.statements.some((each) => objectionTo(each, hazards, bounds))) continue;
    for (const [statement, { start, end }] of statementsOf(section.text, syntax)) {
      const text = section.text.slice(start, end);
      // A statement holds only the head of an INSERT, so one that may name a database is read whole.
      const whole = bounds.neighbours.length > 0 && neighbour.test(text) ? [text] : [];
      const inner = runsStrings ? text.split(INNER_EDGE) : [];
      const readings = [statement, ...[...whole, ...inner].map((sql) => new Statement(sql, syntax))];
      const found = readings.map((each) => objectionTo(each, hazards, bounds)).find(Boolean);
      if (found) problems.push(problemAt(section, start, found));
    }
  }
  if (problems.length > 0)
    throw new GomisqlError('failed', 'refusing to run this SQL in a scratch database', { problems });
}

/** The section itself if it has none, and undefined if it has nothing else. */
export function withoutServerChanges(section: Section, { syntax, hazards }: SchemaDriver): Section | undefined {
  const { file, line, text } = section;
  const runsStrings = section.statements.some(hazards.runsStrings);
  if (!runsStrings && !section.statements.some(hazards.changesServer)) return section;
  let rest = '';
  let copied = 0;
  for (const [statement, { start, end }] of statementsOf(text, syntax)) {
    const inner = runsStrings ? text.slice(start, end).split(INNER_EDGE) : [];
    if (![statement, ...inner.map((sql) => new Statement(sql, syntax))].some(hazards.changesServer)) continue;
    rest += text.slice(copied, start) + '\n'.repeat(countLines(text, start, end));
    copied = end;
  }
  return copied === 0 ? section : parseScript(file, '\n'.repeat(line - 1) + rest + text.slice(copied), syntax);
}

function objectionTo(statement: Statement, hazards: Hazards, bounds: Bounds): Objection | undefined {
  if (hazards.reachesOutside(statement)) return { message: 'this would reach outside the scratch database' };
  if (namesDatabase(statement, bounds)) {
    const hint = 'leave the name of the database out';
    return { message: 'this names a database, so it would reach outside the scratch one', hint };
  }
  if (bounds.disposable || !hazards.changesServer(statement)) return undefined;
  return {
    message: 'this would change the whole server',
    hint: 'name a server that may be changed with --scratch URL',
  };
}

/** Another database's name counts only where an object stands, since a table may have the same one. */
function namesDatabase({ tokens }: Statement, { home, neighbours }: Bounds): boolean {
  return tokens.some((token, at) => {
    const name = tokens[at + 1]?.key === '.' && nameIn(token);
    if (!name || phraseAt(tokens, at - 1, '.|@')) return false;
    if (name === home.toLowerCase() && neighbours.includes(home)) return true;
    return phraseAt(tokens, at - 1, BEFORE_OBJECT) && neighbours.some((each) => each.toLowerCase() === name);
  });
}
