import { existsSync, mkdirSync, rmSync, type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Endpoint } from '../../core/client/endpoint.ts';
import { LOCK_SUFFIX } from '../../core/databases/in-file.ts';
import { causeOf, GomisqlError, usageError } from '../../core/errors.ts';
import { makeLike, realPathOf } from '../../core/system/files.ts';
import type { Admin } from './driver.ts';

interface FileWork {
  make(path: string): unknown;
  /** Throws unless it is a database: a mistyped URL must not delete some other file. */
  read(): Promise<unknown>;
  /** Of the files that go with it. */
  suffixes: string[];
}

export function fileAdmin({ wrapper }: Endpoint, name: string, { make, read, suffixes }: FileWork): Admin {
  if (wrapper) throw usageError('the file of a wrapped client is out of reach from here');
  const attempt = async (verb: string, work: () => unknown): Promise<void> => {
    try {
      await work();
    } catch (error) {
      throw new GomisqlError('failed', `cannot ${verb} ${name}: ${causeOf(error)}`);
    }
  };
  // A link stays, and leads to the new file.
  const path = realPathOf(name);
  let dropped: Stats | undefined;
  return {
    name,
    exists: async () => existsSync(name),
    create: () =>
      attempt('create', async () => {
        mkdirSync(dirname(path), { recursive: true });
        await make(path);
        if (dropped) makeLike(path, dropped);
      }),
    async drop() {
      await read();
      await attempt('drop', () => {
        dropped = statSync(path);
        rmSync(path);
        for (const suffix of [...suffixes, LOCK_SUFFIX])
          for (const each of [path, name]) rmSync(each + suffix, { force: true });
      });
    },
  };
}
