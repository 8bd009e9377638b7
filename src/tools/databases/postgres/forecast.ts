import { relationOf } from '../../../core/databases/postgres/activity.ts';
import { syntax } from '../../../core/databases/postgres/syntax.ts';
import type { ColumnDefinition } from '../../../core/sql/table-parts.ts';
import { type Column, type Conversion, type Cost, type Forecaster, rangeOf } from '../../catalog/forecast.ts';
import { lacks } from './rights.ts';

const { literal } = syntax;

const BITS: Record<string, number> = { smallint: 16, int2: 16, integer: 32, int: 32, int4: 32, bigint: 64, int8: 64 };
const TEXT = /^(?:text|varchar|character varying)(?:\s*\(\s*(\d+)\s*\))?$/;
const FIXED_TEXT = /^(?:char|character)\s*\(\s*(\d+)\s*\)$/;
const DECIMAL = /^(?:numeric|decimal)(?:\s*\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?$/;
const SCAN: Cost = { work: 'scanned', blocksWrites: true };
const REWRITE: Cost = { work: 'rewritten', blocksWrites: true };
/** A default that calls one of these is worked out once. */
const STABLE = /\b(?:now|current_\w+|transaction_timestamp|statement_timestamp|timezone|cast)\s*\(/gi;

function outOfRange(number: string, type: string): string | undefined {
  const [, digits, scale = '0'] = DECIMAL.exec(type) ?? [];
  if (digits) return `${number} <> 'NaN' AND abs(round(${number}, ${scale})) >= 1e${Number(digits) - Number(scale)}`;
  return BITS[type] ? `round(${number}) NOT BETWEEN ${rangeOf(BITS[type])}` : undefined;
}

/** `using` is the user's expression, in which the columns have their names. */
function convert(column: Column, to: ColumnDefinition, using: string | undefined, isRecent: boolean): Conversion {
  const type = to.type.toLowerCase();
  const bare = (sql: string): string => sql.toLowerCase().replace(/[\s"()]/g, '');
  const isPlainCast =
    using && [`${column.name}::${type}`, `cast${column.name}as${type}`].map(bare).includes(bare(using));
  const given = using && !isPlainCast ? `(${using})` : column.name;
  const value = `CAST(${given} AS ${to.type})`;
  const [isText, length = FIXED_TEXT.exec(type)?.[1]] = TEXT.exec(type) ?? [];
  // A cast that is written out cuts a string short, and only spaces at its end are cut without one.
  if (length) return { value, misfits: isPlainCast ? undefined : `char_length(rtrim(${given}::text)) > ${length}` };
  if (given !== column.name) return { value, trial: value };
  if (isText || type === column.type) return { value };

  if (BITS[column.type] || DECIMAL.test(column.type) || /^(?:real|double)/.test(column.type)) {
    const isWider = (BITS[column.type] ?? 65) <= (BITS[type] ?? 0);
    const misfits = isWider ? undefined : outOfRange(`${given}::numeric`, type);
    if (isWider || misfits) return { value, misfits };
  }
  if (!TEXT.test(column.type)) return { value, trial: value };
  if (isRecent) return { value, misfits: `NOT pg_input_is_valid(${given}, ${literal(to.type)})` };
  if (!BITS[type]) return { value, trial: value };
  const isWhole = `${given} ~ '^[[:space:]]*[-+]?[0-9]+[[:space:]]*$'`;
  return {
    value,
    misfits: `CASE WHEN ${isWhole} THEN ${outOfRange(`${given}::numeric`, type)} ELSE ${given} IS NOT NULL END`,
  };
}

/** The values stay as they are stored. */
function isRelabelled(from: string, to: string): boolean {
  const [wasText, oldLength = Number.POSITIVE_INFINITY] = TEXT.exec(from) ?? [];
  const [isText, length = Number.POSITIVE_INFINITY] = TEXT.exec(to) ?? [];
  if (wasText && isText) return Number(length) >= Number(oldLength);
  const [wasDecimal, oldDigits, oldScale = '0'] = DECIMAL.exec(from) ?? [];
  const [isDecimal, digits, scale = '0'] = DECIMAL.exec(to) ?? [];
  if (wasDecimal && isDecimal) return !digits || (scale === oldScale && Number(digits) >= Number(oldDigits));
  return from === to || (!!BITS[from] && BITS[from] === BITS[to]);
}

export const forecaster: Forecaster = {
  // A policy that hides rows is then an error, and not a low count.
  beginReading: 'BEGIN READ ONLY;\nSET LOCAL row_security = off;\n',
  columns: (table) => `SELECT json_build_array(attname, format_type(atttypid, atttypmod), attnotnull::int,
  EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisprimary AND attnum = ANY (indkey))::int)
FROM pg_attribute WHERE attrelid = ${relationOf(table)} AND attnum > 0 AND NOT attisdropped ORDER BY attnum;\n`,
  spreads: (table) => `SELECT 1 FROM pg_class c WHERE oid = ${relationOf(table)} AND (relhasrules OR relhassubclass
  OR EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)
  OR EXISTS (SELECT FROM pg_attribute a WHERE attrelid = c.oid AND to_jsonb(a) ->> 'attgenerated' <> '')
  OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal)
  OR EXISTS (SELECT FROM pg_constraint WHERE confrelid = c.oid AND confupdtype::text || confdeltype::text ~ '[cnd]'));\n`,
  constraint: (table, { name }) => `SELECT pg_get_constraintdef(oid) FROM pg_constraint
WHERE conrelid = ${relationOf(table)} AND lower(conname) = ${literal(name)} AND NOT convalidated;\n`,
  convert: (column, to, using, { version }) => convert(column, to, using, Number(version) >= 160_000),
  typed: (value, type) => `CAST(${value} AS ${type})`,
  costOf(change, statement, column) {
    if (statement.has('CONCURRENTLY')) return { work: 'scanned', blocksWrites: false };
    if (change.kind === 'validate') return { work: 'scanned', blocksWrites: false };
    if (change.kind === 'index') return SCAN;
    if (change.kind === 'rebuild') return REWRITE;
    if (change.kind === 'rule') {
      const isMet = change.rule.kind === 'not null' && column?.isRequired;
      return change.rule.isUnchecked || isMet ? undefined : SCAN;
    }
    if (change.kind === 'change column')
      return !change.using && isRelabelled(column?.type ?? '', change.column.type.toLowerCase()) ? undefined : REWRITE;
    if (change.kind !== 'add column') return undefined;
    const { filled, default: value = '' } = change.column;
    const isStored = filled === 'numbered' || (filled && statement.has('STORED'));
    return isStored || /\w\s*\(/.test(value.replace(/'[^']*'|::[\w ]+\(/g, '').replace(STABLE, ''))
      ? REWRITE
      : undefined;
  },
  checksForeignKeys: () => true,
  lacks,
  likeReceipt: 'CREATE VIEW gomisql_receipt AS SELECT 1;',
};
