import { causeOf, GomisqlError } from '../../errors.ts';
import type { Reader } from '../reader.ts';
import type { Source } from '../source.ts';

const JOURNAL = 'meta/_journal.json';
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

export const drizzle: Reader = {
  detects: (source) => source.files.includes(JOURNAL),
  read(source) {
    for (const [file] of source.matching(/^meta\/.*\.json$/)) source.claim(file);
    return readJournal(source).map(({ tag, when }) => {
      const file = `${tag}.sql`;
      if (!source.files.includes(file)) throw source.fault(JOURNAL, undefined, `it names ${file}, which is missing`);
      return { name: tag, version: `${when}`, files: [file], up: source.read(file).split(BREAKPOINT), down: [] };
    });
  },
};
