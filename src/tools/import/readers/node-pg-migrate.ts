import { inCode, leadingNumber, type OldMigration, type Reader, stem } from '../reader.ts';
import type { Source } from '../source.ts';

const UP = /^[^\S\n]*--[ \t-]*up\s+migration.*/im;
const DOWN = /^[^\S\n]*--[ \t-]*down\s+migration.*/im;

/** A number of 17 digits is a date and a time, and sorts among those that are milliseconds. */
function placeOf(file: string): number {
  const digits = leadingNumber(file) ?? '';
  if (digits.length !== 17) return Number(digits);
  return Date.parse(digits.replace(/(....)(..)(..)(..)(..)(..)(...)/, '$1-$2-$3T$4:$5:$6.$7Z'));
}

/** Each half runs from its first marker to the other's, or to the end. A file without an up marker is all up. */
function read(source: Source, file: string): OldMigration {
  const text = source.read(file);
  const [up, down] = [text.search(UP), text.search(DOWN)];
  const half = (start: number, other: number, marker: RegExp): string =>
    text.slice(start, other > start ? other : undefined).replace(marker, '');
  const step = { name: stem(file), files: [file] };
  if (up === -1) return { ...step, up: [text], down: [] };
  const head = text.slice(0, down === -1 ? up : Math.min(up, down));
  if (/^\s*[^\s-]/m.test(head))
    source.notes.push({ file: source.path(file), line: 1, message: 'what stands above the first marker was left out' });
  return { ...step, up: [half(up, down, UP)], down: down === -1 ? [] : [half(down, up, DOWN)] };
}

export const nodePgMigrate: Reader = {
  detects: (source) => source.mentions(UP),
  read: (source) =>
    source
      .matching(/^\d[^/]*\.(sql|[cm]?[jt]s)$/)
      .sort(([a], [b]) => placeOf(a) - placeOf(b))
      .map(([file, ending]) => ({
        ...(ending === 'sql' ? read(source, file) : inCode(source, file)),
        version: stem(file),
      })),
  settings: {
    files: /pg-?migrate|^(?:database|migrate|migrations?)\.(?:json|config\.\w+)$/,
    table: [/migrations-?table|node-pg-migrate\b.* -t/i],
    schema: [/migrations-?schema/i],
  },
};
