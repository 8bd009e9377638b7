// What the server prints of each object.

import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { nameIn, phraseAt, tokenize } from '../../../../core/sql/tokens.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';

const { identifier } = syntax;

/** A routine or trigger is shown with the quotes of the mode that it was made in. */
const DEFINER = / DEFINER=(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")(?:@(?:`[^`]*`|"[^"]*"))?/;
const BEFORE_OBJECT = 'FROM|INTO|JOIN|TABLE|UPDATE|CALL|TRIGGER|PROCEDURE|FUNCTION|EVENT';

export const keyword = ({ kind, notes }: SchemaObject): string => notes.keyword ?? kind.toUpperCase();

/** The statement that creates each of these, without what differs between databases. */
export async function showCreate(session: Session, wholes: SchemaObject[]): Promise<string[]> {
  const read = (sql: string): Promise<string> => session.query(sql, 'read the schema');
  // The session's mode would change the quotes, and leave out a table's options.
  await read("SET @gomisql_mode = @@sql_mode, sql_mode = '', sql_quote_show_create = 1;\n");
  const texts = await Promise.all(
    wholes.map((object) => read(`SHOW CREATE ${keyword(object)} ${identifier(object.name)};\n`)),
  );
  await read('SET sql_mode = @gomisql_mode;\n');
  return wholes.map((object, at) => {
    const statement = /\t(CREATE .*?)(?:(?:\t\w+){2,3}(?:\t[\d :.-]+)?)?$/s.exec(texts[at] ?? '')?.[1] ?? '';
    return statement
      .replace(DEFINER, '')
      .replace(/^(CREATE EVENT .*? EVERY \S+ \w+) STARTS '[^']*'/, (whole, head) =>
        object.traits.starts ? whole : head,
      )
      .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m, '$1')
      .replaceAll(`${identifier(session.info.database)}.\``, '`');
  });
}

/** Of a column, an index or a constraint, in the statement of its table. */
export function lineIn(lines: string[] | undefined, { kind, name }: SchemaObject): string | undefined {
  const word = { index: 'KEY ', constraint: 'CONSTRAINT ' }[kind as string] ?? '';
  const start = kind === 'index' && name === 'PRIMARY' ? 'PRIMARY KEY' : word + identifier(name);
  return lines?.find((line) => line.replace(/^(?:UNIQUE|FULLTEXT|SPATIAL) /, '').startsWith(start));
}

export const linesOf = (statement: string): string[] => statement.split(/,?\n */);

/** A body that names its own database means the same without that, and only so can it be made in another. */
export function withoutOwnName(sql: string, database: string, catalog: Catalog): string {
  const own = database.toLowerCase();
  if (!own || !sql.toLowerCase().includes(own)) return sql;
  const names = objectsOf(catalog, 'table', 'view', 'routine', 'sequence').map(({ name }) => name.toLowerCase());
  const tokens = tokenize(sql, syntax);
  // A table or an alias may have the same name.
  const namesDatabase = (at: number): boolean =>
    phraseAt(tokens, at - 1, BEFORE_OBJECT) ||
    phraseAt(tokens, at + 3, '.') ||
    (names.includes(nameIn(tokens[at + 2])) && !names.includes(own));
  const isQualifier = (at: number): boolean =>
    nameIn(tokens[at]) === own && phraseAt(tokens, at + 1, '.') && !phraseAt(tokens, at - 1, '.|@');
  return tokens.reduceRight(
    (text, { start }, at) =>
      isQualifier(at) && namesDatabase(at) ? text.slice(0, start) + text.slice(tokens[at + 2]?.start) : text,
    sql,
  );
}
