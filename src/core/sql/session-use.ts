// What some statements leave in their session, and what they read there. Strings and bodies count too.

import { runsNoCode } from './description.ts';
import { callsOnlyKnown, holdsStatements } from './half-way.ts';
import { wordsOf } from './mentions.ts';
import type { Group, Statement } from './statement.ts';
import { stringsIn } from './text.ts';
import { nameIn, phraseAt } from './tokens.ts';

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

/** All that a value may say beside literals and variables. */
const PURE = /^(?:\d+|_\w+|X|N|TRUE|FALSE|NULL|CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|LOWER|UPPER|TRIM)$/;
/** The settings that every new session starts with the same. */
const STABLE_SETTING =
  /^(?:sql_(?:mode|notes|safe_updates|log_bin)|time_zone|(?:character_set|collation)_\w+|\w+_checks|\w*lock_wait_timeout|group_concat_max_len|note_verbosity)$/;
const LAST_ID =
  /\b(?:last_insert_id|last_insert_rowid|lastval|currval|total_changes|previous\s+value)\b|@@(?:\w+\.)?identity\b/i;
const CUSTOM_SETTING =
  /\b(?:current_setting\s*\(\s*'|set_config\s*\(\s*'|^SET\s+(?:SESSION\s+|LOCAL\s+)?)(\w+\.[\w.]+)/gi;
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
  const settings = Array.from(text.matchAll(CUSTOM_SETTING), ([, name = '']) => name);
  return [...(text.match(VARIABLE) ?? []), ...settings].map((name) => name.toLowerCase());
}

/** The custom settings that a statement gives a value, and those that it asks for as it runs. */
export function customSettingsOf({ kind }: Statement, sql: string): { sets: string[]; reads: string[] } {
  const all = kind === 'create' ? [] : Array.from(sql.matchAll(CUSTOM_SETTING), ([, name = '']) => name.toLowerCase());
  const sets = kind === 'create' ? [] : settingsSetIn(sql);
  return { sets, reads: all.filter((name) => !sets.includes(name)) };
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

/** The setting that a SET or a PRAGMA gives a value, as RESET takes it. */
export function settingOf(statement: Statement): string | undefined {
  if (!statement.startsWith('SET|PRAGMA') || !statement.has('=|TO|ZONE')) return undefined;
  if (statement.has('TIME ZONE')) return 'TimeZone';
  const words = statement.tokens.slice(
    1,
    statement.tokens.findIndex(({ key }) => key === '=' || key === 'TO'),
  );
  return words
    .map(({ text }) => text)
    .join(' ')
    .toLowerCase();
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

/** It only sets something of the session, from literals, variables and known settings. */
function isConstant(statement: Statement): boolean {
  const { tokens } = statement;
  if (statement.startsWith('PREPARE|DEALLOCATE|DETACH|USE|PRAGMA') || statement.startsWith('DROP PREPARE')) return true;
  if (statement.startsWith('SELECT'))
    return (
      statement.has('SET_CONFIG') &&
      tokens.every(
        ({ kind, key }) =>
          kind !== 'name' && (kind !== 'word' || PURE.test(key) || /^(?:SELECT|PG_CATALOG|SET_CONFIG)$/.test(key)),
      )
    );
  if (statement.kind !== 'session' || setsServer(statement)) return false;
  // To a setting, a bare word is a literal. To a variable, it may be the clock.
  let [isValue, isOfVariable] = [false, statement.startsWith('SET VARIABLE')];
  return tokens.every((token, at) => {
    const { kind, key, depth } = token;
    if (key === ',' && depth === 0) [isValue, isOfVariable] = [false, false];
    else if (key === '=' || key === 'TO') isValue = true;
    else if (key === '@' && !isValue) isOfVariable = tokens[at - 1]?.key !== '@' && tokens[at + 1]?.key !== '@';
    if (kind !== 'word' || !isValue || key === 'TO' || PURE.test(key)) return true;
    if (phraseAt(tokens, at - 2, '@ @') || phraseAt(tokens, at - 4, '@ @ SESSION|LOCAL .'))
      return STABLE_SETTING.test(nameIn(token)) || key === 'SESSION' || key === 'LOCAL';
    const isAlone = depth === 0 && /^,?$/.test(tokens[at + 1]?.key ?? '') && phraseAt(tokens, at - 1, '=|TO');
    return tokens[at - 1]?.key === '@' || (isAlone && !isOfVariable);
  });
}

/** A database in memory goes with its session. */
function attachesFile(statement: Statement, text: string): boolean {
  return statement.startsWith('ATTACH') && !/memory|''/i.test(text);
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
  if (statement.startsWith('SET') && !/\(.*:=|@'/s.test(text)) return variablesSetBy(statement);
  const assigns = statement.startsWith('SET|CALL|GET|LOAD|EXECUTE') || /:=|\bINTO\s+@/i.test(text);
  return assigns ? variablesIn(text) : [];
}

const settingsSetIn = (text: string): string[] =>
  Array.from(text.matchAll(CUSTOM_SETTING)).flatMap(([whole, name = '']) =>
    /^current/i.test(whole) ? [] : name.toLowerCase(),
  );

function variablesSetBy({ code, tokens }: Statement): string[] {
  const starts = tokens.filter(({ key, depth }, at) => key === '@' && depth === 0 && phraseAt(tokens, at - 1, 'SET|,'));
  return starts.flatMap(({ start }) => (code[start + 1] === '@' ? [] : variablesIn(code.slice(start)).slice(0, 1)));
}

/** Whether the group gives it new content without reading the old. */
function isMadeAnew({ statements: [first], text }: Group, name: string): boolean {
  if (first?.startsWith('PREPARE')) return true;
  return !!first?.startsWith('SET @') && variablesIn(text).lastIndexOf(name) === 0;
}
