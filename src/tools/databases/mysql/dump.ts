import type { Session } from '../../../core/client/session.ts';
import { syntax } from '../../../core/databases/mysql/syntax.ts';
import { type Catalog, objectsOf } from '../../catalog/model.ts';
import { inOrderOfUse } from '../../catalog/order.ts';
import { columnsByTable } from '../../catalog/read.ts';
import { define } from './ddl/define.ts';
import { create } from './ddl/objects.ts';
import { literalOf } from './ddl/seeds.ts';

const { identifier } = syntax;

/** Not mariadb-dump, which takes other options than the client, and writes definers and counters into the schema. */
export async function dump(session: Session, catalog: Catalog, data: boolean): Promise<string> {
  await define(session, catalog);
  const ordered = inOrderOfUse(objectsOf(catalog, 'view'), catalog);
  const parts = [
    'SET NAMES utf8mb4;\nSET FOREIGN_KEY_CHECKS = 0;',
    ...objectsOf(catalog, 'sequence', 'table').map((object) => create(object)),
    ...(data ? await inserts(session, catalog) : []),
    ...[...objectsOf(catalog, 'routine'), ...ordered, ...objectsOf(catalog, 'trigger', 'event')].map((object) =>
      create(object),
    ),
    'SET FOREIGN_KEY_CHECKS = 1;',
  ];
  return `${parts.join('\n\n')}\n`;
}

async function inserts(session: Session, catalog: Catalog): Promise<string[]> {
  const allColumns = columnsByTable(catalog);
  const parts: string[] = [];
  for (const { name } of objectsOf(catalog, 'table')) {
    const columns = allColumns.get(name)?.filter(({ notes }) => !notes.computed) ?? [];
    const names = columns.map((column) => identifier(column.name));
    const values = columns.map(literalOf);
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
