import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { causeOf, GomisqlError, usageError } from '../errors.ts';
import { TextError } from '../sql/text.ts';
import { HeapIsFull, heapMegabytes } from '../system/heap.ts';
import { decode } from './decode.ts';
import { brokenMigration, type Migration } from './migration.ts';
import { type ParseOptions, parseMigration } from './parse.ts';

/** Half of the longest string that Node can hold. */
const MAX_FILE_BYTES = 256 * 1024 * 1024;
const MAX_MIGRATIONS = 200_000;

export interface MigrationFile {
  name: string;
  file: string;
  /** Absent until it is read. */
  text?: string;
}

export function filesIn(folder: string, namePrefix = ''): MigrationFile[] {
  const prefix = join(folder, '/');
  return listFiles(folder).map((entry) => ({
    name: namePrefix + entry.slice(0, -4).normalize(),
    file: prefix + entry,
  }));
}

/** A file that cannot be read stays without its text, and parsing it says why. */
export function withText(unread: MigrationFile): MigrationFile {
  try {
    return { ...unread, text: readText(unread.file) };
  } catch {
    return unread;
  }
}

export function parseFile({ name, file, text }: MigrationFile, options: ParseOptions): Migration {
  return parseOrBreak(name, file, () => text ?? readText(file), options);
}

function listFiles(folder: string): string[] {
  let entries: string[];
  try {
    entries = readdirSync(folder, { withFileTypes: true })
      // Names that start with a dot are editors' locks and macOS's resource forks.
      .filter(({ name }) => /^[^.].*\.sql$/is.test(name))
      .filter((entry) => entry.isFile() || (entry.isSymbolicLink() && !leadsToNonFile(join(folder, entry.name))))
      .map(({ name }) => name);
  } catch (error) {
    throw usageError(
      `cannot read the migrations folder ${folder}: ${causeOf(error)}`,
      'name the folder with -p, or start one with: gomisql create <name>\nto adopt a database that has tables, run: gomisql pull <name>',
    );
  }
  if (entries.length <= MAX_MIGRATIONS) return entries;
  throw usageError(`${folder} holds ${entries.length} migrations; the limit is ${MAX_MIGRATIONS}`);
}

/** A dangling link is kept, to be reported as a broken migration. */
function leadsToNonFile(path: string): boolean {
  try {
    return !statSync(path).isFile();
  } catch {
    return false;
  }
}

export function parseOrBreak(
  name: string,
  file: string,
  read: (file: string) => string,
  options: ParseOptions,
): Migration {
  if (/\p{Cc}/u.test(name)) {
    const printable = JSON.stringify(name).slice(1, -1);
    return brokenMigration(printable, JSON.stringify(file), { message: 'the name holds a control character' });
  }
  let text: string;
  try {
    text = read(file);
  } catch (error) {
    const { line, hint } = error as Partial<TextError>;
    const message = error instanceof TextError ? error.message : `cannot read the file: ${causeOf(error)}`;
    return brokenMigration(name, file, { message, line, hint });
  }
  try {
    return parseMigration(name, file, text, options);
  } catch (error) {
    if (!(error instanceof HeapIsFull)) throw error;
    return brokenMigration(name, file, { message: error.message, hint: error.hint });
  }
}

/** For a file that the command cannot do without. */
export function readInput(file: string, read = readText): string {
  try {
    return read(file);
  } catch (error) {
    if (!(error instanceof TextError)) throw usageError(`cannot read ${file}: ${causeOf(error)}`);
    const { line, message, hint } = error;
    throw new GomisqlError('usage', `cannot read ${file}`, { problems: [{ file, line, message, hint }] });
  }
}

export function readText(file: string): string {
  const { size } = statSync(file);
  // Its text may take two bytes for each, and is copied once.
  const limit = size < 2 ** 20 ? size : Math.min(MAX_FILE_BYTES, (heapMegabytes() * 2 ** 20) / 4);
  if (size <= limit) return decode(readFileSync(file));
  throw new TextError(`the file has ${size} bytes; the limit is ${limit}`, 1, 'split it into several');
}
