// A host such as Supabase owns schemas whose tables and functions migrations use. A scratch database gets empty ones.
import escapeRegExp from 'escape-string-regexp';
import type { SchemaObject } from '../catalog/model.ts';
import { ownerOf, pathOf } from '../catalog/names.ts';

/** The `schema.name`s that these texts use and do not make. By the text, since it may be made in the body of a DO. */
export function foreignNamesIn(texts: string[], schema: string): string[] {
  const own = String.raw`"?\b${escapeRegExp(schema)}\b"?`;
  const uses = new RegExp(String.raw`${own}\.(?:"([^"]+)"|(\w+))`, 'gi');
  const found = texts.flatMap((text) => [...text.matchAll(uses)]);
  const names = new Set(found.map(([, quoted, plain = '']) => quoted ?? plain.toLowerCase()));
  const worksThere = new RegExp(String.raw`(?:search_path|SET\s+SCHEMA)\b[^;]*${own}|${own}\.[^;]*\sRENAME\s+TO`, 'i');
  const isMade = (name: string): boolean => {
    const bare = String.raw`"?\b${escapeRegExp(name)}(?!\w)`;
    const creation = String.raw`\b(?:TABLE|VIEW|FUNCTION|PROCEDURE|AGGREGATE)\s+(?:IF\s+NOT\s+EXISTS\s+)?`;
    const qualified = new RegExp(String.raw`\bCREATE\s(?:(?!TRIGGER)[\w\s])*?${creation}${own}\.${bare}`, 'i');
    const placed = new RegExp(String.raw`(?:${creation}|\bRENAME\s+TO\s+)${bare}|${bare}\S*\s+SET\s+SCHEMA`, 'i');
    return texts.some((text) => qualified.test(text) || (worksThere.test(text) && placed.test(text)));
  };
  return [...names].filter((name) => !isMade(name)).map((name) => `${schema}.${name}`);
}

/** Whether it is one of these, or its schema, or a part of it that no migration can have added. */
export function isStandIn(object: SchemaObject, paths: string[]): boolean {
  if (object.kind === 'schema') return paths.some((path) => path.startsWith(`${object.name}.`));
  const isAdded = object.kind === 'trigger' || object.kind === 'policy';
  return !isAdded && paths.includes(pathOf(ownerOf(object)).replace(/\(.*/s, ''));
}
