// A part is one thing that a Verify looks for, such as `users.fax`. It is kept as its words, joined by dots.

import { wordsOf } from '../sql/mentions.ts';
import { countLines } from '../sql/text.ts';
import type { Section } from './section.ts';

type Query = NonNullable<Section['queries']>[number];

export function partNamed(name: string): string {
  return wordsOf(name).join('.');
}

/** Without SQLite's catalog columns `name` and `type`, which would pass for a user's columns. */
export function wordsOfQuery({ sql }: Query): string[] {
  return [...new Set(wordsOf(sql.replace(/(?<![.'"`\w])(?:name|type) *=/gi, '')))];
}

export function looksFor(query: Query, part: string): boolean {
  const words = wordsOfQuery(query);
  return part.split('.').every((word) => words.includes(word));
}

/** What is still asked of a Verify when these parts are retired. Undefined if nothing is. */
export function withoutParts(verify: Section, parts: string[]): Section | undefined {
  const queries = verify.queries?.filter((query) => !parts.some((part) => looksFor(query, part))) ?? [];
  return queries.length > 0 ? withOnly(verify, queries) : undefined;
}

export function withOnly(verify: Section, queries: Query[]): Section {
  // Each stays on its line, so that errors still point into the file.
  let text = '';
  for (const { sql, at } of queries) {
    const linesAbove = countLines(verify.text, 0, at) - countLines(text);
    text += `${'\n'.repeat(Math.max(0, linesAbove))}${sql}\n;`;
  }
  const script = [`${text}\n`];
  return { ...verify, queries, script, nested: script, addedBreaks: [] };
}
