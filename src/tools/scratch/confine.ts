import { GomisqlError, type Problem } from '../../core/errors.ts';
import { parseScript } from '../../core/project/script.ts';
import { problemAt, type Section } from '../../core/project/section.ts';
import { Statement, statementsOf } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { countLines } from '../../core/sql/text.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { Neighbours } from './neighbours.ts';

export interface Bounds {
  /** All that a qualified name could reach. */
  neighbours: string[];
  /** Whether the server is one that the user set aside for this. */
  disposable: boolean;
}

/** Where a statement may start inside a string or a body. */
const INNER_EDGE = /[;']|\$\w*\$|\b(?:BEGIN|ATOMIC|THEN|ELSE|LOOP|DO|REPEAT|FOR|SQLEXCEPTION)\b/i;

function statementsInside(text: string, syntax: Syntax): Statement[] {
  // There a backslash is an escape, and no command of the client.
  const plain = text.replace(/\\[nrt]?/g, ' ');
  const parts = (syntax.strings.includes('"') ? plain.replaceAll('"', "'") : plain).split(INNER_EDGE);
  return parts.map((sql) => new Statement(sql, syntax));
}

type Objection = Pick<Problem, 'message' | 'hint'>;

const OUTSIDE = { message: 'this would reach outside the scratch database' };
const NAMES_DATABASE = {
  message: 'this names a database, so it would reach outside the scratch one',
  hint: 'leave the name of the database out, or name a server that lacks it with --scratch URL',
};
const OF_SERVER = {
  message: 'this would change the whole server',
  hint: 'name a server that may be changed with --scratch URL',
};

const storesCode = ({ kind, effects }: Statement): boolean =>
  kind === 'create' && /^(?:function|procedure)$/.test(effects[0]?.type ?? '');

/** Refuses SQL that would touch anything but the scratch database. It guards against mistakes, not against malice. */
export function confine(sections: Section[], { syntax, hazards }: SchemaDriver, bounds: Bounds): void {
  const neighbours = new Neighbours(bounds.neighbours, syntax);
  const objectionTo = (statement: Statement): Objection | undefined => {
    if (hazards.reachesOutside(statement)) return OUTSIDE;
    return !bounds.disposable && hazards.changesServer(statement) ? OF_SERVER : undefined;
  };
  /** The routines made so far whose bodies would change the whole server. */
  const changing = new Set<string>();
  const calls = ({ changesSchema, names }: Statement): boolean =>
    !changesSchema && names.some((name) => changing.has(name));
  const problems: Problem[] = [];
  for (const section of sections) {
    const { statements } = section;
    const runsStrings = statements.some(hazards.runsStrings);
    const needsCare = (text: string): boolean => neighbours.mayBeIn(text) || !!hazards.outsideWords?.test(text);
    const isSuspect = (each: Statement): boolean =>
      storesCode(each) || !!objectionTo(each) || (changing.size > 0 && calls(each));
    // Most sections need not be read again to know that all is well.
    if (!runsStrings && !needsCare(section.text) && !statements.some(isSuspect)) continue;

    const buildsStatements = statements.some((each) => each.has('PREPARE|EXECUTE'));
    for (const [statement, { start, end }] of statementsOf(section.text, syntax)) {
      const text = section.text.slice(start, end);
      // A statement holds only the head of an INSERT, so one that needs care is read whole.
      const whole = needsCare(text) ? [new Statement(text, syntax)] : [];
      const running = [statement, ...whole, ...(runsStrings ? statementsInside(text, syntax) : [])];
      // Where a body is no string, its strings are only messages.
      const body = syntax.postgresQuoting ? text.replace(/--.*/g, '') : statement.code;
      const ofBody = storesCode(statement) ? statementsInside(body, syntax) : [];
      const objection =
        running.map(objectionTo).find(Boolean) ||
        (ofBody.some((each) => hazards.outsideWords?.test(each.code) && hazards.reachesOutside(each)) && OUTSIDE) ||
        (whole.some((each) => neighbours.areNamedBy(each, buildsStatements)) && NAMES_DATABASE) ||
        (running.some(calls) && OF_SERVER);
      if (objection) problems.push(problemAt(section, start, objection));
      if (ofBody.some((each) => objectionTo(each) === OF_SERVER || calls(each)))
        changing.add(statement.effects[0]?.object.name ?? '');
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
    const inner = runsStrings ? statementsInside(text.slice(start, end), syntax) : [];
    if (![statement, ...inner].some(hazards.changesServer)) continue;
    rest += text.slice(copied, start) + '\n'.repeat(countLines(text, start, end));
    copied = end;
  }
  if (copied === 0) return section;
  const abridged = parseScript(file, '\n'.repeat(line - 1) + rest + text.slice(copied), syntax);
  return abridged && { ...abridged, writtenFile: section.writtenFile };
}
