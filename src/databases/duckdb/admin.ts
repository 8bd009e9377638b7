import type { Endpoint } from '../../client/endpoint.ts';
import { GomisqlError } from '../../errors.ts';
import type { Admin, AskServer } from '../driver.ts';
import { fileAdmin } from '../in-file.ts';
import { fileOf, OWN_ROW } from './launch.ts';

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
