// What some statements leave in their session, and what they read there. Strings and bodies count too.

import { wordsOf } from './mentions.ts';
import type { Group, Statement } from './statement.ts';

/** The names are those of variables, prepared statements and temporary objects. */
export interface SessionUse {
  /** It is one statement that sets something of the session, to the same value each time. */
  isConstant: boolean;
  /** It changes a setting or takes a lock, in a way that running it again need not repeat. */
  setsUnknown: boolean;
  /** The names that it may give content. */
  writes: string[];
  /** The name that its first statement gives new content without reading the old. */
  overwrites?: string;
  /** Every name that it may read. */
  reads: string[];
  readsLastId: boolean;
  isInsert: boolean;
  mayInsert: boolean;
}

const PURE_FUNCTIONS = /^(?:CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|CAST|LOWER|UPPER|TRIM|SET_CONFIG|=|,|\()$/;
const VARYING = 'FROM|CURRENT_TIMESTAMP|CURRENT_DATE|CURRENT_TIME|LOCALTIME|LOCALTIMESTAMP|NEXT|TIMESTAMP';
const LAST_ID = /\b(?:last_insert_id|last_insert_rowid|lastval|currval|total_changes)\b/i;

const variablesIn = (text: string): string[] =>
  Array.from(text.matchAll(/(?<!@)@[`'"]?([\w$.]+)/g), ([, name = '']) => `@${name.toLowerCase()}`);

export function sessionUseOf({ statements, text }: Group): SessionUse {
  const [first] = statements;
  const [own] = first ? namesMadeBy(first, text) : [];
  return {
    isConstant: !!first && statements.length === 1 && isConstant(first),
    setsUnknown: statements.some((statement) => setsUnknown(statement, text)),
    writes: statements.flatMap((statement) => namesMadeBy(statement, text)),
    overwrites: own && isMadeAnew({ statements, text }, own) ? own : undefined,
    reads: [...variablesIn(text), ...wordsOf(text)],
    readsLastId: LAST_ID.test(text),
    isInsert: !!first?.startsWith('INSERT'),
    mayInsert: /\bINSERT\b/i.test(text),
  };
}

/** Whether a plain name may mean another object after it. */
export function movesNames({ statements, text }: Group): boolean {
  return statements.some((each) => each.startsWith('USE')) || /search_path|\bROLE\b|\bSET\s+SCHEMA\b/i.test(text);
}

export function setsLockTimeout({ text }: Group): boolean {
  return /lock_timeout/i.test(text);
}

/** A reset does not reach the client's own state, nor the names of custom settings. */
export function endsWithReset({ statements, text }: Group): boolean {
  const isOrdinary = (statement: Statement): boolean => statement.startsWith('SELECT|WITH|DO|SET|INSERT|UPDATE|DELETE');
  return statements.every(isOrdinary) && !/\\|\bset_config\b|\bSET\s+(?:\w+\s+)?"?\w+"?\./i.test(text);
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

/** Whether the group gives it new content without reading the old. */
function isMadeAnew({ statements: [first], text }: Group, name: string): boolean {
  if (first?.startsWith('PREPARE')) return true;
  return !!first?.startsWith('SET @') && variablesIn(text).lastIndexOf(name) === 0;
}
