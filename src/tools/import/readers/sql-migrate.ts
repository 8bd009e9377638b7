import { partsOf, type Reader, splitAt, stepOf } from '../reader.ts';

const MARKER = /^--\s*\+migrate\s+(Up|Down)\b(.*)/im;
const STATEMENT = /^--\s*\+migrate\s+Statement(?:Begin|End).*/im;

/** Names with a number come first, by that number; ties and the rest go by their bytes. */
function compare(a: string, b: string): number {
  const [x = Number.MAX_VALUE, y = Number.MAX_VALUE] = [a, b].map((file) =>
    /^\d/.test(file) ? Number.parseInt(file, 10) : undefined,
  );
  return x - y || (a < b ? -1 : 1);
}

export const sqlMigrate: Reader = {
  detects: (source) => source.mentions(MARKER),
  read: (source) =>
    source
      .matching(/^[^/]*\.sql$/)
      .map(([file]) => file)
      .sort(compare)
      .map((file) => {
        const parts = partsOf(source, file, MARKER);
        const step = stepOf(file, parts, {
          version: file,
          noTransaction: parts.some(
            ({ direction, options }) => direction === 'up' && options.includes('notransaction'),
          ),
        });
        return { ...step, up: splitAt(step.up, STATEMENT), down: splitAt(step.down, STATEMENT) };
      }),
  settings: { files: /^dbconfig\.ya?ml$/, table: [/^\s+table/], schema: [/^\s+schema/] },
};
