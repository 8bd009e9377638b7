import { leadingNumber, partsOf, type Reader, stepOf } from '../reader.ts';

const MARKER = /^--\s*migrate:(up|down)\b(.*)/m;

export const dbmate: Reader = {
  detects: (source) => source.mentions(MARKER),
  read: (source) =>
    source.matching(/^\d[^/]*\.sql$/).map(([file]) => {
      const parts = partsOf(source, file, MARKER);
      const step = stepOf(file, parts, {
        version: leadingNumber(file),
        noTransaction: parts.some(
          ({ direction, options }) => direction === 'up' && options.includes('transaction:false'),
        ),
      });
      return { ...step, down: step.down.reverse() };
    }),
  settings: { table: [/DBMATE_MIGRATIONS_TABLE|dbmate\b.*--migrations-table/] },
};
