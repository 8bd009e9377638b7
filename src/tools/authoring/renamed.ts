// Follows a table or a column through the renames of some sections.
import type { ObjectName } from '../../core/databases/lookups.ts';
import { effectsOf, type Section } from '../../core/project/section.ts';
import { partOf } from '../../core/sql/cursor.ts';

interface Rename {
  /** Present if it is a column's. */
  table?: string;
  from: string;
  to: string;
}

const isSame = (a?: string, b?: string): boolean => a?.toLowerCase() === b?.toLowerCase();

/** Not those of a rebuild, in which a table gives up its name to one that the section makes. */
function renamesOf(section: Section): Rename[] {
  const effects = effectsOf(section);
  const made = effects.flatMap(({ action, type, object }) =>
    action === 'create' && type === 'table' ? object.name : [],
  );
  return effects.flatMap(({ action, type, object, table, newName }): Rename | [] => {
    if (action !== 'rename' || !(type === 'column' || (type === 'table' && !made.includes(object.name)))) return [];
    return {
      table: type === 'column' ? partOf(table) : undefined,
      from: partOf(object) ?? '',
      to: partOf(newName) ?? '',
    };
  });
}

function follow(object: ObjectName, renames: Rename[]): ObjectName {
  let { table, name } = object;
  for (const rename of renames) {
    if (isSame(rename.table, table) && isSame(rename.from, name)) name = rename.to;
    else if (!rename.table && isSame(rename.from, table)) table = rename.to;
  }
  return { kind: object.kind, schema: object.schema, table, name };
}

export function nameAfter(sections: Section[], object: ObjectName): ObjectName {
  return follow(object, sections.flatMap(renamesOf));
}

export function nameBefore(sections: Section[], object: ObjectName): ObjectName {
  const backwards = sections.flatMap(renamesOf).reverse();
  return follow(
    object,
    backwards.map(({ table, from, to }) => ({ table, from: to, to: from })),
  );
}
