import { writeFileSync } from 'node:fs';
import type { Endpoint } from '../../../core/client/endpoint.ts';
import { fileOf } from '../../../core/databases/sqlite/launch.ts';
import type { Admin, AskServer } from '../driver.ts';
import { fileAdmin } from '../file-admin.ts';

export function admin(target: Endpoint, ask: AskServer): Admin {
  const name = fileOf(target) ?? '';
  return fileAdmin(target, name, {
    make: (path) => writeFileSync(path, '', { flag: 'wx' }),
    read: () => ask(target, 'SELECT count(*) FROM sqlite_master;\n', 'drop the database'),
    suffixes: ['-wal', '-shm', '-journal'],
  });
}
