import { type Reader, stem } from '../reader.ts';

const DIVIDER = /^!={24}![^\S\n]*$/m;

export const dbm: Reader = {
  detects: (source) => source.mentions(DIVIDER),
  read: (source) =>
    source.matching(/^\d[^/]*\.sql$/).map(([file]) => {
      const [up = '', ...down] = source.read(file).split(DIVIDER);
      return { name: stem(file), files: [file], up: [up], down };
    }),
};
