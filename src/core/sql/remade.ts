// Finds a Verify that passes before its Deploy, since that only replaces what the Verify looks for.

import type { Effect } from './effect.ts';
import { KEYWORD, readQuestion } from './idle-verify.ts';
import type { Group } from './statement.ts';
import { type Statement, statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { tokenize } from './tokens.ts';

/** An object that an earlier Deploy has made, with all the words of its definition. */
export interface Original {
  type: string;
  words: Set<string>;
}

/** All that a Verify may say when it looks an object up by its name alone. */
const OF_LOOKUP = new RegExp(
  String.raw`^(?:\d+|SELECT|FROM|DUAL|WHERE|AND|NOT|EXISTS|AS|CASE|WHEN|THEN|ELSE|END|IF|COALESCE|COUNT|HAVING|DATABASE|` +
    'CURRENT_SCHEMA|INFORMATION_SCHEMA|ROUTINES|TRIGGERS|VIEWS|TABLES|SQLITE_MASTER|PG_PROC|PG_TRIGGER|PG_VIEWS|' +
    '(?:ROUTINE|TRIGGER|TABLE)_(?:NAME|SCHEMA|TYPE)|NAME|TYPE|PRONAME|TGNAME|VIEWNAME|I)$',
);

/** Whether the Deploy makes some objects anew, and the Verify asks only what was true of the old ones too. */
export function findsTheOld(
  deploy: Group,
  verify: string,
  syntax: Syntax,
  original: (name: string) => Original | undefined,
): boolean {
  if (!MAY_REMAKE.test(deploy.text)) return false;
  const effects = deploy.statements.flatMap(effectsOfMaking);
  const isRemade = (name: string): boolean => {
    const last = effects.findLast(
      ({ action, type, object, newName }) =>
        /create|drop|rename/.test(action) && type !== 'column' && [object.name, newName?.name].includes(name),
    );
    return (
      !!last &&
      last.type === original(name)?.type &&
      (last.newName ?? (last.action === 'create' ? last.object : undefined))?.name === name
    );
  };
  return [...statementsOf(verify, syntax)].every(([statement, { start, bodyEnd }]) => {
    if (statement.kind === 'transaction') return true;
    const tokens = tokenize(verify.slice(start, bodyEnd), syntax);
    const { tables: [table, second] = [], names = [], isPlain } = readQuestion(statement, tokens, syntax) ?? {};
    const isOld = (name: string): boolean =>
      KEYWORD.test(name) || /^(?:select|from|where)$/.test(name) || !!original(table ?? '')?.words.has(name);
    if (table) return !second && !!isPlain && isRemade(table) && !deploy.text.includes('#FAIL') && names.every(isOld);
    const texts = tokens.flatMap(({ kind, text }) => (kind === 'string' ? text.slice(1, -1).toLowerCase() : []));
    const [name, other] = texts.filter(
      (text) => !/^(?:#fail.*|ok|public|table|view|trigger|function|procedure)$/.test(text),
    );
    return (
      !!name &&
      !other &&
      isRemade(name) &&
      tokens.every(({ kind, key }) => kind === 'string' || kind === 'symbol' || OF_LOOKUP.test(key))
    );
  });
}

/** `ALTER VIEW ... AS` makes the view anew. */
function effectsOfMaking(statement: Statement): Effect[] {
  const isAnew = statement.startsWith('ALTER VIEW') && statement.has('AS SELECT');
  return isAnew ? statement.effects.slice(0, 1).map((each) => ({ ...each, action: 'create' })) : statement.effects;
}

const MAY_REMAKE =
  /\bOR\s+REPLACE\b|\bALTER\s+VIEW\b|\b(?:DROP|RENAME)\s+(?:TABLE|VIEW|FUNCTION|PROCEDURE|TRIGGER|TO)\b/i;

/** What this Deploy leaves of the object: a new one, something that is not known, or no change that matters. */
export function lastWordOn(name: string, deploy: Group): Original | 'changed' | undefined {
  if (!deploy.text.toLowerCase().includes(name)) return undefined;
  const isAbout = ({ action, type, object, table, newName }: Effect): boolean => {
    const shrunk = action !== 'create' && type === 'column' ? table?.name : undefined;
    return /create|drop|rename/.test(action) && [object.name, newName?.name, shrunk].includes(name);
  };
  const last = deploy.statements.findLast((each) => each.mayDoAnything || effectsOfMaking(each).some(isAbout));
  const [effect] = last ? effectsOfMaking(last) : [];
  if (!last || effect?.action !== 'create' || effect.object.name !== name) return last && 'changed';
  // Of a view, only what it selects.
  const words = effect.type === 'view' ? last.names.slice(0, last.names.indexOf('from')) : last.names;
  return { type: effect.type, words: new Set(words) };
}
