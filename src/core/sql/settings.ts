// Reads the statements that set something of a session.

import type { Statement } from './statement.ts';
import { nameIn, phraseAt } from './tokens.ts';

/** All that a value may say beside literals and variables. */
const PURE = /^(?:\d+|_\w+|X|N|TRUE|FALSE|NULL|CONCAT|CONCAT_WS|REPLACE|IF|IFNULL|COALESCE|LOWER|UPPER|TRIM)$/;
/** The settings that every new session starts with the same. */
const STABLE_SETTING =
  /^(?:sql_(?:mode|notes|safe_updates|log_bin)|time_zone|(?:character_set|collation)_\w+|\w+_checks|\w*lock_wait_timeout|group_concat_max_len|note_verbosity)$/;
const CUSTOM_SETTING =
  /\b(?:current_setting\s*\(\s*'|set_config\s*\(\s*'|^SET\s+(?:SESSION\s+|LOCAL\s+)?)(\w+\.[\w.]+)/gi;

/** It only sets something of the session, from literals, variables and known settings. */
export function isConstant(statement: Statement): boolean {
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

export function setsServer(statement: Statement): boolean {
  return (
    statement.startsWith('SET GLOBAL|PERSIST|PERSIST_ONLY|PASSWORD|STATEMENT|DEFAULT') ||
    statement.startsWith('SET @ @ GLOBAL|PERSIST')
  );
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

/** Those with a dot in their names, which an application makes up. */
export const customSettingsIn = (text: string): string[] =>
  Array.from(text.matchAll(CUSTOM_SETTING), ([, name = '']) => name.toLowerCase());

export const settingsSetIn = (text: string): string[] =>
  Array.from(text.matchAll(CUSTOM_SETTING)).flatMap(([whole, name = '']) =>
    /^current/i.test(whole) ? [] : name.toLowerCase(),
  );

/** The custom settings that a statement gives a value, and those that it asks for as it runs. */
export function customSettingsOf({ kind }: Statement, sql: string): { sets: string[]; reads: string[] } {
  if (kind === 'create') return { sets: [], reads: [] };
  const sets = settingsSetIn(sql);
  return { sets, reads: customSettingsIn(sql).filter((name) => !sets.includes(name)) };
}
