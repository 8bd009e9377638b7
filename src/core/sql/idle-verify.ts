// Finds a Verify whose verdict is known to be the same before its Deploy and after it. When in doubt, it is not one.
import { namedEffects } from './description.ts';
import type { Effect } from './effect.ts';
import { callsIn, changesNothing } from './half-way.ts';
import type { Group, Statement } from './statement.ts';
import { statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token, tokenize } from './tokens.ts';
import { tablesIn } from './verify.ts';

/** The words before a parenthesis that call nothing, or a function that gives no error and builds no text. */
const NEVER_FAILS = new RegExp(
  '^(?:SELECT|FROM|ON|USING|WHERE|HAVING|AND|OR|NOT|IN|EXISTS|WHEN|COUNT|MIN|MAX|SUM|IF|IFNULL|COALESCE|LOWER|UPPER|INSTR|' +
    String.raw`GROUP_CONCAT|DATABASE|SCHEMA|CURRENT_SCHEMA|CURRENT_DATABASE|QUOTE_IDENT|PG_GET_\w+DEF|TO_REG\w+|PRAGMA_\w+)$`,
);

/** Spares reading most files: the Verify prints #FAIL, or plainly selects something that the Deploy makes. */
export function seemsAbleToFail(deploy: string, verify: string): boolean {
  if (/^\s*SELECT '#FAIL/i.test(verify)) return true;
  const [, table, column] =
    /^\s*(?:CREATE TABLE (?:IF NOT EXISTS )?`?(\w+)|ALTER TABLE \S+ ADD (?:COLUMN )?`?(\w+))/i.exec(deploy) ?? [];
  const [, selected = '', source] = /^\s*SELECT ([\w\s.,*`]+) FROM `?(\w+)[^;'(]*;?\s*$/i.exec(verify) ?? [];
  return table ? table === source : !!column && selected.split(/\W+/).includes(column);
}

/** `isTable` says whether a name is known to be that of a table, and not of a view that might print #FAIL. */
export function cannotFail(deploy: Group, verify: string, syntax: Syntax, isTable: (name: string) => boolean): boolean {
  const effects = deploy.statements.flatMap(({ does }) => namedEffects(does));
  const isReadable =
    !deploy.text.includes('#FAIL') && deploy.statements.every((each) => changesNothing(each) || bringsOnlyNames(each));
  const isWorkedOn = (name: string): boolean =>
    effects.some(({ type, table, object }) => (table ?? (type === 'table' ? object : undefined))?.name === name);

  return [...statementsOf(verify, syntax)].every(([statement, { start, bodyEnd }]) => {
    if (statement.kind === 'transaction') return true;
    const read = readQuestion(statement, tokenize(verify.slice(start, bodyEnd), syntax), syntax);
    if (!read || read.tables.length === 0) return !!read;
    const mayTell = (effect: Effect): boolean =>
      namesBroughtBy(effect, read.isPlain).some((name) => name && read.names.includes(name));
    return isReadable && !effects.some(mayTell) && read.tables.every((name) => isWorkedOn(name) || isTable(name));
  });
}

/** Whether all the tables and columns that it selects are among these words, so that they are known to exist. */
export function selectsOnly(verify: string, syntax: Syntax, isKnown: (name: string) => boolean): boolean {
  return [...statementsOf(verify, syntax)].every(([statement, { start, bodyEnd }]) => {
    const names = readQuestion(statement, tokenize(verify.slice(start, bodyEnd), syntax), syntax)?.names ?? [];
    return names.every((name) => KEYWORD.test(name) || NEVER_FAILS.test(name.toUpperCase()) || isKnown(name));
  });
}

export const KEYWORD = /^(?:|\d+|is|null|true|false|like|limit|order|by|as|case|then|else|end|distinct|explain)$/;

/** It moves nothing, and brings no type, operator or right that a query could need without naming it. */
function bringsOnlyNames(statement: Statement): boolean {
  const isPlain = ({ type }: Effect): boolean => /^(?:table|column|constraint|index|view|trigger)$/.test(type);
  const moves = statement.has('SET SCHEMA') || statement.has('SYSTEM VERSIONING');
  return (
    !statement.mayDoAnything && statement.kind !== 'grant' && !moves && namedEffects(statement.does).every(isPlain)
  );
}

/** The names by which a query could get an error before this effect and none after it. */
function namesBroughtBy({ action, type, object, newName }: Effect, isPlain: boolean): string[] {
  if (newName) return [newName.name];
  // A value may fit only the new type.
  return action === 'create' || (action === 'alter' && type !== 'table' && !isPlain) ? [object.name] : [];
}

/** Such as `SELECT COALESCE(name, '#FAIL') FROM t WHERE name = 'a'`: where the row is missing, nothing is printed. */
function leavesOutFailingRows(tokens: Token[]): boolean {
  const sql = tokens.map(({ key, text }) => key || text.replaceAll(' ', '_')).join(' ');
  const [, column, test, rest = ''] =
    /^SELECT (?:(?:COALESCE|IFNULL) \( (\w+) , '#FAIL\S* \)|(?:IF \(|CASE WHEN) (\w+ = \S+) (?:,|THEN) (?!'#FAIL)\S+ (?:,|ELSE) '#FAIL\S* (?:\)|END))(?: AS \w+)? FROM ([^#]*)$/.exec(
      sql,
    ) ?? [];
  const isRequired = ['WHERE', 'AND'].some((word) =>
    ` ${rest} `.includes(` ${word} ${column ? `${column} =` : test} `),
  );
  return !!(column ?? test) && isRequired && !/\b(?:OR|JOIN|SELECT|GROUP|HAVING)\b/.test(rest);
}

interface Question {
  /** What must be there: its tables other than catalogs, and with those all its other names. */
  tables: string[];
  names: string[];
  /** It compares no value. */
  isPlain: boolean;
}

/** Undefined unless the only error that it can give is that of a missing table or column. */
export function readQuestion(statement: Statement, all: Token[], syntax: Syntax): Question | undefined {
  if (all.some(({ text }) => text.includes('#FAIL')) && !leavesOutFailingRows(all)) return undefined;
  const onlyShows = /^(?:\\d\w*|\.schema|\.tables|\.ind\w+|PRAGMA|CHECK\s+TABLE)\b/i.test(statement.code);
  if (statement.commands.length > 0 && !onlyShows) return undefined;
  if (onlyShows) return { tables: [], names: [], isPlain: true };
  if (statement.startsWith('SHOW') || statement.startsWith('DESCRIBE|DESC')) {
    const at = statement.startsWith('SHOW') ? all.findIndex(({ key }) => /^(?:FROM|IN|CREATE)$/.test(key)) : 0;
    const tables = at === -1 ? [] : [nameIn(all[all[at]?.key === 'CREATE' ? at + 2 : at + 1])];
    return statement.has('.') ? undefined : { tables, names: tables, isPlain: true };
  }

  // 'users'::regclass only asks for that table.
  const isCast = (at: number): boolean => all[at]?.kind === 'string' && phraseAt(all, at + 1, ': : REGCLASS');
  const cast = all.flatMap(({ text }, at) => (isCast(at) ? text.slice(1, -1).toLowerCase().replace(/^.*\./, '') : []));
  const isAlias = (at: number): boolean => phraseAt(all, at - 1, 'AS') && phraseAt(all, at + 1, ',|FROM');
  const tokens = all.filter((_, at) => !isAlias(at) && ![1, 2, 3].some((back) => isCast(at - back)));
  const symbols = syntax.dividesByZero ? /^[,.*=<>!()@/]$/ : /^[,.*=<>!()]$/;
  const isHarmless = (key: string): boolean =>
    symbols.test(key) || (key === '|' && !all.some(({ text }) => text.includes('#')) && !statement.has('FROM'));
  const isScalar = (at: number): boolean =>
    phraseAt(tokens, at, '( SELECT') &&
    !phraseAt(tokens, at + 2, 'COUNT ( * ) FROM') &&
    !phraseAt(tokens, at - 1, 'EXISTS|IN|FROM');
  const isSimple =
    ['SELECT', 'EXPLAIN SELECT', 'SET @'].some((start) => statement.startsWith(start)) &&
    !statement.has('UPDATE') &&
    (!statement.has('INTO') || statement.has('COUNT ( * ) INTO @')) &&
    !statement.has('SELECT|FROM FROM|WHERE') &&
    tokens.every(({ kind, key }, at) => (kind !== 'symbol' || isHarmless(key)) && !isScalar(at)) &&
    callsIn(tokens).every((token) => NEVER_FAILS.test(token.key) || syntax.catalogs?.test(nameIn(token)));
  const own = tablesIn(tokens, syntax);
  if (!isSimple || (own.length > 0 && hasPhrase(tokens, 'JOIN|UNION|EXCEPT|INTERSECT|GROUP|COLLATE|INDEXED')))
    return undefined;

  const isText = ({ text }: Token, at: number): boolean =>
    !!syntax.quotesMayBeText && text[0] === '"' && !phraseAt(tokens, at - 1, '.|FROM');
  const names = own.length > 0 ? tokens.filter((token, at) => !isText(token, at)).map(nameIn) : [];
  const isPlain =
    !hasPhrase(tokens, '(') &&
    tokens.every(
      ({ kind }, at) =>
        kind !== 'string' && (!phraseAt(tokens, at + 1, '=|<|>|!') || /^\d/.test(tokens[at]?.text ?? '')),
    );
  return { tables: [...own, ...cast], names: [...names, ...cast], isPlain };
}
