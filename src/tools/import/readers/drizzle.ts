import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { causeOf, GomisqlError } from '../../../core/errors.ts';
import type { OldMigration, Reader } from '../reader.ts';
import type { Source } from '../source.ts';

const JOURNAL = 'meta/_journal.json';
const MIGRATION = /^([^/]+)\/migration\.sql$/;
const SNAPSHOT = /^[^/]+\/snapshot\.json$/;
const BREAKPOINT = '--> statement-breakpoint';

function readJournal(source: Source): { tag: string; when: number }[] {
  let entries: unknown;
  try {
    entries = JSON.parse(source.read(JOURNAL)).entries;
  } catch (error) {
    throw error instanceof GomisqlError ? error : source.fault(JOURNAL, undefined, `it is not JSON: ${causeOf(error)}`);
  }
  if (
    Array.isArray(entries) &&
    entries.every((entry) => typeof entry?.tag === 'string' && Number.isInteger(entry.when))
  )
    return entries;
  throw source.fault(JOURNAL, undefined, 'it must have entries, each with a tag and a when');
}

function readByJournal(source: Source): OldMigration[] {
  for (const [file] of source.matching(/^meta\/.*\.json$/)) source.claim(file);
  return readJournal(source).map(({ tag, when }) => {
    const file = `${tag}.sql`;
    if (!source.files.includes(file)) throw source.fault(JOURNAL, undefined, `it names ${file}, which is missing`);
    return { name: tag, version: `${when}`, files: [file], up: source.read(file).split(BREAKPOINT), down: [] };
  });
}

/** A table from before 1.0 has no names. There a step is found by its time or its hash, if no other step shares that. */
function readFolders(source: Source): OldMigration[] {
  for (const [file] of source.matching(SNAPSHOT)) source.claim(file);
  const folders = source.matching(MIGRATION).map(([file, name = '']) => ({
    file,
    name,
    time: `${Date.parse(name.replace(/^(\d{4})(..)(..)(..)(..)(..).*/, '$1-$2-$3T$4:$5:$6Z')) || '-'}`,
    hash: createHash('sha256')
      .update(readFileSync(source.path(file)))
      .digest('hex')
      .slice(0, 16),
  }));
  return folders
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
    .map((folder) => {
      const { file, name } = folder;
      const own = (key: 'time' | 'hash'): string =>
        folders.some((other) => other !== folder && other[key] === folder[key]) ? '-' : folder[key];
      const version = `${name} ${own('time')} ${own('hash')}`;
      return { name, version, files: [file], up: source.read(file).split(BREAKPOINT), down: [] };
    });
}

export const drizzle: Reader = {
  detects: (source) =>
    source.files.includes(JOURNAL) || (source.matching(MIGRATION).length > 0 && source.matching(SNAPSHOT).length > 0),
  read: (source) => (source.files.includes(JOURNAL) ? readByJournal(source) : readFolders(source)),
  settings: {
    files: /^drizzle.*\.config\.\w+$/,
    table: [/\bmigrations\W+\{[^}]*?\btable/],
    schema: [/\bmigrations\W+\{[^}]*?\bschema/],
  },
};
