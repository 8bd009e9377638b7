import { statementsOf } from '../../migration/lex.ts';
import { mysqlSyntax } from '../../migration/syntax/mysql.ts';

const COMPOUND =
  /^(?:(?:CREATE|ALTER)\s+(?:OR\s+REPLACE\s+)?(?:DEFINER\s*=\s*\S+\s+)?(?:AGGREGATE\s+)?(?:PROCEDURE|FUNCTION|TRIGGER|EVENT)|BEGIN\s+NOT\s+ATOMIC)\b/i;
const BLOCKS = /`[^`]*`|(?<![\w.@$])(?:(END\b(?!\s+(?:IF|LOOP|WHILE|REPEAT|FOR)\b)(?:\s+CASE\b)?)|(BEGIN|CASE)\b)/gi;
/** For a trigger whose body is a bare IF. */
const IFS = /\b(END\s+IF)\b|(?:^|\b(?:ROW|THEN|ELSE)\s+)(IF)\b(?=[\s\S]*\bTHEN\b)/gi;

export function withDelimiter(statement: string): string {
  let delimiter = '//';
  while (statement.includes(delimiter)) delimiter += '/';
  return `DELIMITER ${delimiter}\n${statement}\n${delimiter}\nDELIMITER ;`;
}

/** A server finds the end of a routine by itself, while the client must be told. */
export function delimit(text: string): string {
  if (/^\s*DELIMITER\s/im.test(text)) return text;
  let result = '';
  let copied = 0;
  let open: { start: number; depth: number; edges: RegExp } | undefined;
  for (const { code, start, bodyEnd, end } of statementsOf(text, mysqlSyntax)) {
    if (!open && !COMPOUND.test(code)) continue;
    open ??= { start, depth: 0, edges: /\bEACH\s+ROW\s+IF\b/i.test(code) ? IFS : BLOCKS };
    for (const [, closes, opens] of code.matchAll(open.edges)) open.depth += opens ? 1 : closes ? -1 : 0;
    if (open.depth > 0) continue;
    if (open.start < start) {
      result += `${text.slice(copied, open.start).replace(/(?<=\S) *$/, '\n')}${withDelimiter(text.slice(open.start, bodyEnd))}\n`;
      copied = end;
    }
    open = undefined;
  }
  return result + text.slice(copied);
}
