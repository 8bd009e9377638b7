// What the databases that are one file have in common. Their clients take its path as their first plain argument.
import { chmodSync, chownSync, existsSync, mkdirSync, rmSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Endpoint } from '../client/endpoint.ts';
import { causeOf, GomisqlError, usageError } from '../errors.ts';
import type { Admin, Urls } from './driver.ts';

export const LOCK_SUFFIX = '-gomisql-lock';

/** Where the file stands among the arguments. `values` says how many each option takes. */
export function indexOfFile(args: string[], values: Record<string, number>): number {
  for (let index = 0; index < args.length; index++) {
    const option = /^--?(.*)/s.exec(args[index] ?? '')?.[1];
    if (option === undefined) return index;
    index += values[option] ?? 0;
  }
  return -1;
}

/** The client would create a missing file as soon as it is asked anything. */
export function inMemoryIfMissing<T extends Endpoint>(
  target: T,
  file: string | undefined,
  index: number,
): T | undefined {
  if (target.wrapper || !file) return undefined;
  try {
    if (statSync(file, { throwIfNoEntry: false })) return undefined;
  } catch {
    // We may not look: the client will say so.
    return undefined;
  }
  return { ...target, args: target.args.with(index, ':memory:') };
}

export function anchoring(scheme: string, fileIndex: (args: string[]) => number): Urls['anchor'] {
  return ({ url, args }, folder) => {
    if (url) {
      const base = resolve(folder).replace(/[%?#$]/g, encodeURIComponent);
      const [, path = ''] = /^(?:jdbc:|db:)?\w+:(?:\/\/)?(?:file:)?(.*)/is.exec(url) ?? [];
      return { url: /^[/:]/.test(path) ? url : `${scheme}:${base}/${path}`, args };
    }
    const at = fileIndex(args);
    return { args: args.map((arg, index) => (index === at && !/^(?:file)?:/.test(arg) ? resolve(folder, arg) : arg)) };
  };
}

/** An expression for the URL of the file at this path. */
export function urlOfPath(scheme: string, path: string): string {
  return `'${scheme}:' || replace(replace(replace(${path}, '%', '%25'), '?', '%3F'), '$', '%24')`;
}

/** An argument of a dot-command. */
export function dotArgument(text: string): string {
  return `"${text.replace(/[\\"\n\r]/g, (special) => `\\${special.charCodeAt(0).toString(8).padStart(3, '0')}`)}"`;
}

/** Prints a mark on both streams, with dot-commands that do not spell it. */
export function dotMark(head: string, tail: string): string {
  const print = `.print "${head}\\${tail.charCodeAt(0).toString(8).padStart(3, '0')}${tail.slice(1)}"\n`;
  return `.output stderr\n${print}.output\n${print}`;
}

/** Whoever may write the database must be able to lock it, even if root came first. */
export function shareLockFile(database: string): void {
  const file = database + LOCK_SUFFIX;
  const { mode, uid, gid } = statSync(database);
  // Its readers can hold up a run anyway, and it may be read-only just for now.
  const readers = (mode & 0o444) | 0o400;
  chmodSync(file, readers | (readers >> 1));
  chownSync(file, process.getuid?.() === 0 ? uid : -1, gid);
}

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
