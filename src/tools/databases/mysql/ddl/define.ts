import type { Session } from '../../../../core/client/session.ts';
import { syntax } from '../../../../core/databases/mysql/syntax.ts';
import { type Catalog, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { followNames } from '../../../catalog/order.ts';
import { columnsByTable } from '../../../catalog/read.ts';
import { mendLine } from '../catalog/rare-letters.ts';
import { lineIn, linesOf, showCreate, withoutOwnName } from '../catalog/statements.ts';

const { identifier } = syntax;

/** Notes as `sql` the statement that creates each object, or its line of the table's. */
export async function define(session: Session, catalog: Catalog): Promise<void> {
  const wholes = objectsOf(catalog, 'sequence', 'table', 'view', 'routine', 'trigger', 'event');
  const texts = await showCreate(session, wholes);
  const tables = new Map<string | undefined, { table: SchemaObject; lines: string[] }>();
  for (const [at, object] of wholes.entries()) {
    const sql = texts[at] ?? '';
    const hasBody = /routine|trigger|event/.test(object.kind);
    object.notes.sql = hasBody ? withoutOwnName(sql, session.info.database, catalog) : sql;
    if (object.kind === 'table') tables.set(object.name, { table: object, lines: linesOf(sql) });
  }
  for (const part of objectsOf(catalog, 'column', 'index', 'constraint')) {
    const { table, lines } = tables.get(part.table) ?? {};
    const line = lineIn(lines, part);
    if (!table || !line) continue;
    const mended = mendLine(line, part);
    part.notes.sql = mended;
    if (mended !== line) table.notes.sql = table.notes.sql?.replace(line, () => mended);
  }
  const usual = await session.query('SELECT @@collation_database;\n', 'read the schema');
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
