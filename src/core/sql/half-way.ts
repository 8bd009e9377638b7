// What a section that runs in no transaction can leave behind when it stops.
import { namedEffects } from './description.ts';
import { mentions, wordsOf } from './mentions.ts';
import { isRepeatable } from './repeatable.ts';
import { type Statement, statementsOf } from './statement.ts';
import type { Syntax } from './syntax.ts';
import type { Token } from './tokens.ts';

/** The words before a parenthesis that call nothing, or a function that is known to write nothing. */
const WRITES_NOTHING = new RegExp(
  '^(?:SELECT|FROM|JOIN|ON|USING|WHERE|HAVING|AND|OR|NOT|IN|EXISTS|AS|WHEN|THEN|ELSE|ALL|ANY|UNION|' +
    'COUNT|MIN|MAX|SUM|AVG|IF|IFNULL|NULLIF|COALESCE|CAST|CONCAT|CONCAT_WS|GROUP_CONCAT|LOWER|UPPER|TRIM|LENGTH|' +
    'CHAR_LENGTH|NOW|VERSION|DATABASE|SCHEMA|CURRENT_SCHEMA|CURRENT_DATABASE|CURRENT_SETTING|SET_CONFIG|SLEEP|' +
    String.raw`PG_SLEEP|QUOTE_IDENT|TO_REG\w+|PRAGMA_\w+)$`,
);

const IDLE_COMMAND =
  /^(?:(?:delimiter|use|\\(?:set|echo|timing)|\.(?:print|headers|mode|timeout))\b[^\\`]*|(?:\.?system|\\!) (?:sleep|touch|echo) [\w ./-]*)$/i;

export function callsIn(tokens: Token[]): Token[] {
  return tokens.filter(({ kind }, at) => (kind === 'word' || kind === 'name') && tokens[at + 1]?.key === '(');
}

/** Whether it is known to change nothing that outlasts its session. */
export function changesNothing(statement: Statement): boolean {
  const { kind, code, commands } = statement;
  if (kind === 'client') return IDLE_COMMAND.test(code);
  if (!code || kind === 'transaction' || statement.startsWith('PREPARE|DEALLOCATE|SHOW')) return true;
  if (statement.startsWith('PRAGMA')) return isRepeatable(statement);
  const onlySets = kind === 'session' && !statement.has('GLOBAL|PERSIST|PERSIST_ONLY|PASSWORD|STATEMENT|NEXT');
  const onlyWaits = statement.startsWith('DO SLEEP (');
  const onlyLooks = onlySets || onlyWaits || (statement.onlyReads && commands.every((each) => each === '\\gset'));
  return onlyLooks && callsOnlyKnown(statement);
}

export function callsOnlyKnown({ tokens }: Statement): boolean {
  return callsIn(tokens).every(({ key }) => WRITES_NOTHING.test(key));
}

/** Whether the query may answer otherwise once the statement has run. */
export function mayChangeAnswer(statement: Statement, query: string): boolean {
  if (changesNothing(statement)) return false;
  const words = new Set(wordsOf(query));
  const changed = namedEffects(statement.does).flatMap(({ object, newName }) => [object, newName]);
  return statement.mayDoAnything || changed.some((each) => each && mentions(words, each.name));
}

/**
 * Where it can stop with a part of its work done: `between` two changes, or `inside` its one statement, of which a
 * second run takes care. A transaction of its own is one change.
 */
export function halfWayOf(text: string, syntax: Syntax): 'between' | 'inside' | undefined {
  let change: Statement | undefined;
  let transaction: 'none' | 'open' | 'changing' = 'none';
  for (const [statement] of statementsOf(text, syntax)) {
    if (statement.control) transaction = statement.control === 'begin' ? 'open' : 'none';
    if (holdsStatements(statement)) return 'between';
    if (transaction === 'changing' && statement.fitsTransaction) continue;
    const isIdle = changesNothing(statement);
    // A query after the change may be a check that it went well.
    if (change && (!isIdle || statement.kind === 'query')) return 'between';
    if (isIdle) continue;
    change = statement;
    if (transaction === 'open' && statement.fitsTransaction) transaction = 'changing';
  }
  const does = change?.does;
  const isInSteps = does?.kind === 'drop' ? does.effects.length > 1 : does?.kind === 'create' && does.isConcurrent;
  return isInSteps ? 'inside' : undefined;
}

/** The first statement that may change something. If it makes a table or a part of one, only the name counts. */
export function gistOfFirstChange(text: string, syntax: Syntax): string {
  for (const [statement, { start, bodyEnd }] of statementsOf(text, syntax)) {
    if (changesNothing(statement)) continue;
    const [{ action, type = '', object, table } = {}] = statement.effects;
    const isNew = action === 'create' && /^(?:table|column|index)$/.test(type) && object?.name;
    return isNew ? `${type} ${table?.name} ${object.name}` : text.slice(start, bodyEnd);
  }
  return '';
}

/** A procedure, a block or another file, which may commit as it goes. */
export function holdsStatements(statement: Statement): boolean {
  if (changesNothing(statement)) return false;
  if (statement.commands.length > 0) return true;
  return statement.kind === 'opaque' && statement.startsWith('CALL|DO|BEGIN|IF|FOR|WHILE|REPEAT|LOOP|SOURCE');
}

/**
 * Those of these statements that would fail the second time, since what they make is there. Undefined unless all are
 * known to do no harm by running again from the first.
 */
export function failingTwice(statements: Statement[]): Statement[] | undefined {
  const made = statements.flatMap(({ does }) => namedEffects(does)).filter(({ action }) => action === 'create');
  const dropped = new Set<string>();
  const failing: Statement[] = [];
  for (const statement of statements.filter((each) => !changesNothing(each))) {
    const effects = namedEffects(statement.does);
    if (statement.kind === 'drop' && statement.has('IF EXISTS') && !statement.has('CASCADE')) {
      for (const { type, object } of effects) {
        const holdsNoRows = /^(?:view|function|procedure|trigger|event|index)$/.test(type);
        if (!holdsNoRows && made.some((each) => each.object.name === object.name)) return undefined;
        dropped.add(object.name);
      }
      continue;
    }
    // It would take the invalid index that it has left for its work.
    if (!isRepeatable(statement) || statement.isDestructive || statement.has('CONCURRENTLY IF')) return undefined;
    const own = effects.filter(({ action, object }) => action === 'create' && !dropped.has(object.name));
    // A key without a name is made once more.
    if (own.some(({ object }) => !object.name)) return undefined;
    if (own.length > 0 && !statement.has('IF NOT EXISTS') && !statement.has('OR REPLACE')) failing.push(statement);
  }
  return failing;
}
