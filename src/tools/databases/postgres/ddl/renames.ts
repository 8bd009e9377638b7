import { compareCatalogs } from '../../../catalog/compare.ts';
import { type Catalog, type Change, objectsOf, type SchemaObject } from '../../../catalog/model.ts';
import { canonical } from '../catalog/canonical.ts';
import { alterTable, definitionOf, nameOf, referenceTo, spell, tableOf, withSuffix } from './names.ts';
import { addLabels, isReplaceable } from './objects.ts';

/** What an object is, whatever it is called. Undefined for those whose name is all that tells them apart. */
function natureOf(object: SchemaObject): string | undefined {
  const { kind, notes, traits } = object;
  if (kind === 'sequence') return notes.column && `${notes.column} ${notes.implicit}`;
  if (kind !== 'index' && kind !== 'constraint') return undefined;
  if (traits.invalid || (notes.implicit && definitionOf(object).startsWith('CHECK'))) return undefined;
  return `${kind} ${tableOf(object)} ${canonical(definitionOf(object)).replace(/INDEX .*? ON /s, '')}`;
}

export function rename(object: SchemaObject, name: string): string {
  if (object.kind === 'constraint')
    return `${alterTable(object)} RENAME CONSTRAINT ${spell(object.name)} TO ${spell(name)};`;
  return `ALTER ${referenceTo(object)} RENAME TO ${spell(name)};`;
}

/** Columns can move to a new type, and their defaults to a new function, only while both are there. */
function mustMakeWay({ before, after, traits }: Change, from: Catalog): boolean {
  if (!before || !after) return false;
  if (before.kind === 'routine' && !isReplaceable(before, after))
    return objectsOf(from, 'column').some(({ uses, notes }) => uses?.includes(before.key) && !notes.computed);
  if (before.kind !== 'type') return false;
  const shaping = traits.filter((trait) => trait !== 'comment');
  return shaping.length > 0 && !(shaping.join() === 'labels' && addLabels(before, after));
}

/** Also frees what would be in the way. */
export function renames(from: Catalog, to: Catalog): string[] {
  const changes = compareCatalogs(from, to);
  const wanted = new Map(
    changes.flatMap(({ before, object }) => (before ? [] : [[natureOf(object), object] as const])),
  );
  const statements = changes
    .filter((change) => mustMakeWay(change, from))
    .map(({ object, before = object }) => rename(before, withSuffix(object.name.replace(/\(.*/s, ''), '_old')));
  for (const { object, after } of changes) {
    const nature = !after && natureOf(object);
    const twin = nature && wanted.get(nature);
    if (!twin) continue;
    wanted.delete(nature);
    statements.push(rename(object, twin.name));
  }
  for (const old of objectsOf(from, 'sequence')) {
    const next = to.get(old.key);
    const kinds = [old.notes.implicit, next?.notes.implicit];
    if (!next || (old.notes.column === next.notes.column && kinds[0] === kinds[1])) continue;
    // That of an identity column cannot change hands, and holds the name of the new one. Another must outlive its column.
    if (kinds.includes('i')) statements.push(rename(old, withSuffix(old.name, '_old')));
    else if (old.notes.column && !to.has(old.notes.column))
      statements.push(`ALTER SEQUENCE ${nameOf(old)} OWNED BY NONE;`);
  }
  return statements;
}

/** For a table that goes to another schema. No statement can say "the current one", so that is taken to be `public`. */
export function moveToSchema(table: SchemaObject, heir: SchemaObject, catalog: Catalog): string[] | undefined {
  if (table.schema === heir.schema) return undefined;
  const isNew = heir.schema && !objectsOf(catalog, 'schema').some(({ name }) => name === heir.schema);
  const schema = spell(heir.schema ?? 'public');
  return [
    ...(isNew ? [`CREATE SCHEMA IF NOT EXISTS ${schema};`] : []),
    `ALTER TABLE ${nameOf(table)} SET SCHEMA ${schema};`,
    ...(table.name === heir.name ? [] : [rename({ ...table, schema: heir.schema }, heir.name)]),
  ];
}
