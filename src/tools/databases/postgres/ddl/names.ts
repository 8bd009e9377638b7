import type { ObjectName } from '../../../../core/databases/lookups.ts';
import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import { speller } from '../../../../core/sql/spelling.ts';
import type { SchemaObject } from '../../../catalog/model.ts';
import { ownerOf } from '../../../catalog/names.ts';

const RESERVED = `all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate
  collation column concurrently constraint create cross current_catalog current_date current_role current_schema
  current_time current_timestamp current_user default deferrable desc distinct do else end except exclude false fetch for
  foreign freeze from full grant group having if ilike in initially inner intersect into is isnull join lateral leading
  left like limit localtime localtimestamp natural none not notnull null offset on only or order outer overlaps placing
  primary references returning right select session_user similar some symmetric system_user table tablesample then to
  trailing true union unique user using variadic verbose when where window with`;

export const spell = speller(/^[a-z_][a-z0-9_]*$/, RESERVED, (name) => syntax.identifier(name));

export function nameOf({ schema, name }: ObjectName): string {
  return (schema ? `${spell(schema)}.` : '') + spell(name);
}

export const tableOf = (object: ObjectName): string => nameOf(ownerOf(object));

export const alterTable = (object: ObjectName): string => `ALTER TABLE ${tableOf(object)}`;

const ROUTINES: Record<string, string> = { p: 'PROCEDURE', a: 'AGGREGATE' };

/** As DROP and COMMENT ON name it. */
export function referenceTo(object: SchemaObject): string {
  const { kind, name, notes, traits } = object;
  if (kind === 'object') return `${notes.sql}`;
  if (kind === 'routine') return `${ROUTINES[notes.variety ?? ''] ?? 'FUNCTION'} ${notes.sql}`;
  if (kind === 'type') return `${traits.base ? 'DOMAIN' : 'TYPE'} ${notes.sql}`;
  if (kind === 'column') return `COLUMN ${tableOf(object)}.${spell(name)}`;
  if (/trigger|policy|constraint/.test(kind)) return `${kind.toUpperCase()} ${spell(name)} ON ${tableOf(object)}`;
  const variety = traits.materialized ? 'MATERIALIZED ' : notes.remote ? 'FOREIGN ' : '';
  return `${variety}${kind.toUpperCase()} ${nameOf(object)}`;
}

/** The longest name that the server keeps whole is 63 bytes. */
export function withSuffix(name: string, suffix: string): string {
  let start = name;
  while (Buffer.byteLength(start + suffix) > 63) start = start.slice(0, -1);
  return start + suffix;
}

/** The server prints the schema in these, even where it is the current one. A migration should work in any. */
export function definitionOf({ kind, schema, traits }: SchemaObject): string {
  const text = (traits.definition ?? '').trim().replace(/;$/, '');
  const qualifier = /^(.*?(?: ON| FUNCTION| PROCEDURE) )(?:ONLY )?((?:\w+|"(?:[^"]|"")*")\.)/s;
  if (kind === 'view' || kind === 'constraint') return asTyped(text);
  const placed = text.replace(qualifier, schema ? '$1$2' : '$1');
  return kind === 'index' ? asTyped(placed.replace(' USING btree (', ' (')) : placed;
}

const NAME = String.raw`(?:[a-z_][\w.]*|"[^"]*")`;
const listOf = (type: string): string => String.raw`ARRAY\[('[^']*'::${type}(?:, '[^']*'::${type})+)\]`;
const LISTS = [
  new RegExp(String.raw`\((${NAME})\)::text (= ANY|<> ALL) \(\(${listOf('character varying')}\)::text\[\]\)`, 'g'),
  new RegExp(String.raw`(?<=\()(${NAME}) (= ANY|<> ALL) \(${listOf('text')}\)`, 'g'),
];
const RANGE = new RegExp(String.raw`\((${NAME}) >= (\d+)\) AND \(\1 <= (\d+)\)(?=\) AND )`, 'g');

/** IN and BETWEEN, which the server stores in a longer form that it would not read back as the same. */
export function asTyped(expression: string): string {
  const asList = (_: string, name: string, operator: string, items: string): string =>
    `${name} ${operator === '= ANY' ? 'IN' : 'NOT IN'} (${items.match(/'[^']*'/g)?.join(', ')})`;
  return LISTS.reduce((text, list) => text.replace(list, asList), expression).replace(RANGE, '$1 BETWEEN $2 AND $3');
}

const SHORT_TYPES: [RegExp, string][] = [
  [/^character varying/, 'varchar'],
  [/^character\(/, 'char('],
  [/^(time(?:stamp)?)(\(\d\))? without time zone/, '$1$2'],
  [/^(time(?:stamp)?)(\(\d\))? with time zone/, '$1tz$2'],
];

export function shortType(type = ''): string {
  return SHORT_TYPES.reduce((text, [long, short]) => text.replace(long, short), type);
}
