// What is stored of the variables that a Deploy has run with.
import { scryptSync } from 'node:crypto';
import type { Section } from '../project/section.ts';

const KNOWN = new Map<string, string>();

/** A value may be a password, and anyone may read its hash. So that is slow to work out. */
function hashOfValue(name: string, value: string): string {
  const key = `${name} ${value}`;
  if (!KNOWN.has(key)) KNOWN.set(key, scryptSync(value, `gomisql ${name}`, 4).toString('hex'));
  return KNOWN.get(key) ?? '';
}

/** Each is `name:hash`. */
export function hashesOfValues({ values = {} }: Section): string[] {
  return Object.entries(values)
    .map(([name, value]) => `${name}:${hashOfValue(name, value)}`)
    .sort();
}

/** The name of a variable that has another value now. */
export function changedValue(before: string[], now: string[]): string | undefined {
  const nameOf = (hash: string): string => hash.replace(/:.*/, '');
  return now
    .filter((hash) => !before.includes(hash))
    .map(nameOf)
    .find((name) => before.map(nameOf).includes(name));
}
