// What generate and pull leave as it is, though the two schemas differ in it.

import { alwaysOf, type Graph } from '../../../core/plan/graph.ts';
import { effectsOf } from '../../../core/project/section.ts';
import { mentions } from '../../../core/sql/mentions.ts';
import { bookkeepingIn } from '../../catalog/bookkeeping.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../../catalog/model.ts';
import { ownerOf, pathOf } from '../../catalog/names.ts';

/** In lower case. Those files keep these objects up to date, so no migration should. */
export function namesMadeByAlways(graph: Graph): string[] {
  const effects = alwaysOf(graph).flatMap(({ deploy }) => (deploy ? effectsOf(deploy) : []));
  return effects.flatMap(({ action, type, object }) => (action === 'create' && type !== 'column' ? object.name : []));
}

export function isAmong(names: string[], { kind, table, name }: SchemaObject): boolean {
  const own = [table, kind === 'column' ? undefined : name.replace(/\(.*/s, '')];
  return own.some((each) => each && names.includes(each.toLowerCase()));
}

/** It would make or drop the table in which another tool keeps its history. */
export function isOfAnotherTool({ object, before, after }: Change, now: Catalog, wanted: Catalog): boolean {
  return !(before && after) && bookkeepingIn(after ? wanted : now)(object);
}

export function otherToolsTables(now: Catalog, wanted: Catalog): string[] {
  return objectsOf(wanted, 'table')
    .filter((table) => !now.has(table.key) && !table.schema && bookkeepingIn(wanted)(table))
    .map(({ name }) => `table ${name} is left out, since another migration tool keeps its history there`);
}

/**
 * It would take away what default privileges give each new object. A schema file that sets those after its tables
 * lacks such grants, so only a REVOKE asks for that. `revoked` holds the words of the file's REVOKEs.
 */
export function undoesDefaultPrivileges(
  { object, before, after }: Change,
  now: Catalog,
  revoked: Set<string>,
): boolean {
  const { role, target } = object.notes;
  if (object.kind !== 'grant' || !before || !target) return false;
  if (mentions(revoked, object.table ?? target.replace(/^\w+ /, ''))) return false;
  const privilegesOf = (grant?: SchemaObject): string[] => grant?.traits.privileges?.split(', ') ?? [];
  const defaults = objectsOf(now, 'grant').filter(({ notes }) => !notes.target && notes.role === role);
  const [was, is, given] = [privilegesOf(before), privilegesOf(after), defaults.flatMap(privilegesOf)];
  return is.every((each) => was.includes(each)) && was.every((each) => is.includes(each) || given.includes(each));
}

/** The roles, and the objects of others, that it takes to make the rest of a catalog. */
export function namesNeededBy(catalog: Catalog, isForeign: (object: SchemaObject) => boolean): string[] {
  const own = [...catalog.values()].filter((object) => !isForeign(object));
  const used = own
    .flatMap(({ uses = [], follows = [] }) => [...uses, ...follows])
    .flatMap((key) => catalog.get(key) ?? []);
  const roles = own.flatMap(({ notes, traits }) => notes.role ?? traits.roles ?? []);
  return [...new Set([...roles, ...used.filter(isForeign).map((object) => pathOf(ownerOf(object)))])];
}

/** Owners and definers rightly differ between environments. */
export function forgetKeepers(catalog: Catalog): void {
  for (const { notes } of catalog.values()) notes.keeper = undefined;
}
