import { filePair, type Reader } from '../reader.ts';
import { drizzle } from './drizzle.ts';

const MIGRATION = /^([^/]+)\/migration\.sql$/;

export const prisma: Reader = {
  detects: (source) => source.matching(MIGRATION).length > 0 && !drizzle.detects(source),
  read(source) {
    source.claim('migration_lock.toml');
    return source
      .matching(MIGRATION)
      .sort(([, a = ''], [, b = '']) => (a < b ? -1 : 1))
      .map(([file, name = '']) => ({ ...filePair(source, name, file, `${name}/down.sql`), version: name }));
  },
  foreignKeys: 'on',
};
