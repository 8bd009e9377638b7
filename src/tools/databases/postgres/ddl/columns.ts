import { syntax } from '../../../../core/databases/postgres/syntax.ts';
import type { Catalog, SchemaObject } from '../../../catalog/model.ts';
import type { Trait } from '../../../catalog/traits.ts';
import { alterTable, nameOf, shortType, spell, tableOf } from './names.ts';

const SERIALS: Record<string, string> = { smallint: 'smallserial', integer: 'serial', bigint: 'bigserial' };
const LARGEST: Record<string, string> = { smallint: '32767', integer: '2147483647', bigint: '9223372036854775807' };
const IDENTITIES: Record<string, string> = { a: 'ALWAYS', d: 'BY DEFAULT' };

/** The sequence that a serial or identity column owns. */
export function sequenceOf({ notes }: SchemaObject, catalog: Catalog): SchemaObject | undefined {
  return catalog.get(notes.sequence ?? '');
}

/** The options in which it differs from `other`, or else from a new one of that type. */
export function sequenceOptions({ traits }: SchemaObject, other?: SchemaObject): string[] {
  const usual: SchemaObject['traits'] = other?.traits ?? {
    start: '1',
    step: '1',
    range: `1 to ${LARGEST[traits.type ?? '']}`,
    cache: '1',
  };
  const [least, most] = traits.range?.split(' to ') ?? [];
  const isWhole = traits.range === `1 to ${LARGEST[traits.type ?? '']}`;
  const options = {
    step: `INCREMENT BY ${traits.step}`,
    range: isWhole ? 'NO MINVALUE NO MAXVALUE' : `MINVALUE ${least} MAXVALUE ${most}`,
    start: `START WITH ${traits.start}`,
    cache: `CACHE ${traits.cache}`,
    cycles: traits.cycles ? 'CYCLE' : 'NO CYCLE',
  };
  return Object.entries(options).flatMap(([trait, sql]) =>
    traits[trait as Trait] === usual[trait as Trait] ? [] : sql,
  );
}

const usualSequenceName = ({ table, name }: SchemaObject): string => `${table}_${name}_seq`;

export function isSerial(column: SchemaObject, sequence: SchemaObject | undefined): boolean {
  if (!sequence || sequence.name !== usualSequenceName(column) || sequenceOptions(sequence).length > 0) return false;
  const { type, nullable, default: value } = column.traits;
  return type === sequence.traits.type && nullable === 'false' && /^nextval\('[^']*'::regclass\)$/.test(value ?? '');
}

function identityOf(column: SchemaObject, sequence: SchemaObject | undefined): string {
  const options = sequence ? sequenceOptions(sequence) : [];
  if (sequence && sequence.name !== usualSequenceName(column)) options.unshift(`SEQUENCE NAME ${nameOf(sequence)}`);
  const clause = `GENERATED ${IDENTITIES[column.traits.generated ?? '']} AS IDENTITY`;
  return options.length > 0 ? `${clause} (${options.join(' ')})` : clause;
}

/** Without the cast that the server adds to a string. */
function defaultOf({ traits }: SchemaObject): string | undefined {
  const [, text, cast] = /^('(?:[^']|'')*')::([^:']+)$/.exec(traits.default ?? '') ?? [];
  return text && cast === traits.type?.replace(/\(.*\)/, '') ? text : traits.default;
}

const collationOf = ({ traits }: SchemaObject): string => (traits.collation ? ` COLLATE ${traits.collation}` : '');

/** As in CREATE TABLE. `serial` says that its sequence is to come with it. */
export function columnDefinition(column: SchemaObject, catalog: Catalog, serial: boolean, isKey = false): string {
  const { type = '', nullable, generated = '' } = column.traits;
  const name = spell(column.name);
  if (serial) return `${name} ${SERIALS[type]}`;
  const head = `${name} ${shortType(type)}${collationOf(column)}`;
  if (IDENTITIES[generated]) return `${head} ${identityOf(column, sequenceOf(column, catalog))}`;
  const required = nullable === 'false' && !isKey ? ' NOT NULL' : '';
  const value = defaultOf(column);
  if (generated) return `${head}${required} GENERATED ALWAYS AS (${value}) ${generated === 's' ? 'STORED' : 'VIRTUAL'}`;
  return `${head}${required}${value ? ` DEFAULT ${value}` : ''}`;
}

const TEXT = /^(?:text|character|citext)/;
const FAMILIES = [/^(?:smallint|integer|bigint|numeric|real|double)/, /^(?:timestamp|date)/, /^json/];

/** Without USING where the server needs none: a cast that is spelled out cuts a long text short, and says nothing. */
function conversion(before: SchemaObject, after: SchemaObject): string {
  const [was = '', is = ''] = [before.traits.type, after.traits.type];
  const isSameShape = was.endsWith('[]') === is.endsWith('[]');
  const isAssignable = TEXT.test(is) || FAMILIES.some((family) => family.test(was) && family.test(is));
  if (was.replace(/\(.*\)/, '') === is.replace(/\(.*\)/, '') || (isSameShape && isAssignable)) return '';
  const name = spell(after.name);
  if (is.endsWith('[]') && !isSameShape)
    return ` USING CASE WHEN ${name} IS NOT NULL THEN ARRAY[${name}]::${shortType(is.replace(/\(.*\)/, ''))} END`;
  const isDirect = TEXT.test(was) || [was, is].sort().join() === 'boolean,integer';
  return ` USING ${name}${isDirect ? '' : '::text'}::${shortType(is)}`;
}

/** All but NOT NULL and the settings, which the caller has its own ways for. */
export function alterColumn(before: SchemaObject, after: SchemaObject, changed: Trait[], to: Catalog): string[] {
  const alter = (action: string): string => `${alterTable(after)} ALTER COLUMN ${spell(after.name)} ${action};`;
  const [was = '', is = ''] = [before.traits.generated, after.traits.generated];
  const retyped = changed.includes('type') || changed.includes('collation');
  const using = retyped ? conversion(before, after) : '';
  const resetsDefault = changed.includes('default') || !!using;
  const value = !is && defaultOf(after);
  const statements: string[] = [];
  if (was && !is) statements.push(alter(IDENTITIES[was] ? 'DROP IDENTITY' : 'DROP EXPRESSION'));
  if (resetsDefault && before.traits.default && !was && (using || !value)) statements.push(alter('DROP DEFAULT'));
  if (retyped) statements.push(alter(`TYPE ${shortType(after.traits.type)}${collationOf(after)}${using}`));
  if (resetsDefault && value) statements.push(alter(`SET DEFAULT ${value}`));
  if (IDENTITIES[is] && IDENTITIES[was] && is !== was) statements.push(alter(`SET GENERATED ${IDENTITIES[is]}`));
  if (IDENTITIES[is] && !was) {
    if (before.traits.nullable === 'true') statements.push(alter('SET NOT NULL'));
    statements.push(alter(`ADD ${identityOf(after, sequenceOf(after, to))}`));
  }
  return statements;
}

/** A new sequence would hand out the numbers that the rows have already. */
export function catchUp(sequence: SchemaObject, column: SchemaObject): string {
  const largest = `max(${spell(column.name)})`;
  const from = `FROM ${tableOf(column)} HAVING ${largest} >= (SELECT last_value FROM ${nameOf(sequence)})`;
  return `SELECT setval(${syntax.literal(nameOf(sequence))}, ${largest}) ${from};`;
}

/** And those of the rows that have been deleted, which only the old one knows. */
export function takeOver(sequence: SchemaObject, old: SchemaObject): string {
  const from = `FROM ${nameOf(old)} WHERE last_value >= ${sequence.traits.start}`;
  return `SELECT setval(${syntax.literal(nameOf(sequence))}, last_value, is_called) ${from};`;
}
