import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Endpoint } from '../../client/endpoint.ts';
import { causeOf, GomisqlError, usageError } from '../../errors.ts';
import type { Admin, AskServer } from '../driver.ts';
import { fileOf } from './launch.ts';
import { LOCK_SUFFIX } from './lock.ts';

export function admin(target: Endpoint, ask: AskServer): Admin {
  if (target.wrapper) throw usageError('the file of a wrapped sqlite3 is out of reach from here');
  const name = fileOf(target) ?? '';
  const attempt = (verb: string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      throw new GomisqlError('failed', `cannot ${verb} ${name}: ${causeOf(error)}`);
    }
  };
  return {
    name,
    exists: async () => existsSync(name),
    create: async () =>
      attempt('create', () => {
        mkdirSync(dirname(name), { recursive: true });
        writeFileSync(name, '', { flag: 'wx' });
      }),
    async drop() {
      // A mistyped URL must not delete some other file.
      await ask(target, 'SELECT count(*) FROM sqlite_master;\n', 'drop the database');
      attempt('drop', () => {
        for (const suffix of ['', '-wal', '-shm', '-journal', LOCK_SUFFIX]) rmSync(name + suffix, { force: true });
      });
    },
  };
}
