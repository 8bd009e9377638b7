import { wordsOf } from '../../../core/sql/mentions.ts';
import type { Syntax } from '../../../core/sql/syntax.ts';

/** The values of variables, none of which may end up in a file. */
export class Secrets {
  private readonly pieces: string[];

  /** What the file spells out itself is no secret. */
  constructor(variables: Record<string, string>, fileText: string, { literal }: Syntax) {
    const spelled = new Set(wordsOf(fileText));
    this.pieces = Object.values(variables).flatMap((value) => {
      const words = wordsOf(`${value}`);
      const hidden = words.filter((word) => !spelled.has(word));
      return hidden.length > 0 || (value && words.length === 0) ? [...hidden, literal(`${value}`).toLowerCase()] : [];
    });
  }

  showIn(text: string): boolean {
    const words = new Set(wordsOf(text));
    const lower = text.toLowerCase();
    return this.pieces.some((piece) => words.has(piece) || (piece.includes("'") && lower.includes(piece)));
  }
}
