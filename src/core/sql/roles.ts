// The roles that some SQL gives rights to, in a body too.
import type { LexicalRules } from './lexical-rules.ts';
import { phraseAt, type Token, tokenize } from './tokens.ts';

const NO_ROLE = 'PUBLIC|CURRENT_USER|CURRENT_ROLE|SESSION_USER';

/** Each as it is written, which is SQL. */
export function rolesNamedIn(text: string, rules: LexicalRules): string[] {
  if (!/\b(?:GRANT|REVOKE|POLICY|OWNER|AUTHORIZATION)\b/i.test(text)) return [];
  const tokens = tokenize(text, rules);
  const roles = new Set<string>();
  /** The word after which the statement that we are in names its roles. */
  let lead: string | undefined;
  for (const [at, { key, depth }] of tokens.entries()) {
    if (key === ';' || key === 'RENAME') lead = undefined;
    else if (key === 'REVOKE') lead = 'FROM';
    else if (key === 'GRANT' || phraseAt(tokens, at, 'CREATE|ALTER POLICY')) lead ??= 'TO';
    const isOwner = phraseAt(tokens, at - 1, 'OWNER TO') || key === 'AUTHORIZATION';
    if ((key === lead && depth === 0) || isOwner) for (const role of listAt(tokens, at + 1)) roles.add(role);
  }
  return [...roles];
}

function listAt(tokens: Token[], start: number): string[] {
  const at = phraseAt(tokens, start, 'GROUP') ? start + 1 : start;
  const length = phraseAt(tokens, at + 1, '@') ? 3 : 1;
  const words = tokens.slice(at, at + length);
  if (!words[0] || words[0].kind === 'symbol') return [];
  const own = phraseAt(tokens, at, NO_ROLE) ? [] : [words.map((word) => word.text).join('')];
  return phraseAt(tokens, at + length, ',') ? [...own, ...listAt(tokens, at + length + 1)] : own;
}
