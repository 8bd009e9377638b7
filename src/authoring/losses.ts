import { compareCatalogs, outermost } from '../catalog/compare.ts';
import type { Catalog, SchemaObject } from '../catalog/model.ts';
import { labelOf } from '../catalog/names.ts';
import { widens } from '../catalog/widening.ts';

/** Data that is lost on the way from one catalog to another. */
export interface Loss {
  object: SchemaObject;
  /** Such as `drops column users.fax`. */
  what: string;
  /** The new names of which one could be its own. */
  candidates: string[];
  /** It stays, but its values may not. */
  converted: boolean;
}

const isComputed = ({ notes, traits }: SchemaObject): boolean =>
  !!notes.computed && !notes.automatic && !!traits.generated;

/** Tables first. */
export function lossesBetween(from: Catalog, to: Catalog): Loss[] {
  const changes = outermost(compareCatalogs(from, to)).filter(({ object }) => !object.notes.implicit);
  const added = changes.flatMap(({ before, object }) => (before ? [] : object));
  const losses = changes.flatMap(({ object, before, after }): Loss | [] => {
    if (!before || !/^(?:table|column|sequence)$/.test(object.kind) || isComputed(before)) return [];
    const label = labelOf(object);
    if (!after) {
      const alike = added.filter(
        ({ kind, schema, table }) => kind === object.kind && schema === object.schema && table === object.table,
      );
      const candidates = object.kind === 'sequence' ? [] : alike.map(({ name }) => name);
      return { object, what: `drops ${label}`, candidates, converted: false };
    }
    if (object.kind !== 'column') return [];
    const [was = '', is = ''] = [before.traits.type, after.traits.type];
    if (isComputed(after))
      return { object, what: `computes ${label} in place of its values`, candidates: [], converted: true };
    return was === is || widens(was, is)
      ? []
      : { object, what: `converts ${label} from ${was} to ${is}`, candidates: [], converted: true };
  });
  return losses.sort((a, b) => Number(!!a.object.table) - Number(!!b.object.table));
}
