// What some statements leave in their session, and what they read there. Strings and bodies count too.

import { runsNoCode } from './description.ts';
import { callsOnlyKnown, holdsStatements } from './half-way.ts';
import { wordsOf } from './mentions.ts';
import { customSettingsIn, isConstant, setsServer, settingsSetIn } from './settings.ts';
import type { Group, Statement } from './statement.ts';
import { stringsIn } from './text.ts';
import { phraseAt } from './tokens.ts';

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
  /** The variables and custom settings that it surely reads or sets. */
  variables: string[];
  /** What it may run that its text does not show. `prepared` is what some string of its section holds. */
  runs?: 'routines' | 'prepared' | 'triggers';
  /** It has a string that, once prepared, may use the session. */
  mayPrepareUse: boolean;
  readsLastId: boolean;
  isInsert: boolean;
  mayInsert: boolean;
}

const LAST_ID =
  /\b(?:last_insert_id|last_insert_rowid|lastval|currval|total_changes|previous\s+value)\b|@@(?:\w+\.)?identity\b/i;
/** Unlike the sign in an address. */
const VARIABLE = /(?<![\w@'"`])@[\w$.]+/g;

const variablesIn = (text: string): string[] =>
  Array.from(text.matchAll(/(?<!@)@[`'"]?([\w$.]+)/g), ([, name = '']) => `@${name.toLowerCase()}`);

export function sessionUseOf({ statements, text }: Group): SessionUse {
  const [first] = statements;
  const [own] = first ? namesMadeBy(first, text) : [];
  return {
    isConstant: !!first && statements.length === 1 && (isConstant(first) || attachesFile(first, text)),
    setsUnknown: statements.some((statement) => setsUnknown(statement, text)),
    writes: statements.flatMap((statement) => namesMadeBy(statement, text)),
    overwrites: own && isMadeAnew({ statements, text }, own) ? own : undefined,
    reads: [...variablesIn(text), ...wordsOf(text)],
    variables: statements.every(({ does }) => runsNoCode(does)) ? [] : namedVariablesIn(text),
    runs: (['routines', 'prepared', 'triggers'] as const).find((kind) =>
      statements.some((each) => codeRunBy(each) === kind),
    ),
    mayPrepareUse:
      !first?.startsWith('INSERT|UPDATE') &&
      stringsIn(text).some((sql) => /(?<!\w)@\w|\bCALL\b|\bTEMPORARY\b|^\s*SET\b/i.test(sql)),
    readsLastId: LAST_ID.test(text),
    isInsert: !!first?.startsWith('INSERT'),
    mayInsert: /\b(?:INSERT|NEXTVAL|NEXT\s+VALUE)\b/i.test(text),
  };
}

function namedVariablesIn(text: string): string[] {
  return [...(text.match(VARIABLE) ?? []).map((name) => name.toLowerCase()), ...customSettingsIn(text)];
}

function codeRunBy(statement: Statement): SessionUse['runs'] {
  const { kind } = statement;
  if (statement.startsWith('EXECUTE')) return 'prepared';
  if (holdsStatements(statement)) return 'routines';
  if (kind === 'query' || kind === 'session')
    return callsOnlyKnown(statement) || isConstant(statement) ? undefined : 'routines';
  return kind === 'rows' ||
    statement.startsWith('LOAD') ||
    (statement.startsWith('CREATE TABLE') && statement.has('SELECT'))
    ? 'triggers'
    : undefined;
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

/** A database in memory goes with its session. */
function attachesFile(statement: Statement, text: string): boolean {
  return statement.startsWith('ATTACH') && !/memory|''/i.test(text);
}

/** It changes a setting or takes a lock of the session, in a way that running it again need not repeat. */
function setsUnknown(statement: Statement, text: string): boolean {
  const endsWithTransaction = statement.startsWith('SET LOCAL|TRANSACTION|CONSTRAINTS|INSERT_ID');
  const setsVariables = statement.startsWith('SET @') && !statement.has('SET|, @ @');
  if (statement.startsWith('ATTACH')) return true;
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
  const settings = /^SET\s|\bset_config\b/i.test(text) ? settingsSetIn(text) : [];
  if (settings.length > 0) return settings;
  if (statement.startsWith('SET') && !/^[^(]*\(.*:=|@'/s.test(text)) return variablesSetBy(statement);
  const assigns = statement.startsWith('SET|CALL|GET|LOAD|EXECUTE') || /:=|\bINTO\s+@/i.test(text);
  return assigns ? variablesIn(text) : [];
}

function variablesSetBy({ code, tokens }: Statement): string[] {
  const starts = tokens.filter(({ key, depth }, at) => key === '@' && depth === 0 && phraseAt(tokens, at - 1, 'SET|,'));
  return starts.flatMap(({ start }) => (code[start + 1] === '@' ? [] : variablesIn(code.slice(start)).slice(0, 1)));
}

/** Whether the group gives it new content without reading the old. */
function isMadeAnew({ statements: [first], text }: Group, name: string): boolean {
  if (first?.startsWith('PREPARE')) return true;
  return !!first?.startsWith('SET @') && variablesIn(text).lastIndexOf(name) === 0;
}
