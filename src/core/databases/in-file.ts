// What the databases that are one file have in common. Their clients take its path as their first plain argument.

import { chmodSync, chownSync, existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Activity } from '../client/activity.ts';
import type { Endpoint } from '../client/endpoint.ts';
import type { Statement } from '../sql/statement.ts';
import { realPathOf } from '../system/files.ts';
import type { Urls } from './driver.ts';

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

export function locating(fileOf: (target: Pick<Endpoint, 'args'>) => string | undefined): Urls['locate'] {
  return (args) => {
    const path = realPathOf(fileOf({ args }) ?? '');
    // A file with hard links has several paths.
    const status = existsSync(path) && statSync(path, { bigint: true });
    return [{ database: status && status.nlink > 1n ? `${status.dev} ${status.ino}` : path }];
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

/** Drops the temporary objects that these statements make. */
export function droppingTemporary(statements: Statement[]): string {
  const made = statements.flatMap(({ does, leavesSessionState }) =>
    does.kind === 'create' && leavesSessionState === 'yes' ? does.effects : [],
  );
  return made.map(({ type, object }) => `DROP ${type} IF EXISTS temp.${object.written.at(-1)};\n`).join('');
}

/** A file has no sessions to name. */
export const NO_ACTIVITY: Activity = {
  blockers: () => [],
  holders: () => [],
  lockHolders: () => [],
  size: ({ written }) => `SELECT count(*) FROM ${written.join('.')};\n`,
};
