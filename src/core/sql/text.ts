/** A fault in a file's text. The parser adds the file's name. */
export class TextError extends Error {
  constructor(
    message: string,
    readonly line: number,
    readonly hint?: string,
  ) {
    super(message);
  }
}

export function countLines(text: string, from = 0, to = text.length): number {
  let count = 0;
  for (let at = text.indexOf('\n', from); at !== -1 && at < to; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

export function lineAt(text: string, offset: number): number {
  return countLines(text, 0, offset) + 1;
}

export function endOfLine(text: string, offset: number): number {
  const end = text.indexOf('\n', offset);
  return end === -1 ? text.length : end;
}

/** The offset at which a line starts, counting lines from 1. */
export function startOfLine(text: string, line: number): number {
  let at = 0;
  for (let passed = 1; passed < line && at < text.length; passed++) at = endOfLine(text, at) + 1;
  return at;
}

/** One line, short enough to quote in a message. */
export function excerpt(text: string, line: number): string {
  const start = startOfLine(text, line);
  const end = endOfLine(text, start);
  return end - start > 160 ? `${text.slice(start, start + 157)}...` : text.slice(start, end).trimEnd();
}

/** With its semicolon, which a comment at its end must not swallow. */
export function terminated(sql = ''): string {
  return sql.includes('--', sql.lastIndexOf('\n') + 1) ? `${sql}\n;` : `${sql};`;
}

/** The strings of a list such as `'a','it''s'`. */
export function stringsIn(list: string): string[] {
  return Array.from(list.matchAll(/'((?:[^']|'')*)'/g), ([, text = '']) => text.replaceAll("''", "'"));
}
