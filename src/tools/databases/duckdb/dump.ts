import type { Session } from '../../../core/client/session.ts';
import { type Catalog, objectsOf } from '../../catalog/model.ts';
import { pathOf } from '../../catalog/names.ts';
import { inOrderOfUse } from '../../catalog/order.ts';
import { columnsByTable } from '../../catalog/read.ts';
import { ddl } from './ddl/index.ts';

/** The client's own `.dump` leaves out sequences, types and macros. */
export async function dump(session: Session, catalog: Catalog, data: boolean): Promise<string> {
  await ddl.define(session, catalog);
  const statements = ddl.write(new Map(), catalog, {}).flatMap((part) => part.statements);
  const columns = columnsByTable(catalog);
  const tables = inOrderOfUse(objectsOf(catalog, 'table', 'constraint'), catalog).filter(
    ({ kind }) => kind === 'table',
  );
  const contents = tables.map((table) => ({ table, columns: columns.get(pathOf(table)) ?? [], count: 0, rows: [] }));
  const inserts = data ? await ddl.seeds(session, contents) : [];
  return [...statements, ...inserts].map((sql) => `${sql}\n`).join('\n');
}
