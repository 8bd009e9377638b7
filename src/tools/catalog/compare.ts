import { essence } from '../../core/sql/mentions.ts';
import { type Catalog, type Change, type SchemaObject, traitsIn } from './model.ts';
import { ownerOf, pathOf } from './names.ts';
import type { Trait } from './traits.ts';

export function compareCatalogs(from: Catalog, to: Catalog): Change[] {
  const changes: Change[] = [];
  for (const after of to.values()) {
    const before = from.get(after.key);
    if (before === after) continue;
    const traits = before ? traitsIn(before, after).filter((trait) => differ(trait, before, after)) : [];
    if (!before || traits.length > 0) changes.push({ object: after, before, after, traits });
  }
  for (const before of from.values()) if (!to.has(before.key)) changes.push({ object: before, before, traits: [] });
  return changes;
}

function differ(trait: Trait, before: SchemaObject, after: SchemaObject): boolean {
  const [was = '', is = ''] = [before.traits[trait], after.traits[trait]];
  const meaning = (text: string): string => {
    const canonical = after.origins[0]?.canonical?.(text) ?? text;
    return trait === 'definition' ? essence(canonical) : canonical;
  };
  if (was === is || after.origins[0]?.agrees?.(trait, before, after)) return false;
  return trait === 'comment' || meaning(was) !== meaning(is);
}

/** Leaves out the parts of a table or view that came or went as a whole. */
export function outermost(changes: Change[]): Change[] {
  const whole = changes.filter(
    ({ object, traits }) => traits.length === 0 && ['table', 'view', 'sequence'].includes(object.kind),
  );
  const paths = new Set(whole.map(({ object }) => pathOf(object)));
  return changes.filter(
    ({ object, traits }) => traits.length > 0 || !object.table || !paths.has(pathOf(ownerOf(object))),
  );
}

/** Such as `type is text, not integer`. */
export function describeTraits({ before, after, traits }: Change): string {
  const show = (value = 'none'): string => value.replace(/\s+/g, ' ');
  const describe = (trait: Trait): string => {
    const [was, is] = [show(before?.traits[trait]), show(after?.traits[trait])];
    if (trait === 'column order' && was === 'none') return `column order is ${is}`;
    return was.length + is.length > 160 ? `${trait} differs` : `${trait} is ${is}, not ${was}`;
  };
  return traits.map(describe).join('; ');
}
