import type { ObjectName } from '../../core/databases/lookups.ts';

export function pathOf({ schema, table, name }: ObjectName): string {
  return [schema, table, name].filter(Boolean).join('.');
}

export function labelOf(object: ObjectName): string {
  const { kind, schema, table, name } = object;
  if (kind === 'object') return name;
  if (kind === 'column' || !table) return `${kind} ${pathOf(object)}`;
  return `${kind} ${name} on ${pathOf({ kind, schema, name: table })}`;
}

/** The table that an object is part of, or else the object itself. */
export function ownerOf(object: ObjectName): ObjectName {
  return object.table ? { kind: 'table', schema: object.schema, name: object.table } : object;
}

/** Starts the name of each scratch database on a server. */
export const SCRATCH_PREFIX = 'gomisql_scratch_';
