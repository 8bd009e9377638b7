import type { ObjectName } from '../client/lookups.ts';
import { wordsOf } from '../migration/reach.ts';
import type { Syntax } from '../migration/syntax/syntax.ts';

export function pathOf({ schema, table, name }: ObjectName): string {
  return [schema, table, name].filter(Boolean).join('.');
}

export function labelOf(object: ObjectName): string {
  const { kind, schema, table, name } = object;
  if (kind === 'column' || !table) return `${kind} ${pathOf(object)}`;
  return `${kind} ${name} on ${pathOf({ kind, schema, name: table })}`;
}

/** The table that an object is part of, or else the object itself. */
export function ownerOf(object: ObjectName): ObjectName {
  return object.table ? { kind: 'table', schema: object.schema, name: object.table } : object;
}

/** Always quoted, since each version of each database reserves other words. */
export function sqlName({ schema, name }: ObjectName, { identifier }: Syntax): string {
  return (schema ? `${identifier(schema)}.` : '') + identifier(name);
}

/** Whether some SQL holds this name as a word. A routine's name ends before its arguments. */
export function mentions(words: Set<string>, name: string): boolean {
  const parts = wordsOf(name.replace(/\(.*/s, ''));
  return parts.length > 0 && parts.every((word) => words.has(word));
}
