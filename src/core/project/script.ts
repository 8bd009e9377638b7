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
  try {
    const substitutions = new Substitutions(text, syntax);
    const lexer = new Lexer(text, syntax, 0, { onQuoted: substitutions.note });
    const builder = new SectionBuilder({ kind, file, text, start: 0, syntax });
    for (let piece = lexer.next(); piece; piece = lexer.next()) builder.add(piece);
    const filled = substitutions.apply(variables);
    return filled === undefined
      ? builder.finish(lexer.delimiter, lexer.assumedEscaping)
      : parseScript(file, filled, syntax, undefined, kind);
  } catch (error) {
    if (!(error instanceof TextError)) throw error;
    const { message, line, hint } = error;
    throw new GomisqlError('usage', `${file} is not valid`, {
      problems: [{ file, line, source: excerpt(text, line), message, hint }],
    });
  }
}
