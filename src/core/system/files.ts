// Every file that gomisql writes for the user is written here.

import {
  accessSync,
  chmodSync,
  chownSync,
  closeSync,
  constants,
  existsSync,
  fstatSync,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readlinkSync,
  realpathSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { sync as replaceFile } from 'write-file-atomic';
import { causeOf, GomisqlError, usageError } from '../errors.ts';

export interface WriteOptions {
  /** The file must not be there yet. */
  isNew?: boolean;
  /** Lets all who may read the file run it. */
  executable?: boolean;
  /** Also a file that the user may not write to is replaced, as an editor would do it. */
  isEdit?: boolean;
}

/** Writes a file whole or not at all. An old file keeps its mode, and a symbolic link stays a link. */
export function writeFile(file: string, content: string | Uint8Array, options: WriteOptions = {}): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    if (options.isNew && lstatSync(file, { throwIfNoEntry: false })) throw new Error('it already exists');
    const old = statSync(file, { throwIfNoEntry: false });
    if (old && !options.isEdit) accessSync(file, constants.W_OK);
    // A device or a pipe must not be replaced, nor the file that /dev/stdout stands for.
    if (old && (!old.isFile() || /^\/(?:dev\/(?:std|fd\/)|proc\/)/.test(file))) writeFileSync(file, content);
    else replace(realPathOf(file), content, options, old);
  } catch (error) {
    throw usageError(`cannot ${options.isNew ? 'create' : 'write'} ${file}: ${causeOf(error)}`);
  }
}

/** We fill the library's draft ourselves, since it takes a short write, as on a full disk, for a whole one. */
function replace(file: string, content: string | Uint8Array, { executable }: WriteOptions, old?: Stats): void {
  const finalOf = ({ mode }: Stats): number => (executable ? withExecute(mode) : mode);
  const fill = (draft: string): void => {
    const mode = finalOf(statSync(draft));
    chmodSync(draft, 0o600);
    writeFileSync(draft, content);
    chmodSync(draft, mode);
    if (old) keepGroup(draft, old);
  };
  replaceFile(file, '', { mode: old && finalOf(old), tmpfileCreated: fill });
}

/** Only root can keep another's file theirs, but any member can keep it in its group. */
function keepGroup(draft: string, { gid, mode }: Stats): void {
  try {
    chownSync(draft, -1, gid);
  } catch {
    const isForGroupOnly = (mode & 0o044) === 0o040;
    if (isForGroupOnly) throw new Error('you are not in its group, which could then no longer read it');
  }
}

function withExecute(mode: number): number {
  return mode | ((mode & 0o444) >> 2);
}

/** The file that a path leads to, whether or not that is there. */
export function realPathOf(file: string, linksLeft = 40): string {
  const path = resolve(file);
  if (existsSync(path)) return realpathSync(path);
  const folder = dirname(path) === path ? path : realPathOf(dirname(path), linksLeft);
  try {
    if (linksLeft > 0) return realPathOf(resolve(folder, readlinkSync(path)), linksLeft - 1);
  } catch {
    // It is no link.
  }
  return join(folder, basename(path));
}

/** A new folder that only this user can enter. */
export function temporaryFolder(prefix: string): string {
  try {
    return mkdtempSync(join(tmpdir(), prefix));
  } catch (error) {
    const hint = 'set TMPDIR to a folder that you may write to';
    throw new GomisqlError('unknown', `cannot make a temporary folder in ${tmpdir()}: ${causeOf(error)}`, { hint });
  }
}

/** Lends the descriptor of a file that has no name by the time it holds the secret, so not even `kill -9` leaves it. */
export function withUnnamedFile<T>(secret: Uint8Array | undefined, use: (descriptors: number[]) => T): T {
  if (!secret) return use([]);
  const folder = temporaryFolder('gomisql-');
  const descriptor = openSync(join(folder, 'options'), 'wx+', 0o600);
  try {
    rmSync(folder, { recursive: true });
    writeFromStart(descriptor, secret);
    return use([descriptor]);
  } finally {
    closeSync(descriptor);
  }
}

/** The reader shares our place in the file, so that must stay at its start. */
function writeFromStart(descriptor: number, content: Uint8Array): void {
  try {
    for (let at = 0; at < content.length; ) at += writeSync(descriptor, content, at, content.length - at, at);
  } catch (error) {
    throw new GomisqlError('unknown', `cannot write a temporary file in ${tmpdir()}: ${causeOf(error)}`);
  }
}

/** Undefined for a user who has none, as in some containers. */
export function homeFolder(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}

/** Gives a new file the mode of an old one, and its owner as far as we may. */
export function makeLike(file: string, { mode, uid, gid }: Stats): void {
  chmodSync(file, mode);
  for (const owner of [uid, -1]) {
    try {
      chownSync(file, owner, gid);
      return;
    } catch {
      // Only root may give a file away, and others only to a group of theirs.
    }
  }
}

export function isRegularFile(descriptor: number): boolean {
  return fstatSync(descriptor).isFile();
}

/** Adds all of the text to an open file, or none of it. */
export function appendWhole(descriptor: number, text: string): void {
  const bytes = Buffer.from(text);
  let written = 0;
  try {
    while (written < bytes.length) written += writeSync(descriptor, bytes, written);
  } catch (error) {
    if (written > 0) ftruncateSync(descriptor, fstatSync(descriptor).size - written);
    throw new GomisqlError('failed', `cannot write the output: ${causeOf(error)}`);
  }
}
