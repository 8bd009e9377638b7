// Reads the description of a statement from its words.

import type { Description, RowChange, SchemaChange } from './description.ts';
import type { Effect } from './effect.ts';
import { readTableChanges } from './read-effects.ts';
import type { ColumnDefinition, TableChange } from './table-parts.ts';
import { phraseAt, type Token } from './tokens.ts';

/** A statement, as far as it is read before it has a description. */
interface Words {
  kind: Description['kind'];
  code: string;
  tokens: Token[];
  effects: Effect[];
  startsWith(phrase: string): boolean;
  has(phrase: string): boolean;
}

export function describe(statement: Words): Description {
  const { kind } = statement;
  if (kind === 'rows') return describeRowChange(statement);
  if (kind === 'client') return { kind, setsDelimiter: statement.startsWith('DELIMITER') };
  if (kind === 'session')
    return { kind, setsSearchPath: statement.startsWith('SET') && statement.has('SEARCH_PATH TO|=') };
  if (kind === 'query' || kind === 'transaction' || kind === 'opaque') return { kind };
  return describeSchemaChange(statement, kind);
}

function describeRowChange(statement: Words): RowChange {
  const { effects } = statement;
  const removes = effects.some(({ action }) => action === 'delete');
  return {
    kind: 'rows',
    effects,
    removes,
    removesUnnamed: removes && statement.has('CASCADE'),
    onlyAdds: statement.startsWith('INSERT') && !statement.has('REPLACE|UPDATE'),
    hasQueries: statement.startsWith('WITH'),
  };
}

function describeSchemaChange(statement: Words, kind: SchemaChange['kind']): SchemaChange {
  const { effects } = statement;
  const revokes = statement.startsWith('REVOKE');
  const dropsPart = statement.startsWith('ALTER') && statement.has('DROP');
  const removes = revokes || dropsPart || effects.some(({ action }) => action === 'drop' || action === 'rename');
  return {
    kind,
    effects,
    removes,
    removesUnnamed: revokes ? !revokesByName(statement) : removes && reachesFurther(statement),
    runsNoCode: runsNoCode(statement),
    isTemporary: statement.has('TEMP|TEMPORARY TABLE|VIEW|SEQUENCE'),
    isConcurrent: statement.has('CONCURRENTLY'),
    isConditional: statement.has('IF NOT EXISTS'),
  };
}

function reachesFurther(statement: Words): boolean {
  const holdsOthers = ({ type }: Effect): boolean => /^(?:schema|database|extension|owned|role|user)$/.test(type);
  const { effects, tokens } = statement;
  const cascades = tokens.some(({ key }, at) => key === 'CASCADE' && !phraseAt(tokens, at - 1, 'DELETE|UPDATE'));
  return cascades || effects.some(holdsOthers);
}

/** A REVOKE of a role, or on a whole schema or database, does not name its objects. */
function revokesByName(statement: Words): boolean {
  const { effects } = statement;
  const isNamed = ({ type, object }: Effect): boolean =>
    /^(?:table|sequence|function|procedure)$/.test(type) && !!object.name;
  const isWider = statement.has('ON ALL|ROUTINE|LANGUAGE|FOREIGN|LARGE') || statement.has('*|CASCADE|PROXY');
  return effects.length > 0 && effects.every(isNamed) && !isWider;
}

/** Making or dropping one of these only changes a definition. The expressions of an index must be immutable. */
const DEFINITIONS = /^(?:index|view|type|domain|sequence|function|procedure|trigger|policy)$/;

function runsNoCode(statement: Words): boolean {
  const { kind, effects, code, tokens } = statement;
  if (kind === 'grant' || kind === 'rename' || statement.startsWith('COMMENT')) return true;
  if (kind === 'alter')
    return (
      statement.startsWith('ALTER TABLE|INDEX|VIEW|SEQUENCE|FUNCTION') && readTableChanges(code, tokens).every(isInert)
    );
  if (kind === 'create' && effects[0]?.type === 'table')
    return !tokens.some(({ key, depth }) => depth === 0 && (key === 'AS' || key === 'SELECT' || key === 'VALUES'));
  return !statement.has('MATERIALIZED') && effects.length > 0 && effects.every(({ type }) => DEFINITIONS.test(type));
}

function isInert(change: TableChange): boolean {
  if (change.kind === 'add column') return isPlainColumn(change.column);
  if (change.kind === 'change column') return !change.using && isPlainColumn(change.column);
  if (change.kind === 'rule') return change.rule.kind !== 'check';
  return change.kind !== 'validate';
}

/** Any other type may be a domain, with a default or a check of its own. */
const STANDARD_TYPE =
  /^(?:(?:small|big)?int(?:eger|\d)?|numeric|decimal|real|double|float\d?|bool(?:ean)?|text|(?:var)?char(?:acter)?|bytea|blob|date|time(?:stamp)?(?:tz)?|interval|uuid|jsonb?)\b(?!\s*\.)/i;
/** In a statement's code, each string is empty. */
const CONSTANT = /^(?:[-+]?[\d.]+|''|TRUE|FALSE|NULL)$/i;

function isPlainColumn({ type, filled, default: value = 'NULL' }: ColumnDefinition): boolean {
  return STANDARD_TYPE.test(type) && !filled && CONSTANT.test(value);
}
