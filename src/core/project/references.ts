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
  const pattern = mayHaveParts ? NAME_AND_PARTS : NAME;
  const line = value.normalize();
  const references: WrittenReference[] = [];
  for (let match = pattern.exec(line); match; match = pattern.exec(line))
    references.push({ name: match[1]?.replaceAll('""', '"') ?? match[2] ?? '', parts: match[3], text: match[0] });
  return references;
}

export function referenceTo(name: string, parts?: string[]): string {
  const spelled = /^["(]|[\s,]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name;
  return parts ? `${spelled} (${parts.join(', ')})` : spelled;
}

export function referencesTo(names: string[]): string {
  return names.map((name) => referenceTo(name)).join(' ');
}
