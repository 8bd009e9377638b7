// What two catalogs alone show to be lost on the way from one to the other.
import { compareCatalogs, outermost } from '../catalog/compare.ts';
import type { SchemaDriver } from '../catalog/driver.ts';
import { widens } from '../catalog/holds.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';

export interface Loss {
  object: SchemaObject;
  /** Such as `drops column users.fax`. */
  what: string;
  kind: 'dropped' | 'converted' | 'rights';
  /** The new objects of which one could be this under another name. */
  heirs: SchemaObject[];
}

const isComputed = ({ notes, traits }: SchemaObject): boolean =>
  !!notes.computed && !notes.automatic && !!traits.generated;

/** Of data. Tables come first. */
export function lossesBetween(from: Catalog, to: Catalog, driver: SchemaDriver): Loss[] {
  const changes = outermost(compareCatalogs(from, to)).filter(({ object }) => !object.notes.implicit);
  const added = changes.flatMap(({ before, object }) => (before ? [] : object));
  const drops = changes.flatMap(({ object, after }): Loss | [] => {
    if (after || !/^(?:table|column|sequence)$/.test(object.kind) || isComputed(object)) return [];
    const mayInherit = ({ kind, schema, table }: SchemaObject): boolean =>
      kind === object.kind &&
      (kind === 'table' || (kind === 'column' && schema === object.schema && table === object.table));
    return { object, what: `drops ${labelOf(object)}`, kind: 'dropped', heirs: added.filter(mayInherit) };
  });
  // A column's values also change with its domain or its character set, where the name of its type stays.
  const conversions = objectsOf(from, 'column').flatMap((object): Loss | [] => {
    const what = conversionOf(object, from, to, driver);
    return what ? { object, what, kind: 'converted', heirs: [] } : [];
  });
  return [...drops, ...conversions].sort((a, b) => Number(!!a.object.table) - Number(!!b.object.table));
}

function conversionOf(before: SchemaObject, from: Catalog, to: Catalog, { rows }: SchemaDriver): string | undefined {
  const after = to.get(before.key);
  if (!after || before.notes.implicit || after.notes.implicit) return undefined;
  const label = labelOf(before);
  if (isComputed(after)) return isComputed(before) ? undefined : `computes ${label} in place of its values`;
  if (widens(rows.holds(before, from), rows.holds(after, to))) return undefined;
  const trait = before.traits.type === after.traits.type ? 'collation' : 'type';
  const [was, is] = [before.traits[trait], after.traits[trait]];
  return was === is ? `converts ${label} to a changed ${after.traits.type}` : `converts ${label} from ${was} to ${is}`;
}

/** The rights and the protections that objects lose, though they stay. */
export function rightsLost(from: Catalog, to: Catalog, driver: SchemaDriver): Loss[] {
  return outermost(compareCatalogs(from, to)).flatMap((change): Loss | [] => {
    const what = change.before && (weakening(change, to) ?? driver.ddl.costsRights?.(change));
    return what ? { object: change.object, what, kind: 'rights', heirs: [] } : [];
  });
}

function weakening({ object, before = object, after }: Change, to: Catalog): string | undefined {
  const label = labelOf(object);
  const itemsOf = (list = ''): string[] => list.split(', ').filter((item) => item && item !== 'none');
  if (object.kind === 'policy') return after ? undefined : `drops ${label}`;
  if (object.kind === 'grant') {
    if (before.uses?.some((key) => !to.has(key))) return undefined;
    const [was, is] = [itemsOf(before.traits.privileges), itemsOf(after?.traits.privileges ?? before.notes.usually)];
    const lost = was.filter((privilege) => !is.includes(privilege) && !is.includes(`${privilege}*`));
    if (lost.length > 0) return `takes ${lost.join(', ')} from the ${label}`;
    return after ? undefined : `gives back what was revoked: the ${label}`;
  }
  if (!after) return undefined;
  const off = (['row security', 'forced row security'] as const).find(
    (trait) => before.traits[trait] && !after.traits[trait],
  );
  if (off) return `turns off the ${off} of ${label}`;
  const isGuard = (option: string): boolean => /^security_\w+=(?:true|on|1)/.test(option);
  const guards = itemsOf(before.traits.options).filter(isGuard);
  if (guards.length > itemsOf(after.traits.options).filter(isGuard).length)
    return `takes ${guards.join(', ')} from ${label}`;
  const getsMore = before.traits.security === 'INVOKER' && after.traits.security === 'DEFINER';
  return getsMore ? `runs ${label} with the rights of its definer` : undefined;
}
