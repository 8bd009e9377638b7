// `-- #Batch: orders.id 5000`

import type { Problem } from '../errors.ts';
import { Cursor } from '../sql/cursor.ts';
import { changesNothing } from '../sql/half-way.ts';
import { piecesOf } from '../sql/lexer.ts';
import { keepsToRange, mayMoveKeys } from '../sql/ranges.ts';
import { statementsOf } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';
import { TextError } from '../sql/text.ts';
import { tokenize } from '../sql/tokens.ts';
import { RANGE_VARIABLES, Substitutions } from '../sql/variables.ts';
import type { Migration } from './migration.ts';
import { parseScript } from './script.ts';
import { type Batch, problemAt, type Section } from './section.ts';

const MOST_TOKENS = 10_000;
const DEEPEST = 100;

export function readBatch(value: string, line: number, syntax: Syntax): Batch {
  const [, key = '', size] = /^(.*\S)\s+([1-9]\d{0,8})$/.exec(value) ?? [];
  const tokens = tokenize(key, syntax);
  const { written } = new Cursor(tokens).name();
  const isClosed = (part: string): boolean => /^(?:[^"`[].*|"(?:[^"]|"")+"|`(?:[^`]|``)+`|\[[^\]]+\])$/.test(part);
  if (written.length < 2 || written.length > 3 || written.join('.') !== key || !written.every(isClosed))
    throw new TextError('#Batch takes a key and a number of rows', line, 'write: -- #Batch: orders.id 5000');
  const table = new Cursor(tokens.slice(0, -2)).name();
  return { table, column: new Cursor(tokens.slice(-1)).name(), size: Number(size), line };
}

export function keyNameOf({ table, column }: Batch): string {
  return [...table.written, ...column.written].join('.');
}

/** Notes the variables of some SQL. */
export function variablesIn(text: string, syntax: Syntax): Substitutions {
  const substitutions = new Substitutions(text, syntax);
  Array.from(piecesOf(text, syntax, { onQuoted: substitutions.note }));
  return substitutions;
}

/** The Deploy for one range. The bounds are SQL. */
export function sectionWithin(deploy: Section, syntax: Syntax, first = 'NULL', last = 'NULL'): Section {
  const text = variablesIn(deploy.text, syntax).apply({ batch_first: { sql: first }, batch_last: { sql: last } });
  const section = parseScript(deploy.file, text ?? '', syntax) as Section;
  // What triggers may leave in the session is not worth a new one for each range.
  const leavesSessionState = section.leavesSessionState === 'yes' ? 'yes' : 'no';
  return { ...section, line: deploy.line, writtenFile: deploy.writtenFile, leavesSessionState };
}

const rangeOf = ({ column }: Batch): string => `${column.written} BETWEEN :'batch_first' AND :'batch_last'`;

/** Throws unless the file can run in ranges. */
export function requireBatchable({ once, deploy, verify, revert }: Migration, batch: Batch, syntax: Syntax): void {
  const fail = (message: string, hint?: string): TextError => new TextError(message, batch.line, hint);
  const namesIn = (section?: Section): string[] => (section ? variablesIn(section.text, syntax).names : []);
  if (!once) throw fail('#Batch needs #Once', 'add: -- #Once:');
  if (!deploy) return;
  if (deploy.program) throw fail('#Batch cannot go with #Program');
  if (!RANGE_VARIABLES.every((name) => namesIn(deploy).includes(name))) {
    const hint = `limit it: WHERE ${rangeOf(batch)}`;
    throw fail('this Deploy would change the same rows for every range', hint);
  }
  if ([...namesIn(verify), ...namesIn(revert)].some((name) => RANGE_VARIABLES.includes(name)))
    throw fail('only the Deploy runs in ranges, so no other section can use their variables');
  if (!deploy.nested || deploy.statements.some(({ changesSchema }) => changesSchema))
    throw fail('each range must be one transaction that only changes rows', 'move the rest into another migration');
}

/** The statements that are not known to change each row exactly once. */
export function unsoundStatementsIn(deploy: Section, batch: Batch, syntax: Syntax): Problem[] {
  const { table, column } = batch;
  return [...statementsOf(deploy.text, syntax)].flatMap(([statement, { start, end }]) => {
    if (changesNothing(statement)) return [];
    const tokens = tokenize(deploy.text.slice(start, end), syntax);
    if (tokens.length > MOST_TOKENS || tokens.some(({ depth }) => depth < 0 || depth > DEEPEST)) {
      const message = `a statement of a batch may have ${MOST_TOKENS} words and marks, in pairs of parentheses ${DEEPEST} deep`;
      return problemAt(deploy, start, { message });
    }
    if (mayMoveKeys(statement, tokens, table, column)) {
      const message = `this Deploy gives ${keyNameOf(batch)} new values, so a later range could meet the same rows again`;
      return problemAt(deploy, start, { message });
    }
    if (keepsToRange(statement, tokens, table, column, syntax)) return [];
    const hint = `move it into another migration, or limit all of it by the key of ${table.name}: WHERE ${rangeOf(batch)}`;
    return problemAt(deploy, start, { message: 'this statement may meet a row in several ranges, or in none', hint });
  });
}
