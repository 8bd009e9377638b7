// The statements of a schema file, each with what it is about.
import { Lexer } from '../../../core/sql/lexer.ts';
import { essence } from '../../../core/sql/mentions.ts';
import { Statement } from '../../../core/sql/statement.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';

export interface Definition {
  /** With its terminator, and without. */
  whole: string;
  body: string;
  start: number;
  end: number;
  /** Another delimiter holds there. */
  isDelimited: boolean;
  /** What it makes, such as `table` or `index`; `part` for whatever it adds to something, and empty if it does neither. */
  type: string;
  /** In lower case, as is the next. */
  name?: string;
  /** The table that it makes or adds to, with the schema that it names. */
  table?: string;
  /** The same for two statements that make the same object. */
  subject?: string;
}

export function definitionsIn(text: string, syntax: Syntax): Definition[] {
  const definitions: Definition[] = [];
  const lexer = new Lexer(text, syntax);
  for (let piece = lexer.next(); piece; piece = lexer.next()) {
    if (piece.kind !== 'sql') continue;
    const { start, bodyEnd, end, code } = piece;
    const [whole, body] = [text.slice(start, end), text.slice(start, bodyEnd)];
    const about = aboutWhat(new Statement(code, syntax), body);
    definitions.push({ whole, body, start, end, isDelimited: lexer.delimiter !== ';', ...about });
  }
  return definitions;
}

function aboutWhat(statement: Statement, body: string): Pick<Definition, 'type' | 'name' | 'table' | 'subject'> {
  const [effect] = statement.effects;
  if (!effect) return { type: '' };
  const { type, object } = effect;
  const owner = effect.table ?? (type === 'table' ? object : undefined);
  // A dump names the usual schema, and a person does not.
  const placed = ({ qualifier, name }: typeof object): string =>
    qualifier && qualifier !== 'public' ? `${qualifier}.${name}` : name;
  const table = owner && placed(owner);
  if (statement.kind === 'create') {
    const subject = `${type} ${type === 'index' ? '' : (table ?? '')} ${object.name ? placed(object) : essence(body)}`;
    return { type, name: object.name || undefined, table, subject };
  }
  // A comment is replaced by another on the same thing.
  const head = statement.startsWith('COMMENT') ? body.replace(/\sIS\s.*/is, '') : body;
  return { type: 'part', table, subject: essence(head) };
}
