import { filePair, type Reader } from '../reader.ts';

const UP = /^([^/]+)\/up\.sql$/;

/** Diesel compares versions as text, without their dashes. */
const versionOf = (name = ''): string => name.replace(/_.*/s, '').replaceAll('-', '');

export const diesel: Reader = {
  detects: (source) => source.matching(UP).length > 0,
  read: (source) =>
    source
      .matching(UP)
      .sort(([, a], [, b]) => Number(versionOf(a) > versionOf(b)) - Number(versionOf(a) < versionOf(b)))
      .map(([file, name = '']) => ({
        ...filePair(source, name, file, `${name}/down.sql`),
        version: versionOf(name),
        noTransaction: /^[^\S\n]*run_in_transaction\s*=\s*false/m.test(
          source.readIfThere(`${name}/metadata.toml`) ?? '',
        ),
      })),
};
