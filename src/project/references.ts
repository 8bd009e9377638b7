// The names in #Dependencies and #Supersedes. One with a space, a comma or a parenthesis stands in double quotes.

export const LINK_MARKERS = /^[^\S\n]*--[^\S\n]*#[^\S\n]*(dependencies|supersedes)[^\S\n]*:(.*)/gim;

const NAME = /(?:"((?:[^"]|"")+)"(?![^\s,])|([^\s,]+))/g;
const NAME_AND_PARTS = new RegExp(String.raw`${NAME.source}(?:\s+\(([^)]*)\))?`, 'g');

export interface WrittenReference {
  name: string;
  /** What stands in its parentheses. */
  parts?: string;
  /** All of it, as it is written. */
  text: string;
}

export function readReferences(value: string, mayHaveParts: boolean): WrittenReference[] {
  const matches = value.normalize().matchAll(mayHaveParts ? NAME_AND_PARTS : NAME);
  return Array.from(matches, ([text, quoted, bare = '', parts]) => ({
    name: quoted?.replaceAll('""', '"') ?? bare,
    parts,
    text,
  }));
}

export function referenceTo(name: string, parts?: string[]): string {
  const spelled = /^["(]|[\s,]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  return parts ? `${spelled} (${parts.join(', ')})` : spelled;
}

export function referencesTo(names: string[]): string {
  return names.map((name) => referenceTo(name)).join(' ');
}
