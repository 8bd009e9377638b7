// #Supersedes names a part of a Verify by what it looks at, such as `users.fax`. That is kept as words joined by dots.

import { wordsOf } from '../sql/mentions.ts';
import { countLines } from '../sql/text.ts';
import type { VerifyPart } from '../sql/verify.ts';
import type { Section } from './section.ts';

export function partNamed(name: string): string {
  return wordsOf(name).join('.');
}

/** What is still asked of a Verify when the parts that look at these objects are retired. Undefined if nothing is. */
export function withoutParts(verify: Section, objects: string[]): Section | undefined {
  const parts = verify.parts?.filter((part) => !objects.some((object) => part.looksAt(object))) ?? [];
  return parts.length > 0 ? withOnly(verify, parts) : undefined;
}

export function withOnly(verify: Section, parts: VerifyPart[]): Section {
  // Each stays on its line, so that errors still point into the file.
  let text = '';
  for (const { script: sql, at } of parts) {
    const linesAbove = countLines(verify.text, 0, at) - countLines(text);
    text += `${'\n'.repeat(Math.max(0, linesAbove))}${sql}\n;`;
  }
  const script = [`${text}\n`];
  return { ...verify, parts, script, nested: script, addedBreaks: [] };
}

/** The words that may name what a Verify looks at. One that is more than SELECTs may look at anything that it spells. */
export function namesLookedAt(verify: Section | undefined): string[] {
  return verify?.parts?.flatMap(({ names }) => names) ?? wordsOf(verify?.text ?? '');
}
