import { Cursor } from '../../core/sql/cursor.ts';
import { Lexer } from '../../core/sql/lexer.ts';
import { Statement } from '../../core/sql/statement.ts';
import type { SchemaDriver } from '../catalog/driver.ts';

/** The old tool's own objects. */
interface Books {
  names: string[];
  onCut(statement: string): void;
}

/** Another tool's SQL as one section: fit for a client, terminated, and free of what could pass for our markers. */
export function convert(parts: string[], driver: SchemaDriver, books: Books): string {
  const converted = parts.map((part) => convertPart(driver.ddl.delimit?.(part) ?? part, driver, books));
  return converted
    .map((part) => part.replace(/^\s*\n/, '').trimEnd())
    .filter(Boolean)
    .join('\n\n');
}

function convertPart(text: string, { syntax }: SchemaDriver, books: Books): string {
  let edits: [start: number, end: number, text: string][] = [];
  const disarm = (start: number, end: number): void => {
    const hash = /^--[^\S\n]*#(?=[^\S\n]*[A-Za-z])/.exec(text.slice(start, Math.min(end, start + 80)))?.[0];
    if (hash) edits.push([start, start + hash.length, '-- ##']);
  };
  const lexer = new Lexer(text, syntax, 0, { onQuoted: disarm });
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    const { kind, start, bodyEnd, end, code } = piece;
    if (kind === 'comment') disarm(start, end);
    else if (keepsBooks(new Statement(code, syntax), books.names)) {
      books.onCut(text.slice(start, end));
      edits = [...edits.filter(([at]) => at < start), [start, end, '']];
    } else if (kind === 'sql' && bodyEnd === end) {
      const inComment = /(?:--|#)[^\n]*$/.test(text.slice(start, end));
      edits.push([end, end, `${inComment ? '\n' : ''}${lexer.delimiter}`]);
    }
  }
  let result = '';
  let copied = 0;
  for (const [start, end, replacement] of edits) {
    result += text.slice(copied, start) + replacement;
    copied = Math.max(copied, end);
  }
  return result + text.slice(copied) + (lexer.delimiter === ';' ? '' : '\nDELIMITER ;');
}

/** Only one that works on the old tool's own objects. One that uses them for another purpose must fail where it is seen. */
function keepsBooks(statement: Statement, names: string[]): boolean {
  const objects = statement.effects.map(({ object, table }) => table ?? object);
  if (statement.kind === 'query') objects.push(...statement.tablesUsed.slice(0, 1));
  if (statement.startsWith('CALL|SELECT')) objects.push(new Cursor(statement.tokens, 1).name());
  return objects.some(({ name, qualifier }) => names.includes(name) || names.includes(`${qualifier}.${name}`));
}
