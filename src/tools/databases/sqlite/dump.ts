import type { Session } from '../../../core/client/session.ts';
import { terminated } from '../../../core/sql/text.ts';
import type { Catalog } from '../../catalog/model.ts';
import { queryRows } from '../../catalog/read.ts';
import { OWN } from './catalog/index.ts';

export async function dump(session: Session, _: Catalog, data: boolean): Promise<string> {
  if (data) return `${await session.query('.dump\n', 'read the database')}\n`;
  // Triggers fire by the order in which they were made.
  const select = `SELECT json_array(sql) FROM sqlite_master m WHERE sql IS NOT NULL AND ${OWN}
  ORDER BY instr('table index view trigger', type), iif(type = 'trigger', m.rowid, 0), name;\n`;
  const statements = await queryRows(session, select, 'read the schema');
  return statements.map(([sql]) => `${terminated(sql ?? '')}\n`).join('\n');
}
