import { Lexer } from '../migration/lex.ts';
import type { SchemaDialect } from '../schema/dialect.ts';

/** Another tool's SQL as one section: fit for a client, terminated, and free of what could pass for our markers. */
export function convert(parts: string[], dialect: SchemaDialect, bookkeeping?: RegExp): string {
  const converted = parts.map((part) => convertPart(dialect.delimit?.(part) ?? part, dialect, bookkeeping));
  return converted
    .map((part) => part.replace(/^\s*\n/, '').trimEnd())
    .filter(Boolean)
    .join('\n\n');
}

function convertPart(text: string, { syntax }: SchemaDialect, bookkeeping?: RegExp): string {
  let edits: [start: number, end: number, text: string][] = [];
  const disarm = (start: number, end: number): void => {
    const hash = /^--[^\S\n]*#(?=[^\S\n]*[A-Za-z])/.exec(text.slice(start, Math.min(end, start + 80)))?.[0];
    if (hash) edits.push([start, start + hash.length, '-- ##']);
  };
  const lexer = new Lexer(text, syntax, 0, { onQuoted: disarm });
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    const { kind, start, bodyEnd, end, code } = piece;
    if (kind === 'comment') disarm(start, end);
    // Only its head: a statement that reads the old tool's table for another purpose must fail where it is seen.
    else if (bookkeeping?.test(/^[^(]*/.exec(code)?.[0].split(/\s+/).slice(0, 7).join(' ') ?? '')) {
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
