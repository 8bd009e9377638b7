import { partsOf, type Reader, stepOf } from '../reader.ts';

const MARKER = /^--\s*rambler\s+(up|down)\s*$/m;

export const rambler: Reader = {
  detects: (source) => source.mentions(MARKER),
  read: (source) =>
    source
      .matching(/^[^/]*\.sql$/)
      .map(([file]) => file)
      .sort()
      .map((file) => {
        const step = stepOf(file, partsOf(source, file, MARKER));
        return { ...step, down: step.down.reverse() };
      }),
};
