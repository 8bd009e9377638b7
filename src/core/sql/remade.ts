// Finds a Verify that passes before its Deploy, since it looks only for what an earlier file made.

import { Cursor } from './cursor.ts';
import type { Effect } from './effect.ts';
import { KEYWORD, readQuestion } from './idle-verify.ts';
import type { Group } from './statement.ts';
import { type Statement, statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { tokenize } from './tokens.ts';

/** An object that an earlier Deploy has made, with the names that can be selected from it. */
export interface Original {
  type: string;
  words: Set<string>;
}

const OF_SELECT = /^(?:select|from|where|and|not|count)$/;

/** All that a Verify may say when it looks an object up by its name alone. */
const OF_LOOKUP = new RegExp(
  String.raw`^(?:\d+|SELECT|FROM|DUAL|WHERE|AND|NOT|EXISTS|AS|CASE|WHEN|THEN|ELSE|END|IF|COALESCE|COUNT|HAVING|DATABASE|` +
    'CURRENT_SCHEMA|INFORMATION_SCHEMA|ROUTINES|TRIGGERS|VIEWS|TABLES|COLUMNS|SQLITE_MASTER|PG_PROC|PG_TRIGGER|PG_VIEWS|' +
    '(?:ROUTINE|TRIGGER|TABLE)_(?:NAME|SCHEMA|TYPE)|COLUMN_NAME|NAME|TYPE|PRONAME|TGNAME|VIEWNAME|I)$',
);

/** Whether the Deploy replaces or changes some objects, and the Verify asks only what was true of them before. */
export function findsTheOld(
  deploy: Group & { program?: unknown },
  verify: string,
  syntax: Syntax,
  original: (name: string) => Original | undefined,
): boolean {
  if (!deploy.program && !MAY_REMAKE.test(deploy.text)) return false;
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
  const isOnlyAltered = (table: string, column: string): boolean => {
    const own = effects.filter(({ object, newName }) => [object, newName].some((each) => each?.name === column));
    return own.length > 0 && own.every((each) => each.action === 'alter' && each.table?.name === table);
  };
  const isOpaque = deploy.statements.some(({ mayDoAnything }) => mayDoAnything);
  return [...statementsOf(verify, syntax)].every(([statement, { start, bodyEnd }]) => {
    if (statement.kind === 'transaction') return true;
    const tokens = tokenize(verify.slice(start, bodyEnd), syntax);
    const { tables: [table, second] = [], names = [], isPlain } = readQuestion(statement, tokens, syntax) ?? {};
    if (table) {
      if (second || deploy.text.includes('#FAIL')) return false;
      // SQL may bring the type that a comparison needs.
      const isAnew = !deploy.program && !!isPlain && isRemade(table);
      const isUnread = !!deploy.program || (!!isPlain && isOpaque);
      // Finding it reads the earlier files, so only where it matters.
      const old = isAnew || isUnread ? original(table) : undefined;
      if (!old || (!isAnew && old.type !== 'table')) return false;
      return names.every((name) => KEYWORD.test(name) || OF_SELECT.test(name) || old.words.has(name));
    }
    const texts = tokens.flatMap(({ kind, text }) => (kind === 'string' ? text.slice(1, -1).toLowerCase() : []));
    const [name, other, third] = texts.filter(
      (text) => !/^(?:#fail.*|ok|public|table|view|trigger|function|procedure)$/.test(text),
    );
    return (
      !!name &&
      (other ? !third && (isOnlyAltered(name, other) || isOnlyAltered(other, name)) : isRemade(name)) &&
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
  /\b(?:OR\s+REPLACE|ALTER\s+(?:VIEW|COLUMN)|MODIFY|CALL|DO)\b|\b(?:DROP|RENAME)\s+(?:TABLE|VIEW|FUNCTION|PROCEDURE|TRIGGER|TO)\b/i;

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
  const words = effect.type === 'view' ? last.names.slice(0, last.names.indexOf('from')) : columnsMadeBy(last);
  return { type: effect.type, words: new Set([name, ...words]) };
}

function columnsMadeBy({ tokens }: Statement): string[] {
  const items = new Cursor(new Cursor(tokens).group()).list();
  return items.map((item) => item.name().name);
}
