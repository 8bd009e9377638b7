import type { Session } from '../../client/session.ts';
import { wordsOf } from '../../migration/reach.ts';
import { mysqlSyntax as syntax } from '../../migration/syntax/mysql.ts';
import { type Catalog, type Change, columnsByTable, objectsOf, type SchemaObject } from '../catalog.ts';
import { mentions } from '../names.ts';
import { withDelimiter } from './delimit.ts';

const { identifier } = syntax;

/** A routine or trigger is shown with the quotes of the mode that it was made in. */
const DEFINER = / DEFINER=(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")(?:@(?:`[^`]*`|"[^"]*"))?/;
/** The modes in which the same text means something else. */
const CHANGES_PARSING = /ANSI_QUOTES|PIPES_AS_CONCAT|NO_BACKSLASH_ESCAPES|ORACLE/;

const keyword = ({ kind, notes }: SchemaObject): string => notes.keyword ?? kind.toUpperCase();

/** Notes as `sql` the statement that creates each object, or its line of the table's. */
export async function define(session: Session, catalog: Catalog): Promise<void> {
  const wholes = objectsOf(catalog, 'sequence', 'table', 'view', 'routine', 'trigger');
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
      .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m, '$1')
      .replaceAll(`${identifier(session.facts.database)}.\``, '`');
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

export function undo({ object, before, after }: Change): string | undefined {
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

function create(object: SchemaObject): string {
  const { sql = '', mode = '' } = object.notes;
  if (object.kind === 'index' || object.kind === 'constraint') return `${alter(object)} ADD ${sql};`;
  if (object.kind !== 'routine' && object.kind !== 'trigger') return `${sql};`;
  if (!CHANGES_PARSING.test(mode)) return withDelimiter(sql);
  return `SET @mode = @@sql_mode, sql_mode = ${syntax.literal(mode)};\n${withDelimiter(sql)}\nSET sql_mode = @mode;`;
}

/** Not mariadb-dump, which takes other options than the client, and writes definers and counters into the schema. */
export async function dump(session: Session, catalog: Catalog, data: boolean): Promise<string> {
  await define(session, catalog);
  const views = objectsOf(catalog, 'view');
  const ordered = new Set<SchemaObject>();
  const visit = (view: SchemaObject, path: SchemaObject[]): void => {
    if (ordered.has(view) || path.includes(view)) return;
    const words = new Set(wordsOf(view.traits.definition?.replace(/ AS `[^`]*`/g, '') ?? ''));
    for (const other of views) if (mentions(words, other.name)) visit(other, [...path, view]);
    ordered.add(view);
  };
  for (const view of views) visit(view, []);
  const parts = [
    'SET NAMES utf8mb4;\nSET FOREIGN_KEY_CHECKS = 0;',
    ...objectsOf(catalog, 'sequence', 'table').map(create),
    ...(data ? await inserts(session, catalog) : []),
    ...[...objectsOf(catalog, 'routine'), ...ordered, ...objectsOf(catalog, 'trigger')].map(create),
    'SET FOREIGN_KEY_CHECKS = 1;',
  ];
  return `${parts.join('\n\n')}\n`;
}

export const isBinary = ({ traits }: SchemaObject): boolean =>
  /^(?:\w*(?:blob|binary|geometry\w*|point|polygon|linestring)|bit)\b/.test(traits.type ?? '');

async function inserts(session: Session, catalog: Catalog): Promise<string[]> {
  const allColumns = columnsByTable(catalog);
  const parts: string[] = [];
  for (const { name } of objectsOf(catalog, 'table')) {
    const columns = allColumns.get(name)?.filter(({ notes }) => !notes.computed) ?? [];
    const names = columns.map((column) => identifier(column.name));
    const values = columns.map((column, at) =>
      isBinary(column)
        ? `COALESCE(CONCAT('X''', HEX(CAST(${names[at]} AS BINARY)), ''''), 'NULL')`
        : `REPLACE(REPLACE(QUOTE(CONVERT(${names[at]} USING utf8mb4)), CHAR(10), CONCAT(CHAR(92), 'n')), CHAR(13), CONCAT(CHAR(92), 'r'))`,
    );
    const rows = await session.query(
      `SELECT CONCAT('(', CONCAT_WS(', ', ${values.join(', ')}), ');') FROM ${identifier(name)};\n`,
      'read rows',
    );
    const head = `INSERT INTO ${identifier(name)} (${names.join(', ')}) VALUES `;
    if (rows) parts.push(head + rows.split('\n').join(`\n${head}`));
  }
  return parts.length > 0
    ? ["SET @mode = @@sql_mode, sql_mode = 'NO_AUTO_VALUE_ON_ZERO';", ...parts, 'SET sql_mode = @mode;']
    : [];
}
