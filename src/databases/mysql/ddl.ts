import type { DdlWriter } from '../../catalog/driver.ts';
import type { Catalog, Change, SchemaObject } from '../../catalog/model.ts';
import { objectsOf } from '../../catalog/model.ts';
import type { Session } from '../../client/session.ts';
import { Cursor } from '../../sql/cursor.ts';
import type { Statement } from '../../sql/statement.ts';
import { statementsOf } from '../../sql/statement.ts';
import type { Token } from '../../sql/tokens.ts';
import { phraseAt } from '../../sql/tokens.ts';
import { syntax } from './syntax.ts';

const { identifier } = syntax;

/** A routine or trigger is shown with the quotes of the mode that it was made in. */
const DEFINER = / DEFINER=(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")(?:@(?:`[^`]*`|"[^"]*"))?/;
/** The modes in which the same text means something else. */
const CHANGES_PARSING = /ANSI_QUOTES|PIPES_AS_CONCAT|NO_BACKSLASH_ESCAPES|ORACLE/;

const keyword = ({ kind, notes }: SchemaObject): string => notes.keyword ?? kind.toUpperCase();

/** Notes as `sql` the statement that creates each object, or its line of the table's. */
export async function define(session: Session, catalog: Catalog): Promise<void> {
  const wholes = objectsOf(catalog, 'sequence', 'table', 'view', 'routine', 'trigger', 'event');
  const read = (sql: string): Promise<string> => session.query(sql, 'read the schema');
  // The session's mode would change the quotes, and leave out a table's options.
  await read("SET @gomisql_mode = @@sql_mode, sql_mode = '', sql_quote_show_create = 1;\n");
  const texts = await Promise.all(
    wholes.map((object) => read(`SHOW CREATE ${keyword(object)} ${identifier(object.name)};\n`)),
  );
  await read('SET sql_mode = @gomisql_mode;\n');
  const lines = new Map<string | undefined, string[]>();
  for (const [at, object] of wholes.entries()) {
    const statement = /\t(CREATE .*?)(?:(?:\t\w+){2,3}(?:\t[\d :.-]+)?)?$/s.exec(texts[at] ?? '')?.[1] ?? '';
    object.notes.sql = statement
      .replace(DEFINER, '')
      .replace(/^(CREATE EVENT .*? EVERY \S+ \w+) STARTS '[^']*'/, (whole, head) =>
        object.notes.starts ? whole : head,
      )
      .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m, '$1')
      .replaceAll(`${identifier(session.info.database)}.\``, '`');
    if (object.kind === 'table') lines.set(object.name, object.notes.sql.split(/,?\n */));
  }
  for (const part of objectsOf(catalog, 'column', 'index', 'constraint')) {
    const start =
      part.name === 'PRIMARY'
        ? 'PRIMARY KEY'
        : `${{ index: 'KEY ', constraint: 'CONSTRAINT ' }[part.kind as string] ?? ''}${identifier(part.name)}`;
    const line = lines
      .get(part.table)
      ?.find((each) => each.replace(/^(?:UNIQUE|FULLTEXT|SPATIAL) /, '').startsWith(start));
    if (line) part.notes.sql = line;
  }
}

function undo({ object, before, after }: Change): string | undefined {
  if (!before) return drop(object);
  if (!before.notes.sql || object.kind === 'table') return undefined;
  if (object.kind === 'column') return after && `${alter(object)} MODIFY COLUMN ${before.notes.sql};`;
  return (after ? `${drop(after)}\n` : '') + create(before);
}

const alter = ({ table = '' }: SchemaObject): string => `ALTER TABLE ${identifier(table)}`;

function drop(object: SchemaObject): string {
  const what = `DROP ${object.traits.references ? 'FOREIGN KEY' : keyword(object)} ${identifier(object.name)};`;
  return object.table && object.kind !== 'trigger' ? `${alter(object)} ${what}` : what;
}

export function create(object: SchemaObject): string {
  const { sql = '', mode = '' } = object.notes;
  if (object.kind === 'index' || object.kind === 'constraint') return `${alter(object)} ADD ${sql};`;
  if (!/routine|trigger|event/.test(object.kind)) return `${sql};`;
  if (!CHANGES_PARSING.test(mode)) return withDelimiter(sql);
  return `SET @mode = @@sql_mode, sql_mode = ${syntax.literal(mode)};\n${withDelimiter(sql)}\nSET sql_mode = @mode;`;
}

function withDelimiter(statement: string): string {
  let delimiter = '//';
  while (statement.includes(delimiter)) delimiter += '/';
  return `DELIMITER ${delimiter}\n${statement}\n${delimiter}\nDELIMITER ;`;
}

/** A server finds the end of a routine by itself, while the client must be told. */
function delimit(text: string): string {
  if (/^\s*DELIMITER\s/im.test(text)) return text;
  let result = '';
  let copied = 0;
  let open: { start: number; depth: number; countsIfs: boolean } | undefined;
  for (const [statement, { start, bodyEnd, end }] of statementsOf(text, syntax)) {
    if (!open && !mayHaveBody(statement)) continue;
    open ??= { start, depth: 0, countsIfs: statement.has('EACH ROW IF') };
    open.depth += (open.countsIfs ? ifsOpened : blocksOpened)(statement.tokens);
    if (open.depth > 0) continue;
    if (open.start < start) {
      result += `${text.slice(copied, open.start).replace(/(?<=\S) *$/, '\n')}${withDelimiter(text.slice(open.start, bodyEnd))}\n`;
      copied = end;
    }
    open = undefined;
  }
  return result + text.slice(copied);
}

function mayHaveBody(statement: Statement): boolean {
  if (!statement.startsWith('CREATE|ALTER')) return statement.startsWith('BEGIN NOT ATOMIC');
  return /^(?:procedure|function|trigger|event)$/.test(statement.effects[0]?.type ?? '');
}

/** These two count what the tokens open, less what they close. */
function blocksOpened(tokens: Token[]): number {
  const count = (phrase: string): number =>
    tokens.filter((_, at) => phraseAt(tokens, at, phrase) && !phraseAt(tokens, at - 1, '.|@')).length;
  const closed = count('END') - count('END IF|LOOP|WHILE|REPEAT|FOR');
  return count('BEGIN|CASE') - count('END CASE') - closed;
}

function ifsOpened(tokens: Token[]): number {
  const opens = (at: number): boolean =>
    (at === 0 || phraseAt(tokens, at - 1, 'ROW|THEN|ELSE')) && new Cursor(tokens, at).seesLater('THEN');
  const opened = tokens.filter(({ key }, at) => key === 'IF' && opens(at));
  return opened.length - tokens.filter((_, at) => phraseAt(tokens, at, 'END IF')).length;
}

export const ddl: DdlWriter = {
  define,
  undo,
  dropTables: (names) => `SET FOREIGN_KEY_CHECKS = 0;\nDROP TABLE ${names.join(', ')};`,
  delimit,
};
