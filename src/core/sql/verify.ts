// A Verify that is only SELECTs has one part for each. This reads what a part looks at.
import { Cursor } from './cursor.ts';
import type { LexicalRules } from './lexical-rules.ts';
import { wordsOf } from './mentions.ts';
import { asPartOfVerify } from './row-security.ts';
import type { Syntax } from './syntax.ts';
import { hasPhrase, nameIn, phraseAt, type Token, tokenize } from './tokens.ts';

interface Reading {
  names: string[];
  tables: string[];
  requiresRow: boolean;
  asksByName: boolean;
}

const CATALOG = /^(?:pg_|sqlite_|pragma_|information_schema\.)/;

export class VerifyPart {
  private known?: Reading;

  /** `at` is where it stands in its section. */
  constructor(
    readonly sql: string,
    readonly at: number,
    private readonly rules: Syntax,
  ) {}

  /** What to send for it alone, without its end. */
  get script(): string {
    return asPartOfVerify(this.sql, this.rules);
  }

  /** The words that may name its objects, in lower case. Comments and a catalog's own columns are not among them. */
  get names(): string[] {
    return this.reading.names;
  }

  /** The tables that it selects from, other than catalogs. */
  get tables(): string[] {
    return this.reading.tables;
  }

  /** It is known to fail unless some row is there. False for any form that we cannot be sure of. */
  get requiresRow(): boolean {
    return this.reading.requiresRow;
  }

  /** It only asks whether the things that it names are there, so a change to any other thing leaves its verdict. */
  get asksByName(): boolean {
    return this.reading.asksByName;
  }

  /** `object` is the words of a name, joined by dots. */
  looksAt(object: string): boolean {
    return object.split('.').every((word) => this.names.includes(word));
  }

  /** Most runs never ask, so nothing is read before one does. */
  private get reading(): Reading {
    this.known ??= read(tokenize(this.sql, this.rules), this.rules);
    return this.known;
  }
}

function sourcesIn(tokens: Token[]): string[] {
  return tokens.flatMap((_, at) => (phraseAt(tokens, at, 'FROM|JOIN') ? sourcesAt(tokens, at + 1) : []));
}

/** The tables that a query selects from, other than catalogs. */
export function tablesIn(tokens: Token[], { catalogs }: LexicalRules, sources = sourcesIn(tokens)): string[] {
  return sources
    .filter((source) => !CATALOG.test(source) && !catalogs?.test(source))
    .map((source) => source.replace(/^.*\./s, ''));
}

function read(tokens: Token[], rules: LexicalRules): Reading {
  const sources = sourcesIn(tokens);
  const tables = tablesIn(tokens, rules, sources);
  // A catalog is asked for an object by a string, or on MySQL by what looks like a quoted name.
  const isLookup = looksUpName(tokens);
  const asksOnlyCatalogs = isLookup || (sources.length > 0 && tables.length === 0);
  const naming = tokens.filter(({ kind, text }) => text !== "'#FAIL'" && (kind !== 'word' || !asksOnlyCatalogs));
  const names = [...new Set(naming.flatMap(({ text }) => wordsOf(text)))];
  const needsRow = isLookup || requiresRow(tokens);
  const asksByName = (asksOnlyCatalogs && needsRow && !hasPhrase(tokens, 'SQL')) || selectsNoRow(tokens);
  return { names, tables, requiresRow: needsRow, asksByName };
}

function sourcesAt(tokens: Token[], at: number): string[] {
  const items = new Cursor(tokens, at).list('WHERE|GROUP|HAVING|ORDER|LIMIT|UNION|JOIN|FROM');
  return items.flatMap((item) => {
    const { name, qualifier } = item.name();
    if (!name || name === 'dual') return [];
    return qualifier ? `${qualifier}.${name}` : name;
  });
}

/** The form `SELECT '#FAIL' WHERE to_regclass(...) IS NULL`. */
function looksUpName(tokens: Token[]): boolean {
  const opens = tokens[1]?.text === "'#FAIL'" && phraseAt(tokens, 2, 'WHERE TO_REGCLASS|TO_REGTYPE|TO_REGPROCEDURE (');
  return (
    opens && phraseAt(tokens, tokens.length - 3, ') IS NULL') && tokens.slice(5, -3).every(({ depth }) => depth > 0)
  );
}

/** The form `SELECT a, b FROM t WHERE 1=0`. */
function selectsNoRow(tokens: Token[]): boolean {
  const end = tokens.length - 4;
  const isPlain = ({ kind, key }: Token): boolean => kind === 'word' || kind === 'name' || key === ',' || key === '.';
  return phraseAt(tokens, end, 'WHERE 1 = 0') && tokens.slice(0, end).every(isPlain);
}

/** The form `SELECT '#FAIL' WHERE NOT EXISTS (SELECT ... FROM ...)`, with nothing inside that could turn it around. */
function requiresRow(tokens: Token[]): boolean {
  const open = tokens.findIndex(({ key }) => key === '(');
  const head = tokens.slice(0, open).map((token) => nameIn(token) || token.text);
  if (!/^select '#FAIL' (?:from dual )?where not exists$/.test(head.join(' '))) return false;
  const inside = tokens.slice(open + 1, -1);
  const turnsAround = hasPhrase(inside, 'NOT|NULL|EXISTS|HAVING|EXCEPT|COUNT') || hasPhrase(inside.slice(1), 'SELECT');
  return inside.every(({ depth }) => depth > 0) && hasPhrase(inside, 'FROM') && !turnsAround;
}
