import type { Endpoint } from '../../../core/client/endpoint.ts';
import { fileIndex, fileOf, OWN_ROW } from '../../../core/databases/duckdb/launch.ts';
import { GomisqlError } from '../../../core/errors.ts';
import type { Admin, AskServer } from '../driver.ts';
import { fileAdmin } from '../file-admin.ts';

export function admin(target: Endpoint, ask: AskServer): Admin {
  const name = fileOf(target) ?? '';
  // The client also opens files of other kinds, such as CSV.
  const open = async (path: string, purpose: string): Promise<void> => {
    const args = target.args.with(fileIndex(target.args), path);
    if (await ask({ ...target, args }, `SELECT path FROM ${OWN_ROW} AND type = 'duckdb';\n`, purpose)) return;
    throw new GomisqlError('failed', `cannot ${purpose}: ${name} is not a DuckDB file`);
  };
  return fileAdmin(target, name, {
    make: (path) => open(path, 'create the database'),
    read: () => open(name, 'drop the database'),
    suffixes: ['.wal'],
  });
}
