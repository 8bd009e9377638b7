// Receipts store this hash, so it must stay the same in every release.
import { createHash } from 'node:crypto';
import type { LexicalRules } from './lexical-rules.ts';
import { endOfComment, endOfQuote } from './tokens.ts';

const WORD_LETTER = /[\w$\u0080-\uffff]/;
const CHUNK = 64 * 1024;

/** The hash of some SQL without its comments, its last semicolon, and any white space that does not part two words. */
export function digestOf(text: string, rules: LexicalRules): string {
  const hash = createHash('sha256');
  const special = /\s+|['"`[#]|--|\/\*|\*\//g;
  let kept = '';
  let lastLetter = '';
  let isAfterGap = false;
  const keep = (piece: string): void => {
    if (!piece) return;
    if (kept.length > CHUNK) {
      hash.update(kept);
      kept = '';
    }
    if (isAfterGap && WORD_LETTER.test(lastLetter) && WORD_LETTER.test(piece.charAt(0))) kept += ' ';
    kept += piece;
    lastLetter = piece.slice(-1);
    isAfterGap = false;
  };

  let at = 0;
  for (let match = special.exec(text); match; match = special.exec(text)) {
    const [found] = match;
    keep(text.slice(at, match.index));
    const gapEnd = found.trim() ? endOfComment(text, match.index, rules) : special.lastIndex;
    at = gapEnd ?? (rules.quotes[found] ? endOfQuote(text, match.index, rules) : special.lastIndex);
    if (gapEnd) isAfterGap = true;
    else keep(text.slice(match.index, at));
    special.lastIndex = at;
  }
  keep(text.slice(at));
  return hash.update(kept.replace(/;$/, '')).digest('hex').slice(0, 12);
}
