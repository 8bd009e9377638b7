import type { Table } from '../tools/catalog/values.ts';

const hex = (bytes: Uint8Array): string => Buffer.from(bytes).toString('hex');
const isNumeric = (value: unknown): boolean => /^-?\d+(?:\.\d+)?(?:e[-+]?\d+)?$/.test(`${value}`);

function textOf(value: unknown): string {
  if (value instanceof Uint8Array) return hex(value);
  return typeof value === 'object' ? JSON.stringify(value) : `${value}`;
}

/** A big integer or a decimal is a number where no reader could lose a digit of it, and else a string. */
export function forJson({ columns, rows }: Table): Table {
  const convert = (value: unknown, at: number): unknown => {
    if (Array.isArray(value)) return value.map((each) => convert(each, at));
    if (value instanceof Uint8Array) return hex(value);
    if (columns[at]?.kind !== 'exact' || typeof value !== 'string') return value;
    const number = Number(value);
    const whole =
      Math.abs(number) <= Number.MAX_SAFE_INTEGER && `${number}` === value.replace(/(\.\d*[1-9])0+$|\.0+$/, '$1');
    return whole ? number : value;
  };
  return { columns, rows: rows.map((row) => row.map(convert)) };
}

/** A spreadsheet would run text that starts like a formula, so that gets an apostrophe. NULL is an empty field. */
export function asCsv({ columns, rows }: Table): string {
  const field = (value: unknown): string => {
    if (value === null) return '';
    const text = textOf(value);
    const safe = /^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]/.test(text) && !isNumeric(text) ? `'${text}` : text;
    return /[",;\t\r\n]|^$/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  };
  return [columns.map(({ name }) => name), ...rows].map((row) => `${row.map(field).join(',')}\n`).join('');
}

/** A longer value sticks out, or one could make every row as long. */
const widthOf = (text = ''): number => (text.length > 80 ? 1 : text.length);

/** One line a row, so control characters are spelled out. */
export function asText({ columns, rows }: Table): string {
  const cell = (value: unknown): string =>
    value === null
      ? 'NULL'
      : textOf(value).replace(
          /\p{Cc}/gu,
          (mark) =>
            ({ '\n': '\\n', '\t': '\\t', '\r': '\\r' })[mark] ??
            `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`,
        );
  const [head = [], ...body] = [columns.map(({ name }) => name), ...rows].map((row) => row.map(cell));
  const widths = head.map((name, at) => body.reduce((most, row) => Math.max(most, widthOf(row[at])), widthOf(name)));
  const right = columns.map(({ kind }) => kind === 'number' || kind === 'exact');
  const line = (row: string[]): string =>
    row
      .map((text, at) => text[right[at] ? 'padStart' : 'padEnd'](widths[at] ?? 0))
      .join('  ')
      .trimEnd();
  return [head, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
