import type { Catalog, SchemaObject } from '../../../catalog/model.ts';
import { objectsOf } from '../../../catalog/model.ts';
import { followNames } from '../../../catalog/order.ts';
import { columnsByTable } from '../../../catalog/read.ts';
import type { Session } from '../../../client/session.ts';
import { syntax } from '../syntax.ts';
import { withDelimiter } from './delimit.ts';

const { identifier } = syntax;

/** A routine or trigger is shown with the quotes of the mode that it was made in. */
const DEFINER = / DEFINER=(?:`(?:[^`]|``)*`|"(?:[^"]|"")*")(?:@(?:`[^`]*`|"[^"]*"))?/;
/** The modes in which the same text means something else. */
const CHANGES_PARSING = /ANSI_QUOTES|PIPES_AS_CONCAT|NO_BACKSLASH_ESCAPES|ORACLE/;

export const keyword = ({ kind, notes }: SchemaObject): string => notes.keyword ?? kind.toUpperCase();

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
  const usual = await read('SELECT @@collation_database;\n');
  for (const { notes, traits } of objectsOf(catalog, 'table'))
    if (traits.collation === usual) notes.usualCollation = 'true';
  link(catalog);
}

/** A view follows the views that it names. A foreign key uses the columns at both of its ends. */
function link(catalog: Catalog): void {
  followNames(objectsOf(catalog, 'view'), objectsOf(catalog, 'view', 'routine'));
  const columns = columnsByTable(catalog);
  for (const key of objectsOf(catalog, 'constraint').filter(({ traits }) => traits.references)) {
    const [own = '', foreign = ''] = (key.notes.sql ?? '').replace(/.*? FOREIGN KEY /, '').split(' REFERENCES ');
    const named = (table = '', text = ''): SchemaObject[] =>
      columns.get(table)?.filter(({ name }) => text.includes(identifier(name))) ?? [];
    const parents = named(key.traits.references, foreign.replace(/^.*? \(/, ''));
    key.uses = [...named(key.table, own), ...parents].map((column) => column.key);
  }
}

/** A whole object, as the server shows it. */
export function create(object: SchemaObject): string {
  const { sql = '', mode = '' } = object.notes;
  if (!/routine|trigger|event/.test(object.kind)) return `${sql};`;
  if (!CHANGES_PARSING.test(mode)) return withDelimiter(sql);
  return `SET @mode = @@sql_mode, sql_mode = ${syntax.literal(mode)};\n${withDelimiter(sql)}\nSET sql_mode = @mode;`;
}
