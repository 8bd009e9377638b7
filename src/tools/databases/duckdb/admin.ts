import type { Endpoint } from '../../../core/client/endpoint.ts';
import { fileOf, OWN_ROW } from '../../../core/databases/duckdb/launch.ts';
import { GomisqlError } from '../../../core/errors.ts';
import type { Admin, AskServer } from '../driver.ts';
import { fileAdmin } from '../file-admin.ts';

export function admin(target: Endpoint, ask: AskServer): Admin {
  const name = fileOf(target) ?? '';
  // The client also opens files of other kinds, such as CSV.
  const open = async (purpose: string): Promise<void> => {
    if (await ask(target, `SELECT path FROM ${OWN_ROW} AND type = 'duckdb';\n`, purpose)) return;
    throw new GomisqlError('failed', `cannot ${purpose}: ${name} is not a DuckDB file`);
  };
  return fileAdmin(target, name, {
    make: () => open('create the database'),
    read: () => open('drop the database'),
    suffixes: ['.wal'],
  });
}
