// To go on in the middle of a section, a new session must be as the earlier statements left the old one.
import { wordsOf } from '../sql/mentions.ts';
import type { Statement } from '../sql/statement.ts';
import type { Unit } from './units.ts';

export interface Replay {
  /** The earlier units that only set something, to the same value each time. */
  again: Unit[];
  /** A unit that left something which is needed later, and which cannot be made again. */
  lostBy?: Unit;
}

const PURE_FUNCTIONS = /^(?:CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|CAST|LOWER|UPPER|TRIM|SET_CONFIG|=|,|\()$/;
const VARYING = 'FROM|CURRENT_TIMESTAMP|CURRENT_DATE|CURRENT_TIME|LOCALTIME|LOCALTIMESTAMP|NEXT|TIMESTAMP';
const LAST_ID = /\b(?:last_insert_id|last_insert_rowid|lastval|currval|total_changes)\b/i;

const variablesIn = (text: string): string[] =>
  Array.from(text.matchAll(/(?<!@)@[`'"]?([\w$.]+)/g), ([, name = '']) => `@${name.toLowerCase()}`);

/** What it takes to run `units[next]` and all after it in a new session. */
export function replayBefore(units: Unit[], next: number): Replay {
  const again: Unit[] = [];
  /** Variables, prepared statements and temporary tables, each with the unit that gave it its content. */
  const lost = new Map<string, Unit>();
  const losesOf = ({ text }: Unit): Unit[] =>
    [...variablesIn(text), ...wordsOf(text)].flatMap((name) => lost.get(name) ?? []);
  const earlier = units.slice(0, next);
  for (const unit of earlier) {
    const [only] = unit.statements.length === 1 ? unit.statements : [];
    const [own] = only ? namesMadeBy(only, unit.text) : [];
    if (own && isMadeAnew(unit, own)) lost.delete(own);
    if (only && isConstant(only) && losesOf(unit).length === 0) again.push(unit);
    else
      for (const statement of unit.statements) {
        if (setsUnknown(statement, unit.text)) return { again, lostBy: unit };
        for (const name of namesMadeBy(statement, unit.text)) lost.set(name, unit);
      }
  }

  let lastInsert = earlier.findLast((unit) => !again.includes(unit));
  for (const unit of units.slice(next)) {
    const [first] = unit.statements;
    const [own] = first ? namesMadeBy(first, unit.text) : [];
    if (own && isMadeAnew(unit, own)) lost.delete(own);
    const lostBy = losesOf(unit)[0] ?? (LAST_ID.test(unit.text) ? lastInsert : undefined);
    if (lostBy) return { again, lostBy };
    if (first?.startsWith('INSERT') && !earlier.some(({ text }) => /\bINSERT\b/i.test(text))) lastInsert = undefined;
  }
  return { again };
}

/** It only sets something of the session, and reads no table and no clock. */
function isConstant(statement: Statement): boolean {
  const { tokens } = statement;
  if (statement.startsWith('PREPARE|DEALLOCATE|ATTACH|DETACH|USE|PRAGMA') || statement.startsWith('DROP PREPARE'))
    return true;
  const setsSession = statement.kind === 'session' && !statement.has('SELECT') && !setsServer(statement);
  if (!setsSession && !(statement.startsWith('SELECT') && statement.has('SET_CONFIG'))) return false;
  const calls = tokens.filter((_, at) => tokens[at + 1]?.key === '(');
  return !statement.has(VARYING) && calls.every(({ key }) => PURE_FUNCTIONS.test(key));
}

function setsServer(statement: Statement): boolean {
  return (
    statement.startsWith('SET GLOBAL|PERSIST|PERSIST_ONLY|PASSWORD|STATEMENT|DEFAULT') ||
    statement.startsWith('SET @ @ GLOBAL|PERSIST')
  );
}

/** It changes a setting or takes a lock of the session, in a way that running it again need not repeat. */
function setsUnknown(statement: Statement, text: string): boolean {
  const endsWithTransaction = statement.startsWith('SET LOCAL|TRANSACTION|CONSTRAINTS|INSERT_ID');
  const setsVariables = statement.startsWith('SET @') && !statement.has('SET|, @ @');
  if (statement.kind === 'session') return !endsWithTransaction && !setsVariables && !setsServer(statement);
  return (
    statement.kind !== 'create' &&
    /\b(?:set_config|get_lock|pg_(?:try_)?advisory_lock\w*|load_extension)\s*\(/i.test(text)
  );
}

/** The variables, the prepared statement or the temporary object to which it may give content. */
function namesMadeBy(statement: Statement, text: string): string[] {
  if (statement.startsWith('PREPARE|DECLARE')) return statement.names.slice(1, 2);
  if (statement.kind === 'create') {
    const isTemporary = statement.names.slice(0, 6).some((word) => /^(?:temp|temporary|pg_temp)$/.test(word));
    return isTemporary ? statement.effects.flatMap(({ object }) => wordsOf(object.name)) : [];
  }
  if (statement.has('INTO TEMP|TEMPORARY'))
    return statement.names.filter((_, at, all) =>
      all.slice(Math.max(at - 2, 0), at).some((word) => /^temp/.test(word)),
    );
  const assigns = statement.startsWith('SET|CALL|GET|LOAD|EXECUTE') || /:=|\bINTO\s+@/i.test(text);
  return assigns ? variablesIn(text) : [];
}

/** Whether the unit gives it new content without reading the old. */
function isMadeAnew({ statements: [first], text }: Unit, name: string): boolean {
  if (first?.startsWith('PREPARE')) return true;
  return !!first?.startsWith('SET @') && variablesIn(text).lastIndexOf(name) === 0;
}
