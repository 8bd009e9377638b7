// Whether SQL names another database of the server, where a qualified name can reach one.

import escapeRegExp from 'escape-string-regexp';
import type { Statement } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import type { Token } from '../../core/sql/tokens.ts';
import { hasPhrase, nameIn, phraseAt, tokenize } from '../../core/sql/tokens.ts';

const BEFORE_OBJECT =
  'FROM|INTO|JOIN|STRAIGHT_JOIN|TABLE|TABLES|UPDATE|VIEW|EXISTS|TO|TRUNCATE|CALL|TRIGGER|PROCEDURE|FUNCTION|EVENT|' +
  'SEQUENCE|IGNORE|INSERT|REPLACE|DELETE|USING|REFERENCES|LIKE|RENAME|HANDLER|LOW_PRIORITY|QUICK|FOR';
const BEFORE_VALUES = 'SELECT|SET|WHERE|BY|HAVING|VALUES|RETURNING';
/** A qualified name, or a statement. */
const READS_LIKE_SQL =
  /^[\w$`]+\.[\w$`]+$|^\s*(?:ALTER|CALL|CREATE|DELETE|DROP|INSERT|RENAME|REPLACE|TRUNCATE|UPDATE)\s/i;

export class Neighbours {
  private readonly names: Set<string>;
  private readonly pattern?: RegExp;

  constructor(
    neighbours: string[],
    private readonly syntax: Syntax,
  ) {
    this.names = new Set(neighbours.map((name) => name.toLowerCase()));
    if (neighbours.length > 0)
      this.pattern = new RegExp(`(?:${neighbours.map(escapeRegExp).join('|')})\\s*[.'"\`/]`, 'i');
  }

  /** A quick look, which misses none. */
  mayBeIn(text: string): boolean {
    return !!this.pattern?.test(text);
  }

  /** A string is data, unless the section `buildsStatements`, or it is handed to a procedure and reads like SQL. */
  areNamedBy(statement: Statement, buildsStatements: boolean): boolean {
    const calls = statement.has('CALL');
    const isIn = ({ text }: Token): boolean => {
      if (!this.syntax.strings.includes(text.charAt(0)) || !this.mayBeIn(text)) return false;
      const sql = text
        .slice(1, -1)
        .replace(/\\[nrt]/g, ' ')
        .replace(/\\(.)|(['"])\2/gs, '$1$2');
      if (!buildsStatements && !(calls && READS_LIKE_SQL.test(sql))) return false;
      const inside = tokenize(sql.replace(/\.\s+(?=\p{Lu}\p{Ll})/gu, ' '), this.syntax);
      // A statement may be put together from pieces, of which one is the name.
      return (inside.length === 1 && this.names.has(nameIn(inside[0]))) || areIn(inside);
    };
    const areIn = (tokens: Token[]): boolean => tokens.some((token, at) => this.isQualifier(tokens, at) || isIn(token));
    return areIn(statement.tokens);
  }

  /** A table may have the same name. It is taken for one where the statement uses such a table, and no object stands. */
  private isQualifier(tokens: Token[], at: number): boolean {
    const name = tokens[at + 1]?.key === '.' && nameIn(tokens[at]);
    if (!name || !this.names.has(name) || phraseAt(tokens, at - 1, '.|@')) return false;
    if (phraseAt(tokens, at + 3, '(|.')) return true;
    const isRow = /^(?:old|new)$/.test(name) && hasPhrase(tokens, 'TRIGGER');
    const isTable = isRow || tokens.some((token, other) => nameIn(token) === name && tokens[other + 1]?.key !== '.');
    return !isTable || (tokens[at + 2]?.key !== '*' && standsForObject(tokens, at));
  }
}

function standsForObject(tokens: Token[], at: number): boolean {
  if (phraseAt(tokens, at - 1, 'ON')) return !hasPhrase(tokens, 'JOIN|STRAIGHT_JOIN');
  const opensClause = ({ depth }: Token, place: number): boolean =>
    place < at && depth === tokens[at]?.depth && phraseAt(tokens, place, `${BEFORE_OBJECT}|${BEFORE_VALUES}`);
  const inParentheses = phraseAt(tokens, at - 1, '(') && phraseAt(tokens, at - 2, 'FROM|JOIN|UPDATE');
  const opening = tokens.findLastIndex((token, place) => place < at && token.depth < (tokens[at]?.depth ?? 0));
  if (phraseAt(tokens, opening - 1, 'EXTRACT|TRIM|SUBSTRING|SUBSTR|CONVERT')) return false;
  const clause = phraseAt(tokens, at - 1, ',') ? tokens.findLastIndex(opensClause) : at - 1;
  return (
    inParentheses ||
    (clause > opening && phraseAt(tokens, clause, BEFORE_OBJECT) && !phraseAt(tokens, clause - 1, 'KEY UPDATE'))
  );
}
