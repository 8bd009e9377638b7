import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { Cursor } from '../../../../core/sql/cursor.ts';
import { type Statement, statementsOf } from '../../../../core/sql/statement.ts';
import { phraseAt, type Token } from '../../../../core/sql/tokens.ts';

export function withDelimiter(statement: string): string {
  let delimiter = '//';
  while (statement.includes(delimiter)) delimiter += '/';
  return `DELIMITER ${delimiter}\n${statement}\n${delimiter}\nDELIMITER ;`;
}

/** A server finds the end of a routine by itself, while the client must be told. */
export function delimit(text: string): string {
  if (/^[^\S\n]*DELIMITER\s/im.test(text)) return text;
  let result = '';
  let copied = 0;
  let open: { start: number; depth: number; countsIfs: boolean } | undefined;
  for (const [statement, { start, bodyEnd, end }] of statementsOf(text, syntax)) {
    if (!open && !mayHaveBody(statement)) continue;
    open ??= { start, depth: 0, countsIfs: statement.has('EACH ROW IF') };
    open.depth += (open.countsIfs ? ifsOpened : blocksOpened)(statement.tokens);
    if (open.depth > 0) continue;
    if (open.start < start) {
      result += `${text.slice(copied, open.start).replace(/(?<=\S) *$/, '\n')}${withDelimiter(text.slice(open.start, bodyEnd))}\n`;
      copied = end;
    }
    open = undefined;
  }
  return result + text.slice(copied);
}

function mayHaveBody(statement: Statement): boolean {
  if (!statement.startsWith('CREATE|ALTER')) return statement.startsWith('BEGIN NOT ATOMIC');
  return /^(?:procedure|function|trigger|event)$/.test(statement.effects[0]?.type ?? '');
}

/** These two count what the tokens open, less what they close. */
function blocksOpened(tokens: Token[]): number {
  const count = (phrase: string): number =>
    tokens.filter((_, at) => phraseAt(tokens, at, phrase) && !phraseAt(tokens, at - 1, '.|@')).length;
  const closed = count('END') - count('END IF|LOOP|WHILE|REPEAT|FOR');
  return count('BEGIN|CASE') - count('END CASE') - closed;
}

function ifsOpened(tokens: Token[]): number {
  const opens = (at: number): boolean =>
    (at === 0 || phraseAt(tokens, at - 1, 'ROW|THEN|ELSE')) && new Cursor(tokens, at).seesLater('THEN');
  const opened = tokens.filter(({ key }, at) => key === 'IF' && opens(at));
  return opened.length - tokens.filter((_, at) => phraseAt(tokens, at, 'END IF')).length;
}
