// Every file that gomisql writes for the user is written here.
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { sync as replaceFile } from 'write-file-atomic';
import { causeOf, usageError } from '../errors.ts';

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
    else replace(endOfLinks(file), content, options, old);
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

/** The library follows a link only if that leads to a file which is there. */
function endOfLinks(file: string): string {
  if (existsSync(file) || !lstatSync(file, { throwIfNoEntry: false })) return file;
  return endOfLinks(resolve(realpathSync(dirname(file)), readlinkSync(file)));
}
