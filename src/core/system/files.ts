// Every file that gomisql writes for the user is written here.
import { existsSync, lstatSync, mkdirSync, readlinkSync, realpathSync, statSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { sync as replaceFile } from 'write-file-atomic';
import { causeOf, usageError } from '../errors.ts';

export interface WriteOptions {
  /** The file must not be there yet. */
  isNew?: boolean;
  /** Lets all who may read the file run it. */
  executable?: boolean;
}

/** Writes a file whole or not at all. An old file keeps its mode and owner, and a symbolic link stays a link. */
export function writeFile(file: string, content: string | Uint8Array, options: WriteOptions = {}): void {
  try {
    mkdirSync(dirname(file), { recursive: true });
    if (options.isNew && lstatSync(file, { throwIfNoEntry: false })) throw new Error('it already exists');
    const old = statSync(file, { throwIfNoEntry: false });
    // A device or a pipe, such as /dev/stdout, must not be replaced by a file.
    if (old && !old.isFile()) writeFileSync(file, content);
    else {
      const mode = options.executable ? withExecute(old?.mode ?? 0o644) : undefined;
      // The library's own write takes a short write, as on a full disk, for a whole one.
      replaceFile(endOfLinks(file), '', { mode, tmpfileCreated: (draft) => writeFileSync(draft, content) });
    }
  } catch (error) {
    throw usageError(`cannot ${options.isNew ? 'create' : 'write'} ${file}: ${causeOf(error)}`);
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
