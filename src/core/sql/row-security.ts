// A policy hides rows without a word. With row security off the server refuses instead, and it then also refuses some
// statements that look at no row. So it is off only for those that may.

import { runsNoCode } from './description.ts';
import { piecesOf } from './lexer.ts';
import type { Statement } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token, tokenize } from './tokens.ts';

const POLICIES_REFUSE = 'SET row_security = off';
export const POLICIES_AS_BEFORE = 'RESET row_security';

const OWN_SWITCH =
  /^(?:SET\s+(?:LOCAL\s+|SESSION\s+)?row_security\s*(?:=|TO)|SELECT\s+[\w.]*set_config\s*\(\s*'row_security'\s*,)\s*'?(?:(on|true|yes|1)|off|false|no|0)\b/i;
/** What a statement must have to be refused for nothing. */
const MAY_BE_SPARED = /\b(?:INSERT|REFERENCES|LIMIT\s+0|WHERE\s+(?:false|\d\s*=))/i;
const MAY_READ = /\b(?:FROM|UPDATE|TABLE|MERGE|CALL|EXECUTE|PERFORM|SELECT)\b/i;
const NO_ROWS = ['WHERE FALSE', 'WHERE 1 = 0|2', 'WHERE 0 = 1', 'LIMIT 0'];

/** For how long a statement of the user's decides on row security. `no more` hands that back. */
export function ownSwitchIn(sql: string): 'transaction' | 'session' | 'no more' | undefined {
  if (/^(?:RESET|DISCARD)\s+(?:ALL|row_security)\b/i.test(sql)) return 'no more';
  if (!OWN_SWITCH.test(sql)) return undefined;
  return /\bLOCAL\b|true\s*\)/i.test(sql) ? 'transaction' : 'session';
}

/** Whether some SQL says that it is meant for the rows that the policies show. */
export function obeysPolicies(text: string, syntax: Syntax): boolean {
  return [...piecesOf(text, syntax)].some(({ start, end }) => OWN_SWITCH.exec(text.slice(start, end))?.[1]);
}

/** For a query of our own. */
export function seeingAllRows(query: string, { hasPolicies }: Syntax): string {
  return hasPolicies ? `${POLICIES_REFUSE};\n${query}${POLICIES_AS_BEFORE};\n` : query;
}

/** For one SELECT of a Verify, whose rollback takes the setting along. */
export function asPartOfVerify(sql: string, syntax: Syntax): string {
  if (!syntax.hasPolicies) return sql;
  return `SET LOCAL row_security = ${looksAtNoRow(sql, syntax) ? 'DEFAULT' : 'off'} \\; ${sql}`;
}

/**
 * The SQL that sets row security as this statement needs it, if that is not as before. An INSERT meets no row itself,
 * but a trigger or a default may; so it is spared only if its own table has policies.
 */
export function switchFor(statement: Statement, sql: string, syntax: Syntax): string | undefined {
  if (mayMeetRows(statement, sql, syntax)) return POLICIES_REFUSE;
  const table = statement.startsWith('INSERT') && statement.effects[0]?.object.written.join('.');
  if (!table) return undefined;
  const hasPolicies = `SELECT relrowsecurity OR relkind = 'v' FROM pg_class WHERE oid = to_regclass(${syntax.literal(table)})`;
  return `SELECT WHERE set_config('row_security', (${hasPolicies})::text, false) IS NULL`;
}

/** Whether it may read or change rows that are there. */
function mayMeetRows(statement: Statement, sql: string, syntax: Syntax): boolean {
  const { kind, does } = statement;
  if (kind === 'client') return /^\\(?:i|ir|include\w*)\s|^\\copy\s.*\sto\s/i.test(sql);
  const isFilled =
    does.kind === 'create' && !does.runsNoCode && statement.has('TABLE|MATERIALIZED') && statement.has('AS');
  if (isFilled) return !statement.has('WITH NO DATA') && !looksAtNoRow(sql, syntax);
  // A default or a conversion may call a function for each row.
  if (statement.startsWith('ALTER TABLE'))
    return (
      !runsNoCode(does) && !statement.has('REFERENCES') && /\b(?:DEFAULT|USING)\s[^,]{0,2000}\w\(/i.test(statement.code)
    );
  if (kind !== 'rows' && kind !== 'query' && kind !== 'opaque') return false;
  if (statement.startsWith('COPY')) return statement.has('TO');
  return !statement.startsWith('TRUNCATE|LOCK|VACUUM|ANALYZE|REINDEX|CLUSTER|SHOW') && !looksAtNoRow(sql, syntax);
}

/** It is known only to add rows or a foreign key, or to ask for no row. The body of a block counts too. */
export function looksAtNoRow(sql: string, syntax: Syntax): boolean {
  if (!MAY_BE_SPARED.test(sql)) return false;
  if (!MAY_READ.test(sql)) return true;
  const tokens = tokenize(sql, syntax);
  const count = (test: (at: number) => boolean): number => tokens.filter((_, at) => test(at)).length;
  const others = count(
    (at) =>
      (phraseAt(tokens, at, 'UPDATE|DELETE|MERGE|CALL|EXECUTE|PERFORM|REFRESH') && !phraseAt(tokens, at - 1, 'ON')) ||
      (phraseAt(tokens, at, 'TABLE') && !phraseAt(tokens, at - 1, 'ALTER|CREATE')),
  );
  const sources = count((at) => phraseAt(tokens, at, 'FROM') && !isCatalog(tokens[at + 1]));
  const limits = count((at) => NO_ROWS.some((phrase) => phraseAt(tokens, at, phrase)));
  // A function in place of a table may read any.
  const selectsCall = limits === 0 && tokens.some((_, at) => phraseAt(tokens, at, 'SELECT') && isCall(tokens, at + 1));
  const isLimited = sources === 0 || (sources <= limits && !hasPhrase(tokens, 'OR'));
  return others === 0 && !selectsCall && isLimited && (limits > 0 || hasPhrase(tokens, 'INSERT|REFERENCES'));
}

const isCatalog = (token?: Token): boolean => /^(?:pg_|information_schema$)/.test(nameIn(token));

const isCall = (tokens: Token[], at: number): boolean => phraseAt(tokens, at + 1, '(') || phraseAt(tokens, at + 3, '(');
