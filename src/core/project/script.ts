import { GomisqlError } from '../errors.ts';
import { Lexer } from '../sql/lexer.ts';
import type { Syntax } from '../sql/syntax.ts';
import { excerpt, TextError } from '../sql/text.ts';
import { Substitutions, type Variables } from '../sql/variables.ts';
import type { SectionKind } from './markers.ts';
import type { Section } from './section.ts';
import { SectionBuilder } from './section-builder.ts';

/** SQL without markers, such as `--init`. Undefined if it holds no statement. */
export function parseScript(
  file: string,
  text: string,
  syntax: Syntax,
  variables?: Variables,
  kind: SectionKind = 'Deploy',
): Section | undefined {
  const read = (sql: string, values?: Variables): Section | undefined => {
    const substitutions = new Substitutions(sql, syntax);
    const lexer = new Lexer(sql, syntax, 0, { onQuoted: substitutions.note });
    const builder = new SectionBuilder({ kind, file, text: sql, start: 0, syntax });
    for (let piece = lexer.next(); piece; piece = lexer.next()) builder.add(piece);
    const filled = substitutions.apply(values);
    if (filled === undefined) return builder.finish(lexer.delimiter, lexer.assumedEscaping);
    const section = read(filled);
    return section && { ...section, writtenFile: text };
  };
  try {
    return read(text, variables);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    const { message, line, hint } = error;
    throw new GomisqlError('usage', `${file} is not valid`, {
      problems: [{ file, line, source: excerpt(text, line), message, hint }],
    });
  }
}
