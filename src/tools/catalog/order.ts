import type { ObjectKind } from '../../core/databases/lookups.ts';
import { mentions, wordsOf } from '../../core/sql/mentions.ts';
import { type Catalog, objectsOf, type SchemaObject } from './model.ts';
import { ownerOf, pathOf } from './names.ts';
import { byTable } from './read.ts';

/** Notes that each of these objects follows those of the others that its definition names. */
export function followNames(objects: SchemaObject[], others: SchemaObject[]): void {
  const byWord = new Map<string | undefined, SchemaObject[]>();
  for (const other of others) {
    const [word] = wordsOf(other.name);
    byWord.set(word, [...(byWord.get(word) ?? []), other]);
  }
  for (const object of objects) {
    const words = new Set(wordsOf(object.traits.definition?.replace(/ AS `[^`]*`|\$\w*\$/g, ' ') ?? ''));
    const named = [...words].flatMap((word) => byWord.get(word) ?? []).filter(({ name }) => mentions(words, name));
    object.follows = named.filter((other) => other !== object).map(({ key }) => key);
  }
}

/** Tells what each object of a catalog cannot be without: what it uses, and the table or view that it is part of. */
export function needsIn(catalog: Catalog): (object: SchemaObject) => string[] {
  const owners = new Map(objectsOf(catalog, 'table', 'view').map((owner) => [pathOf(owner), owner.key]));
  return (object) => {
    const owner = object.table && owners.get(pathOf(ownerOf(object)));
    return [...(owner ? [owner] : []), ...(object.uses ?? [])];
  };
}

/** Each after what it needs and, unless that would go in a circle, after what it follows. Otherwise as they were. */
export function inOrderOfUse(objects: SchemaObject[], catalog: Catalog): SchemaObject[] {
  const given = new Map(objects.map((object) => [object.key, object]));
  const among = (keys: string[]): SchemaObject[] => keys.flatMap((key) => given.get(key) ?? []);
  const needsOf = needsIn(catalog);
  const parts = byTable(objects.filter(({ kind }) => kind === 'column' || kind === 'constraint'));
  // A table is made along with its columns, and best along with its constraints too.
  const usedByParts = (table: SchemaObject, kind: ObjectKind): SchemaObject[] => {
    const own = (table.kind === 'table' && parts.get(pathOf(table))) || [];
    const used = among(own.flatMap((part) => (part.kind === kind && part.uses) || []));
    return used.filter((other) => !own.includes(other));
  };
  const required = (object: SchemaObject): SchemaObject[] => [
    ...among(needsOf(object)),
    ...usedByParts(object, 'column'),
  ];

  const ordered = new Set<SchemaObject>();
  const waiting = new Set<SchemaObject>();
  const leadsBack = (object: SchemaObject, seen = new Set<SchemaObject>()): boolean => {
    if (ordered.has(object) || seen.has(object)) return false;
    seen.add(object);
    return waiting.has(object) || required(object).some((other) => leadsBack(other, seen));
  };
  const visit = (object: SchemaObject): void => {
    if (ordered.has(object) || waiting.has(object)) return;
    waiting.add(object);
    for (const other of required(object)) visit(other);
    for (const other of [...among(object.follows ?? []), ...usedByParts(object, 'constraint')])
      if (!leadsBack(other)) visit(other);
    waiting.delete(object);
    ordered.add(object);
  };
  for (const object of objects) visit(object);
  return [...ordered];
}
