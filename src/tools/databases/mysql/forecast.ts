import { aboutTable } from '../../../core/databases/mysql/keys.ts';
import { syntax } from '../../../core/databases/mysql/syntax.ts';
import { partOf } from '../../../core/sql/cursor.ts';
import type { ColumnDefinition } from '../../../core/sql/table-parts.ts';
import { type Column, type Conversion, type Cost, type Forecaster, rangeOf } from '../../catalog/forecast.ts';
import { lacks } from './rights.ts';

const { literal } = syntax;

const BITS: Record<string, number> = { tinyint: 8, smallint: 16, mediumint: 24, int: 32, bigint: 64 };
const BYTES: Record<string, number> = { tiny: 255, '': 65_535, medium: 16_777_215, long: 4_294_967_295 };
const SYNONYMS: Record<string, string> = {
  integer: 'int',
  bool: 'tinyint',
  boolean: 'tinyint',
  numeric: 'decimal',
  dec: 'decimal',
};
const COPY: Cost = { work: 'rewritten', blocksWrites: true };
const IN_PLACE: Cost = { work: 'rewritten', blocksWrites: false };

interface Type {
  base: string;
  /** What stands in its parentheses. */
  inside: string;
  family: 'number' | 'text' | 'bytes' | 'time' | 'other';
  isUnsigned: boolean;
  characterSet?: string;
}

function readType(text: string): Type {
  const [, word = '', inside = '', rest = ''] = /^(\w*)\s*(?:\((.*)\))?(.*)$/s.exec(text) ?? [];
  const base = SYNONYMS[word.toLowerCase()] ?? word.toLowerCase();
  const families = {
    number: /^(?:\w*[ylmg]int|int|decimal|float|double)$/,
    text: /char|text|enum/,
    bytes: /binary|blob/,
    time: /^date|timestamp/,
  };
  const family = (Object.entries(families).find(([, pattern]) => pattern.test(base))?.[0] ?? 'other') as Type['family'];
  const characterSet = /\b(?:character\s+set|charset)\s+(\w+)/i.exec(rest)?.[1];
  return { base, inside: BITS[base] ? '' : inside, family, isUnsigned: /unsigned|zerofill/i.test(rest), characterSet };
}

function outOfRange(value: string, { base, inside, isUnsigned }: Type): string {
  if (BITS[base]) return `ROUND(${value}) NOT BETWEEN ${rangeOf(BITS[base], !isUnsigned)}`;
  const [digits, scale = 0] = (inside || '10').split(',').map(Number);
  const tooLarge = base === 'decimal' ? `ABS(ROUND(${value}, ${scale})) >= 1${'0'.repeat((digits ?? 10) - scale)}` : '';
  return [tooLarge, isUnsigned && `${value} < 0`].filter(Boolean).join(' OR ');
}

/** Empty if all values fit, and undefined if there is no telling. */
function misfitsOf(value: string, from: Type, to: Type): string | undefined {
  const { base, inside } = to;
  if (base === from.base && inside === from.inside && to.isUnsigned === from.isUnsigned) return '';
  if (/^(?:var)?char$/.test(base)) return `CHAR_LENGTH(RTRIM(${value})) > ${inside || 1}`;
  if (/^(?:var)?binary$/.test(base)) return `LENGTH(${value}) > ${inside || 1}`;
  const [isLong, size = ''] = /^(tiny|medium|long)?(?:text|blob)$/.exec(base) ?? [];
  if (isLong) return `LENGTH(${value}) > ${BYTES[size]}`;
  if (to.family === 'number' && from.family === 'number') return outOfRange(value, to);
  if (from.family === 'time' && /^date/.test(base)) return '';
  if (from.family !== 'text') return undefined;
  if (base === 'enum') return `${value} NOT IN (${inside})`;
  if (base === 'json') return `NOT JSON_VALID(${value})`;
  if (/^date/.test(base)) return `${value} IS NOT NULL AND CAST(${value} AS DATETIME) IS NULL`;
  if (to.family !== 'number' || from.base === 'enum') return undefined;
  const notNumber = `${value} NOT REGEXP '^ *[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)? *$'`;
  return [notNumber, outOfRange(`CAST(${value} AS DECIMAL(65, 10))`, to)].filter(Boolean).join(' OR ');
}

function convert({ name, type }: Column, definition: ColumnDefinition): Conversion {
  const [from, to] = [readType(type), readType(definition.type)];
  const conditions = [misfitsOf(name, from, to)];
  if (conditions[0] === undefined) return { isUnknown: true };
  const set = to.characterSet ?? definition.collation?.replace(/^`|_.*/g, '');
  const bytesOf = (text: string): string => `HEX(CONVERT(${text} USING utf8mb4))`;
  const converted = set && from.family === 'text' ? `CONVERT(${name} USING ${set})` : name;
  if (converted !== name) conditions.push(`${bytesOf(converted)} <> ${bytesOf(name)}`);
  const collated = definition.collation ? `${converted} COLLATE ${definition.collation}` : converted;
  const keepsValues = from.family === to.family && (to.family === 'text' || to.base === from.base || BITS[from.base]);
  return { misfits: conditions.filter(Boolean).join(' OR ') || undefined, value: keepsValues ? collated : undefined };
}

export const forecaster: Forecaster = {
  // MySQL keeps the sizes of tables for a day. At a stricter level, a SELECT would lock the rows that it reads.
  beginReading: `SET @gomisql = 1 /*!80003 , SESSION information_schema_stats_expiry = 0 */;
SET TRANSACTION ISOLATION LEVEL READ COMMITTED;\nSTART TRANSACTION READ ONLY;\n`,
  columns: (
    table,
  ) => `SELECT JSON_ARRAY(column_name, CONVERT(column_type USING utf8mb4), IF(is_nullable = 'NO', 1, 0), IF(column_key = 'PRI', 1, 0))
FROM information_schema.columns WHERE ${aboutTable(table)} ORDER BY ordinal_position;\n`,
  spreads: (
    table,
  ) => `SELECT 1 FROM information_schema.triggers WHERE event_object_table = ${literal(partOf(table) ?? '')}
UNION ALL SELECT 1 FROM information_schema.views WHERE ${aboutTable(table)}
UNION ALL SELECT 1 FROM information_schema.columns WHERE ${aboutTable(table)} AND generation_expression <> ''
UNION ALL SELECT 1 FROM information_schema.referential_constraints WHERE unique_constraint_schema = DATABASE()
  AND referenced_table_name = ${literal(partOf(table) ?? '')} AND CONCAT(update_rule, delete_rule) REGEXP 'CASCADE|SET ';\n`,
  implicitDefault(type) {
    const { base, family } = readType(type);
    return family === 'number' ? '0' : /text|bytes/.test(family) && base !== 'enum' ? "''" : undefined;
  },
  convert,
  costOf(change, statement, column) {
    if (statement.has('ALGORITHM = INSTANT')) return undefined;
    if (change.kind === 'index') return { work: 'scanned', blocksWrites: change.isSpecial };
    if (change.kind === 'character set') return COPY;
    if (change.kind === 'rebuild' || change.kind === 'drop column') return IN_PLACE;
    if (change.kind === 'add column')
      return change.column.filled === 'numbered' || statement.has('STORED') ? COPY : undefined;
    if (change.kind === 'rule') {
      const { rule } = change;
      if (rule.kind === 'unique') return rule.isPrimary ? IN_PLACE : { work: 'scanned', blocksWrites: false };
      return rule.kind === 'not null' || rule.isUnchecked ? undefined : COPY;
    }
    if (change.kind !== 'change column' || !column) return undefined;
    const [from, to] = [readType(column.type), readType(change.column.type)];
    const tight = ({ inside }: Type): string => inside.replaceAll(' ', '');
    // A longer string is stored alike while its length takes as many bytes, which with utf8mb4 changes at 64.
    const isLonger = to.base === 'varchar' && +to.inside >= +from.inside && +to.inside < 64 === +from.inside < 64;
    const isAlike = tight(to) === tight(from) || isLonger || (to.base === 'enum' && tight(to).startsWith(tight(from)));
    if (to.base !== from.base || to.isUnsigned !== from.isUnsigned || !isAlike || to.characterSet) return COPY;
    return !!change.column.isRequired === !!column.isRequired ? undefined : IN_PLACE;
  },
  checksForeignKeys: (before) =>
    !/^(?:0|off)/i.test([...before.matchAll(/foreign_key_checks\s*=\s*(\S+)/gi)].at(-1)?.[1] ?? ''),
  lacks,
  likeReceipt:
    'CREATE TABLE gomisql_receipt (a int); RENAME TABLE gomisql_receipt TO gomisql_old; UPDATE gomisql__counter SET a = 1 WHERE a;',
};
