import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Endpoint } from '../../core/client/endpoint.ts';
import { LOCK_SUFFIX } from '../../core/databases/in-file.ts';
import { causeOf, GomisqlError, usageError } from '../../core/errors.ts';
import type { Admin } from './driver.ts';

interface FileWork {
  make(): unknown;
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
  return {
    name,
    exists: async () => existsSync(name),
    create: () =>
      attempt('create', () => {
        mkdirSync(dirname(name), { recursive: true });
        return make();
      }),
    async drop() {
      await read();
      await attempt('drop', () => {
        for (const suffix of ['', ...suffixes, LOCK_SUFFIX]) rmSync(name + suffix, { force: true });
      });
    },
  };
}
