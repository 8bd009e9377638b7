// The SQL that walks through the key of a `#Batch`. The engine and the bundle both take it from here.
import type { Batch, Section } from '../project/section.ts';
import { obeysPolicies, seeingAllRows } from '../sql/row-security.ts';
import type { Syntax } from '../sql/syntax.ts';

/** How a database reads and writes the values of a key. */
export interface Keys {
  /** Prints one of the `kinds`; or else `none`, `not unique`, or a type that cannot be walked through. */
  inspect(batch: Batch): string;
  /** For each kind of key, an expression that gives a value in the form of `KEY_VALUE`. */
  kinds: Record<string, (value: string) => string>;
  /** A literal that compares as the key's own text does: what stands before it, before each byte, and after it. */
  text: [opening: string, byte: string, closing: string];
  /** What stands before the string of a key's bytes in hex, if not `X`. */
  beforeBytes?: string;
}

export function literalOf(keys: Keys, value: string): string {
  const rest = value.slice(1);
  if (value[0] === 'n') return `(${rest})`;
  const [opening, byte, closing] = value[0] === 't' ? keys.text : [`${keys.beforeBytes ?? 'X'}'`, '', "'"];
  return opening + rest.replace(/../g, (digits) => byte + digits) + closing;
}

/** Prints a row if no range would hold it, and fails if a policy could hide one. */
export function findingNulls(deploy: Section, syntax: Syntax): string {
  const { table, column } = deploy.batch as Batch;
  const query = `SELECT 1 FROM ${table.written.join('.')} WHERE ${column.written} IS NULL LIMIT 1;\n`;
  return obeysPolicies(deploy.text, syntax) ? query : seeingAllRows(query, syntax);
}

/**
 * Prints the `first` key, the `last` of a full range, and the one at the `end`. Each has a line, after its label, if
 * there is such a key. The bounds are literals.
 */
export function findingRange(
  { table, column, size }: Batch,
  spell: (value: string) => string,
  bounds?: { after: string; end: string },
): string {
  const key = `${column.written}`;
  const condition = bounds ? `> ${bounds.after} AND ${key} <= ${bounds.end}` : 'IS NOT NULL';
  const keys = `SELECT ${key} AS gomisql_key FROM ${table.written.join('.')} WHERE ${key} ${condition}`;
  const ends = { first: 'ASC LIMIT 1', end: 'DESC LIMIT 1', last: `ASC LIMIT 1 OFFSET ${size - 1}` };
  const selects = Object.entries(ends).map(
    ([label, limit]) =>
      `SELECT '${label}', ${spell('gomisql_key')} FROM (${keys} ORDER BY ${key} ${limit}) ${label}_key`,
  );
  return `${selects.join('\nUNION ALL ')};\n`;
}
