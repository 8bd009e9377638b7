import { Cursor, type Name } from './cursor.ts';
import { describe } from './describe.ts';
import { type Description, mayRunCode, runsNoCode } from './description.ts';
import type { Effect } from './effect.ts';
import { type Piece, piecesOf } from './lexer.ts';
import type { LexicalRules } from './lexical-rules.ts';
import { readEffects } from './read-effects.ts';
import { hasPhrase, nameIn, phraseAt, type Token, tokenize } from './tokens.ts';

type StatementKind = Description['kind'];

/** `maybe`: only through the triggers and functions that it may call. */
export type SessionState = 'no' | 'maybe' | 'yes';

/** `other` ends a transaction in some way that we do not stand in for. */
export type Control = 'begin' | 'commit' | 'rollback' | 'other';

/** What a dialect knows of statements beyond their grammar. */
export interface StatementRules {
  /** It fails inside a transaction, or ends it. */
  refusesTransaction(statement: Statement): boolean;
  /** It leaves something behind that only a new client is free of. */
  changesSession(statement: Statement): boolean;
}

const VERBS: [StatementKind, string][] = [
  ['create', 'CREATE'],
  ['alter', 'ALTER|COMMENT'],
  ['drop', 'DROP'],
  ['rename', 'RENAME'],
  ['grant', 'GRANT|REVOKE'],
  ['rows', 'INSERT|REPLACE|UPDATE|DELETE|MERGE|TRUNCATE|COPY'],
  ['query', 'SELECT|WITH|VALUES|SHOW|('],
  ['transaction', 'SAVEPOINT|RELEASE|ROLLBACK'],
  ['session', 'SET|RESET|USE|PRAGMA|DISCARD'],
];
const KIND_OF_VERB = new Map(VERBS.flatMap(([kind, verbs]) => verbs.split('|').map((verb) => [verb, kind])));
const CHANGES_SCHEMA: StatementKind[] = ['create', 'alter', 'drop', 'rename', 'grant'];

/** One statement. Outside `sql/` and a dialect's syntax, the core asks only what it `does` and the facts below. */
export class Statement {
  readonly kind: StatementKind;
  /** Present if it opens or ends a transaction. */
  readonly control?: Control;
  /** The client's own commands in it, such as `\gexec`, `.read` or `source`. */
  readonly commands: string[] = [];
  readonly tokens: Token[];
  private knownEffects?: Effect[];
  private description?: Description;

  /** `start` is where it stands in its section. */
  constructor(
    readonly code: string,
    private readonly rules: LexicalRules & StatementRules,
    readonly start = 0,
    isCommand = false,
  ) {
    this.tokens = tokenize(code, rules);
    if (isCommand && code[0] !== '\\') this.commands.push(/^\S*/.exec(code.toLowerCase())?.[0] ?? '');
    if (code.includes('\\'))
      for (const [at, { key }] of this.tokens.entries())
        if (key === '\\') this.commands.push(`\\${this.tokens[at + 1]?.text ?? ''}`);
    this.control = this.readControl();
    this.kind = isCommand ? 'client' : this.readKind();
  }

  get does(): Description {
    this.description ??= describe(this);
    return this.description;
  }

  get effects(): Effect[] {
    this.knownEffects ??= readEffects(this.code, this.tokens);
    return this.knownEffects;
  }

  get fitsTransaction(): boolean {
    return !this.rules.refusesTransaction(this);
  }

  get changesSchema(): boolean {
    return CHANGES_SCHEMA.includes(this.kind);
  }

  get leavesSessionState(): SessionState {
    if (this.kind === 'client' || this.rules.changesSession(this) || this.isAboutTemporary()) return 'yes';
    if (this.kind === 'create' && this.has('SELECT'))
      return this.effects[0]?.type === 'table' || this.has('MATERIALIZED VIEW') ? 'maybe' : 'no';
    // A default, a check or a conversion may call a function for each row.
    if (this.startsWith('ALTER TABLE')) return runsNoCode(this.does) ? 'no' : 'maybe';
    if (this.changesSchema) return 'no';
    return this.kind === 'session' || (this.kind === 'opaque' && !this.startsWith('ANALYZE|REFRESH')) ? 'yes' : 'maybe';
  }

  /** A SELECT that neither writes, nor locks, nor stores its result. */
  get onlyReads(): boolean {
    return this.startsWith('SELECT|WITH') && !this.has('INSERT|UPDATE|DELETE|MERGE|INTO');
  }

  /** It takes something away, and other things may go along. */
  get isDestructive(): boolean {
    return 'removes' in this.does && this.does.removes;
  }

  get mayDoAnything(): boolean {
    return mayRunCode(this.does);
  }

  /** All its words and quoted names, in lower case. */
  get names(): string[] {
    return this.tokens.map(nameIn).filter(Boolean);
  }

  /** The tables that it reads, writes or refers to, in a body too. */
  get tablesUsed(): Name[] {
    return this.tokens.flatMap((_, at) => {
      const introduces = phraseAt(this.tokens, at, 'REFERENCES|FROM|JOIN|INTO|UPDATE');
      return introduces && !phraseAt(this.tokens, at - 1, 'ON UPDATE') ? new Cursor(this.tokens, at + 1).name() : [];
    });
  }

  /** A phrase is such as `CREATE|DROP INDEX`, here and in the next method. Quoted text matches none. */
  startsWith(phrase: string): boolean {
    return phraseAt(this.tokens, 0, phrase);
  }

  has(phrase: string): boolean {
    return hasPhrase(this.tokens, phrase);
  }

  private readControl(): Control | undefined {
    if (this.startsWith('BEGIN')) return this.startsWith('BEGIN NOT ATOMIC') ? undefined : 'begin';
    if (this.startsWith('START TRANSACTION')) return 'begin';
    if (this.startsWith('XA') || this.startsWith('PREPARE TRANSACTION')) return 'other';
    if (!this.startsWith('COMMIT|END|ROLLBACK|ABORT') || this.has('TO')) return undefined;
    const isPlain = this.tokens.length === (phraseAt(this.tokens, 1, 'WORK|TRANSACTION') ? 2 : 1);
    if (!isPlain) return 'other';
    return this.startsWith('COMMIT|END') ? 'commit' : 'rollback';
  }

  private readKind(): StatementKind {
    if (this.control) return 'transaction';
    if (this.startsWith('WITH') && this.effects.length > 0) return 'rows';
    if (this.startsWith('ALTER') && this.has('RENAME') && this.effects.every(({ action }) => action === 'rename'))
      return 'rename';
    return KIND_OF_VERB.get(this.tokens[0]?.key ?? '') ?? 'opaque';
  }

  private isAboutTemporary(): boolean {
    const isTemporarySchema = (token: Token, at: number): boolean =>
      token.key === '.' && /^(?:pg_)?temp$/.test(nameIn(this.tokens[at - 1]));
    return (
      this.has('TEMP|TEMPORARY TABLE|VIEW|TRIGGER|SEQUENCE|RECURSIVE') ||
      (/temp/i.test(this.code) && this.tokens.some(isTemporarySchema))
    );
  }
}

/** One statement, or some that are sent together. */
export interface Group {
  statements: Statement[];
  text: string;
}

/** Known from its first word to control no transaction and no session, and to hold no command for the client. */
export function isOrdinary({ kind, code }: Piece): boolean {
  return kind === 'sql' && ORDINARY.test(code) && !code.includes('\\');
}

const ORDINARY = /^(?:CREATE|ALTER|DROP|RENAME|COMMENT|GRANT|REVOKE|INSERT|UPDATE|DELETE|SELECT|WITH|DO)\b/i;

/** Every statement and client command of some SQL, with the piece of text that it is. */
export function* statementsOf(text: string, rules: LexicalRules & StatementRules): Generator<[Statement, Piece]> {
  for (const piece of piecesOf(text, rules))
    yield [new Statement(piece.code, rules, piece.start, piece.kind === 'command'), piece];
}
