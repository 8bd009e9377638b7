// Columns, constraints and indexes, in the grammars of all dialects at once. Expressions stay as written.
import { Cursor, type Name } from './cursor.ts';
import { type Effect, UNNAMED } from './effect.ts';
import { nameIn, type Token } from './tokens.ts';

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

/** What a statement asks of a table and its rows. */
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

/** What some SQL does to named objects, and what that asks of the table. */
export interface TableWork {
  effects: Effect[];
  changes: TableChange[];
}

const STARTS_RULE = 'CONSTRAINT|CHECK|UNIQUE|PRIMARY|FOREIGN';
const ENDS_TYPE = `${STARTS_RULE}|NOT|NULL|DEFAULT|REFERENCES|COLLATE|GENERATED|AS|AUTO_INCREMENT|COMMENT|FIRST|AFTER|USING|ON|INVISIBLE`;

const created = (type: string, object: Name): Effect => ({ action: 'create', type, object });

export class TablePartReader {
  /** The tokens that it is given are those of `sql`. */
  constructor(private readonly sql: string) {}

  /** A column, a constraint or an index, as CREATE TABLE lists them and ALTER TABLE adds them. */
  readItem(item: Cursor): TableWork {
    if (item.sees('LIKE')) return { effects: [], changes: [] };
    if (startsIndex(item)) return readIndex(item);
    if (item.sees(STARTS_RULE)) return this.readConstraint(item);
    return this.readNewColumn(item);
  }

  readNewColumn(item: Cursor): TableWork {
    const { column, rules } = this.readColumn(item);
    return { effects: [created('column', column.name)], changes: [{ kind: 'add column', column }, ...rules] };
  }

  private readConstraint(item: Cursor): TableWork {
    const effect = effectOfConstraint(item.copy());
    const isUnchecked = item.seesLater('NOT VALID|ENFORCED');
    const rule = this.readRule(item);
    return { effects: [effect], changes: rule ? [{ kind: 'rule', rule: { ...rule, isUnchecked } }] : [] };
  }

  readColumn(item: Cursor): { column: ColumnDefinition; rules: TableChange[] } {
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

  readUnique(cursor: Cursor): Rule & { kind: 'unique' } {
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

  textOf(tokens: Token[]): string {
    const last = tokens.at(-1);
    return last ? this.sql.slice(tokens[0]?.start, last.start + last.text.length) : '';
  }
}

/** The words that start an index may name a column too, whose type then has no parentheses, or a number in them. */
function startsIndex(item: Cursor): boolean {
  if (!item.sees('INDEX|KEY|FULLTEXT|SPATIAL|EXCLUDE') || !item.seesLater('(')) return false;
  const [first] = item.copy().group();
  return !/^\d/.test(first?.text ?? '');
}

function readIndex(item: Cursor): TableWork {
  const changes: TableChange[] = [{ kind: 'index', isSpecial: item.sees('FULLTEXT|SPATIAL') }];
  if (item.sees('EXCLUDE')) return { effects: [created('constraint', UNNAMED)], changes };
  return { effects: [created('index', item.skip('FULLTEXT|SPATIAL|INDEX|KEY', 'IF NOT EXISTS').name())], changes };
}

function effectOfConstraint(item: Cursor): Effect {
  if (item.accept('UNIQUE INDEX|KEY')) return created('index', item.skip('IF NOT EXISTS').name());
  const name = item.skip('CONSTRAINT', 'IF NOT EXISTS').sees(`${STARTS_RULE}|EXCLUDE`) ? UNNAMED : item.name();
  return { ...created('constraint', name), detail: kindOfConstraint(item) };
}

function kindOfConstraint(item: Cursor): Effect['detail'] {
  if (item.seesLater('NOT VALID')) return 'not valid';
  if (item.sees('CHECK')) return 'check';
  if (item.sees('FOREIGN')) return 'foreign key';
  if (!item.accept('UNIQUE') && !item.accept('PRIMARY KEY')) return undefined;
  return item.sees('USING INDEX') ? 'using index' : 'unique';
}
