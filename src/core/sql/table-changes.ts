// What a statement asks of a table and its rows, in the grammars of all dialects at once. Expressions stay as written.
import type { Name } from './cursor.ts';
import { Cursor } from './cursor.ts';
import type { LexicalRules } from './lexical-rules.ts';
import type { Token } from './tokens.ts';
import { nameIn, tokenize } from './tokens.ts';

export interface ColumnDefinition {
  name: Name;
  /** With its character set, if it gives one. */
  type: string;
  collation?: string;
  default?: string;
  isRequired?: boolean;
  /** The database numbers the rows in it, or works it out from other columns. */
  filled?: 'numbered' | 'computed';
}

export type Rule = {
  name?: string;
  /** The rows that are there are not looked at. */
  isUnchecked?: boolean;
} & (
  | { kind: 'not null'; column: string }
  | { kind: 'unique'; keys: string[]; where?: string; nullsAreEqual?: boolean; isPrimary?: boolean }
  | { kind: 'check'; condition: string }
  | { kind: 'foreign key'; columns: string[]; parent: Name; parentColumns: string[] }
);

export type TableChange =
  | { kind: 'add column'; column: ColumnDefinition }
  | { kind: 'change column'; old: Name; column: ColumnDefinition; using?: string }
  | { kind: 'rename column'; old: Name; name: Name }
  | { kind: 'drop column'; old: Name }
  | { kind: 'rule'; rule: Rule }
  | { kind: 'validate'; name: Name }
  | { kind: 'index'; isSpecial: boolean }
  | { kind: 'character set'; name: string }
  | { kind: 'rebuild' };

const STARTS_RULE = 'CONSTRAINT|CHECK|UNIQUE|PRIMARY|FOREIGN';
const ENDS_TYPE = `${STARTS_RULE}|NOT|NULL|DEFAULT|REFERENCES|COLLATE|GENERATED|AS|AUTO_INCREMENT|COMMENT|FIRST|AFTER|USING|ON|INVISIBLE`;

export class ChangeReader {
  constructor(
    private readonly sql: string,
    private readonly rules: LexicalRules,
  ) {}

  /** Of ALTER TABLE, CREATE TABLE and CREATE INDEX; and a constraint by itself. */
  read(): TableChange[] {
    const cursor = new Cursor(tokenize(this.sql, this.rules));
    if (cursor.sees(STARTS_RULE)) return this.readItem(cursor);
    if (cursor.accept('ALTER') && cursor.skip('ONLINE|IGNORE').accept('TABLE')) {
      cursor.skip('IF EXISTS', 'ONLY').name();
      return cursor
        .skip('*', 'NOWAIT')
        .list()
        .flatMap((action) => this.readAction(action));
    }
    if (!cursor.accept('CREATE')) return [];
    if (cursor.skip('OR REPLACE', 'UNLOGGED').accept('TABLE')) {
      cursor.skip('IF NOT EXISTS').name();
      return cursor.accept('(') ? cursor.list().flatMap((item) => this.readItem(item)) : [];
    }
    if (cursor.sees('INDEX') || cursor.sees('FULLTEXT|SPATIAL INDEX'))
      return [{ kind: 'index', isSpecial: !cursor.sees('INDEX') }];
    if (!cursor.accept('UNIQUE INDEX')) return [];
    const name = cursor.skip('CONCURRENTLY', 'IF NOT EXISTS').sees('ON') ? undefined : cursor.name().written.at(-1);
    return [{ kind: 'rule', rule: { ...this.readUnique(cursor), name } }];
  }

  private readAction(action: Cursor): TableChange[] {
    if (action.accept('ADD')) {
      if (action.sees('PARTITION') || action.sees('SYSTEM VERSIONING') || action.sees('PERIOD FOR')) return [];
      action.skip('COLUMN', 'IF NOT EXISTS');
      return (action.accept('(') ? action.list() : [action]).flatMap((item) => this.readItem(item));
    }
    if (action.sees('MODIFY|CHANGE')) {
      const renames = action.word() === 'change';
      const old = renames ? action.skip('COLUMN', 'IF EXISTS').name() : undefined;
      const { column, rules } = this.readColumn(action.skip('COLUMN', 'IF EXISTS'));
      return [{ kind: 'change column', old: old ?? column.name, column }, ...rules];
    }
    if (action.accept('ALTER')) return this.readAlterColumn(action);
    if (action.accept('VALIDATE CONSTRAINT')) return [{ kind: 'validate', name: action.name() }];
    if (action.accept('CONVERT TO'))
      return [{ kind: 'character set', name: action.skip('CHARACTER SET', 'CHARSET').word() }];
    if (action.sees('FORCE|ENGINE|ROW_FORMAT') && !action.sees('FORCE ROW')) return [{ kind: 'rebuild' }];
    if (action.sees('SET TABLESPACE|LOGGED|UNLOGGED') || action.sees('DROP PRIMARY KEY')) return [{ kind: 'rebuild' }];
    if (!action.sees('DROP|RENAME')) return [];
    const verb = action.word();
    if (action.sees('CONSTRAINT|CHECK|FOREIGN|INDEX|KEY|PARTITION|SYSTEM|TO|AS')) return [];
    const old = action.skip('COLUMN', 'IF EXISTS').name();
    if (verb === 'drop') return [{ kind: 'drop column', old }];
    return action.accept('TO') ? [{ kind: 'rename column', old, name: action.name() }] : [];
  }

  private readAlterColumn(action: Cursor): TableChange[] {
    const name = action.skip('COLUMN').name();
    if (action.sees('SET NOT NULL')) return [{ kind: 'rule', rule: { kind: 'not null', column: `${name.written}` } }];
    if (!action.skip('SET DATA').accept('TYPE')) return [];
    const type = this.textOf(action.upTo('COLLATE|USING'));
    const using = action.seek('USING') ? this.textOf(action.upTo()) : undefined;
    return [{ kind: 'change column', old: name, column: { name, type }, using }];
  }

  /** A column, a constraint or an index, as CREATE TABLE lists them. */
  private readItem(item: Cursor): TableChange[] {
    if (item.sees('INDEX|KEY|FULLTEXT|SPATIAL|EXCLUDE') && item.seesLater('(')) {
      // Those words may name a column too, whose type then has a number in its parentheses.
      const [first] = item.copy().group();
      if (!/^\d/.test(first?.text ?? '')) return [{ kind: 'index', isSpecial: item.sees('FULLTEXT|SPATIAL') }];
    }
    if (item.sees('LIKE')) return [];
    if (!item.sees(STARTS_RULE)) {
      const { column, rules } = this.readColumn(item);
      return [{ kind: 'add column', column }, ...rules];
    }
    const isUnchecked = item.seesLater('NOT VALID|ENFORCED');
    const rule = this.readRule(item);
    return rule ? [{ kind: 'rule', rule: { ...rule, isUnchecked } }] : [];
  }

  private readColumn(item: Cursor): { column: ColumnDefinition; rules: TableChange[] } {
    const column: ColumnDefinition = { name: item.name(), type: this.textOf(item.upTo(ENDS_TYPE)) };
    if (/^(?:small|big)?serial\d?$/i.test(column.type)) column.filled = 'numbered';
    const rules: Rule[] = [];
    while (!item.isAtEnd) {
      if (item.accept('DEFAULT')) column.default = item.accept('NULL') ? 'NULL' : this.textOf(item.upTo(ENDS_TYPE));
      else if (item.accept('COLLATE')) column.collation = item.name().written.join('.');
      else if (item.accept('AUTO_INCREMENT|AUTOINCREMENT') || item.accept('AS IDENTITY')) column.filled = 'numbered';
      else if (item.accept('AS')) column.filled = 'computed';
      else if (item.sees(`${STARTS_RULE}|REFERENCES`) || item.sees('NOT NULL'))
        rules.push(...[this.readRule(item, `${column.name.written}`) ?? []].flat());
      else if (item.sees('(')) item.group();
      else if (!item.accept('SET|BY NULL|DEFAULT')) item.word();
    }
    column.isRequired = rules.some(({ kind }) => kind === 'not null');
    // Numbers that the database gives out are neither NULL nor alike.
    const due = rules.filter(({ kind }) => column.filled !== 'numbered' || kind === 'check' || kind === 'foreign key');
    return { column, rules: due.map((rule) => ({ kind: 'rule', rule })) };
  }

  /** `column` is the one in whose definition it stands. */
  private readRule(item: Cursor, column?: string): Rule | undefined {
    const isNamed = item.accept('CONSTRAINT') && !item.skip('IF NOT EXISTS').sees(STARTS_RULE);
    const name = isNamed ? item.name().written.at(-1) : undefined;
    if (item.accept('NOT NULL')) return { kind: 'not null', name, column: column ?? `${item.name().written}` };
    if (item.accept('CHECK')) return { kind: 'check', name, condition: this.textOf(item.group()) };
    const isPrimary = item.accept('PRIMARY KEY');
    if (isPrimary || item.accept('UNIQUE')) {
      if (column)
        return { kind: 'unique', name, keys: [column], isPrimary, nullsAreEqual: item.accept('NULLS NOT DISTINCT') };
      if (item.sees('USING INDEX')) return undefined;
      const own = item.skip('INDEX|KEY', 'IF NOT EXISTS').sees('NULLS|USING') ? undefined : item.name().written.at(-1);
      return { ...this.readUnique(item), name: name ?? own, isPrimary };
    }
    const columns = item.accept('FOREIGN KEY') ? this.itemsOf(item.group()) : column && [column];
    if (!columns || !item.accept('REFERENCES')) return void item.word();
    const parent = item.name();
    return {
      kind: 'foreign key',
      name,
      columns,
      parent,
      parentColumns: item.sees('(') ? this.itemsOf(item.group()) : [],
    };
  }

  private readUnique(cursor: Cursor): Rule & { kind: 'unique' } {
    const nullsAreEqual = cursor.seesLater('NULLS NOT DISTINCT');
    const keys = new Cursor(cursor.group()).list().map((key) => this.readKey(key.upTo('ASC|DESC|NULLS')));
    const where = cursor.seek('WHERE') ? this.textOf(cursor.upTo()) : undefined;
    return { kind: 'unique', keys, where, nullsAreEqual };
  }

  /** Without an operator class, and with the length of a prefix turned into an expression. */
  private readKey(tokens: Token[]): string {
    const [first, open, length] = tokens;
    if (tokens.length === 4 && open?.key === '(' && /^\d+$/.test(length?.text ?? ''))
      return `LEFT(${first?.text}, ${length?.text})`;
    return this.textOf(tokens.length > 1 && nameIn(tokens.at(-1)).endsWith('_ops') ? tokens.slice(0, -1) : tokens);
  }

  private itemsOf(tokens: Token[]): string[] {
    return new Cursor(tokens).list().map((item) => this.textOf(item.upTo()));
  }

  private textOf(tokens: Token[]): string {
    const last = tokens.at(-1);
    return last ? this.sql.slice(tokens[0]?.start, last.start + last.text.length) : '';
  }
}
