import { DATABASES } from '../../../core/databases/index.ts';
import { dialectNamed } from '../../../core/sql/syntax.ts';
import { type OldMigration, partsOf, type Reader, splitAt, stepOf } from '../reader.ts';

const MARKER = /^--\s*name:\s*(up|down)\s*$/m;
const BATCH = /^[^\S\n]*GO[^\S\n]*(?:;[^\S\n]*)?(?=--|$)/im;

export const prana: Reader = {
  detects: (source) => source.mentions(MARKER),
  read(source, syntax) {
    const steps = new Map<string, OldMigration>();
    for (const [file, name = '', driver] of source.matching(/^(\d+_[^/]*?)(?:_(mysql|postgres|sqlite3))?\.sql$/)) {
      source.claim(file);
      if (name === '00060524000000_setup') continue;
      if (driver && dialectNamed(driver, DATABASES)?.name !== syntax.name) {
        source.notes.push({ file: source.path(file), message: 'this is for another database, so it was left out' });
        continue;
      }
      const { up, down } = stepOf(file, partsOf(source, file, MARKER));
      const step = steps.get(name) ?? { name, files: [], up: [], down: [] };
      step.files.push(file);
      step.up.push(...splitAt(up, BATCH));
      step.down.unshift(...splitAt(down, BATCH));
      steps.set(name, step);
    }
    return [...steps.values()];
  },
};
