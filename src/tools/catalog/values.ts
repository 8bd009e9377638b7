import { randomUUID } from 'node:crypto';
import type { ClientVariant } from '../../core/client/driver.ts';
import type { ClientError } from '../../core/client/framing.ts';
import type { ServerInfo } from '../../core/client/server-info.ts';
import type { Session } from '../../core/client/session.ts';
import { GomisqlError } from '../../core/errors.ts';
import type { Statement } from '../../core/sql/statement.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { tokenize } from '../../core/sql/tokens.ts';
import { MORE_MEMORY } from '../../core/system/heap.ts';
import type { Catalog, KindQuery, SchemaObject } from './model.ts';

/** `exact` is a number that may have more digits than JavaScript's, so it comes as a string. */
export type Kind = 'number' | 'exact' | 'boolean' | 'bytes' | 'text' | 'any';

/** What a column holds. */
export interface Shape {
  kind: Kind;
  labels?: string[];
  list?: boolean;
  /** Its type says so, whatever the column does. */
  required?: boolean;
  defaulted?: boolean;
}

export interface Table {
  columns: { name: string; kind: Kind }[];
  rows: unknown[][];
}

export interface Query {
  /** Without its semicolon. */
  sql: string;
  statement: Statement;
}

/** One for each statement that ran. After an error there is none. */
export interface Answer {
  table?: Table;
  error?: ClientError;
}

/** A column that is `required` is never NULL. */
export interface Description {
  /** Empty if it gives no rows, or if nothing tells. */
  columns?: (Shape & { name: string })[];
  error?: ClientError;
}

/** Lends another connection to the same database, whose client is started in another way. */
export type Borrow = (variant: ClientVariant, work: (session: Session) => Promise<string>) => Promise<string>;

/** All that differs between databases when values go to and from an application. */
export interface Values {
  shapeOf(column: SchemaObject, catalog: Catalog): Shape;
  /** Where the catalog lacks them. */
  viewColumns?: KindQuery;
  /** An expression for the schema that names without one are in. */
  currentSchema: string;
  bytes(hex: string): string;
  /** What to insert so that the column gets its default. */
  defaultOf(column: SchemaObject): string;
  /** Where there is no RETURNING: an expression for the number that the last insert generated. */
  generatedKey?(info: ServerInfo): string | undefined;
  /** Runs a statement, and this SELECT without its WHERE if it changes no row. `rows` is its table and its WHERE. */
  unlessChanged(statement: string, select: string, rows: string): string;
  /** The client as it must be started for `fetch`. */
  client?: ClientVariant;
  fetch(session: Session, queries: Query[], limits: Limits, borrow: Borrow): Promise<Answer[]>;
  /** Has the database read a statement without running it. */
  describe(session: Session, query: Query, catalog: Catalog, borrow: Borrow): Promise<Description>;
  /** Where the database tells it: what `$1`, `$2` and so on must be. Empty if it cannot tell. */
  parameters?(session: Session, sql: string, catalog: Catalog): Promise<Shape[]>;
}

export interface Limits {
  /** The bytes of memory that a result may take. */
  room: number;
  timeout?: number;
}

export async function fetchEach(
  session: Session,
  queries: Query[],
  limits: Limits,
  marks: Marks,
  read: (output: string, query: Query) => Promise<Table | undefined>,
): Promise<Answer[]> {
  const answers: Answer[] = [];
  for (const query of queries) {
    const { error, text } = await ask(session, `${query.sql}\n;\n`, limits, marks);
    if (error) return [...answers, { error }];
    answers.push({ table: await read(text, query) });
  }
  return answers;
}

/** What a client prints for each row, and for each value. */
type Marks = [row: string, value: string];

/** About what each takes on its way to an object or to the output. A mark may be escaped, or opens a list or an item. */
const BYTES = { row: 800, value: 150, character: 12, mark: 80 };
const IS_MARK = Array.from({ length: 160 }, (_, code) => /[\p{Cc},[{"'&\\]/u.test(String.fromCharCode(code)));
/** Half of the longest string that Node can hold. */
const MOST_CHARACTERS = 256_000_000;

/** The limit is kept before any row is read, since running out of memory cannot be caught. */
export async function ask(
  session: Session,
  script: string,
  { room, timeout }: Limits,
  [row, value]: Marks,
): Promise<{ error?: ClientError; text: string }> {
  const keep = Math.min(Math.floor(room / BYTES.character), MOST_CHARACTERS);
  const { error, output } = await session.send(script, { keep, timeout, mustFit: true });
  const { text, truncated } = output;
  let bytes = text.length * BYTES.character + count(text, row) * BYTES.row + count(text, value) * BYTES.value;
  for (let at = 0; at < text.length && !truncated; at++) if (IS_MARK[text.charCodeAt(at)]) bytes += BYTES.mark;
  if (!truncated && bytes <= room) return { error, text };
  const message = `its result is too large for Node's heap of ${Math.round(room / 2 ** 20)} MB`;
  return { error: { kind: 'other', message, hint: `ask for less, or ${MORE_MEMORY}` }, text: '' };
}

function count(text: string, mark: string): number {
  let found = 0;
  for (let at = text.indexOf(mark); at !== -1; at = text.indexOf(mark, at + 1)) found++;
  return found;
}

const DEEPEST_JSON = 1000;

/** Nothing could print a deeper value. */
export function readJson(text: string): unknown {
  let [depth, isInString] = [0, false];
  for (let at = 0; at < text.length && text.length > DEEPEST_JSON; at++) {
    const letter = text.charAt(at);
    if (letter === '\\') at++;
    else if (letter === '"') isInString = !isInString;
    else if (!isInString) depth += Number('[{'.includes(letter)) - Number(']}'.includes(letter));
    if (depth > DEEPEST_JSON)
      throw new GomisqlError('failed', `a JSON value is more than ${DEEPEST_JSON} levels deep; nothing was committed`, {
        hint: 'cast it to text',
      });
  }
  return JSON.parse(text);
}

/** A SELECT that has the same columns as a statement, and changes nothing. */
export function asSelect({ sql, statement }: Query, syntax: Syntax): string | undefined {
  if (statement.startsWith('SELECT|WITH|(')) return sql;
  const returning = tokenize(sql, syntax).find(({ key }) => key === 'RETURNING');
  const table = statement.effects[0]?.object.written.join('.');
  return table && returning && `SELECT ${sql.slice(returning.start + returning.text.length)}\nFROM ${table}`;
}

/** NaN and the infinities stay text, for JSON has no such numbers. */
export function toNumber(text: string): number | string {
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

/** Texts to print between fields, between rows and for NULL. No value can hold what it could not guess. */
export function newSeparators(): [field: string, record: string, nothing: string] {
  const next = (): string => `~${randomUUID().slice(-12)}`;
  return [next(), next(), next()];
}
