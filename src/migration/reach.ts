import type { Section } from './section.ts';

/** What a Deploy or Revert could change, judged from its statements. */
export interface Reach {
  /** Words that name what it works on. */
  names: Set<string>;
  /** It removes or renames something, which may take other things along. */
  destructive: boolean;
  /** It runs code that cannot be read from here. */
  opaque: boolean;
}

const KEYWORDS = new Set(
  `add all alter and as by check column comment concurrently constraint create default delete drop exists foreign from
  function ignore if in index insert into is key materialized not null on only or primary procedure references rename
  replace returns select sequence set table to trigger type unique update using values view where with`.split(/\s+/),
);
const DESTRUCTIVE = /^(?:DROP|RENAME|DELETE|TRUNCATE|REVOKE)\b|^ALTER\b[\s\S]*\b(?:DROP|RENAME|CHANGE|SET\s+SCHEMA)\b/i;
const READABLE =
  /^(?:CREATE|ALTER|DROP|RENAME|COMMENT|GRANT|INSERT|REPLACE|UPDATE|DELETE|COPY|SET|PRAGMA|DELIMITER)\b/i;

export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\w$\u0080-\uffff]+/g) ?? [];
}

export function reachOf(section: Section): Reach {
  const reach: Reach = { names: new Set(), destructive: false, opaque: false };
  for (const code of section.codes) {
    reach.destructive ||= DESTRUCTIVE.test(code);
    reach.opaque ||= !READABLE.test(code);
    for (const name of namesIn(/^[^(]*/.exec(code.slice(0, 1000))?.[0] ?? '')) reach.names.add(name);
  }
  return reach;
}

/** For each object that the section drops or renames, the words that name it: a table, or a table and its column. */
export function removalsOf(section: Section): string[][] {
  const removals: string[][] = [];
  const last = (name: string): string[] => wordsOf(name).slice(-1);
  for (const code of section.codes) {
    const whole =
      /^(?:DROP\s+(?:MATERIALIZED\s+)?\w+|RENAME\s+TABLE)\s+(?:(?:CONCURRENTLY|IF\s+EXISTS)\s+)*(.*)/is.exec(code);
    for (const item of whole?.[1]?.split(',') ?? []) removals.push(last(/[^\s(]+/.exec(item)?.[0] ?? ''));
    const [, table = '', actions = ''] = /^ALTER\s+\w+\s+(?:(?:ONLY|IF\s+EXISTS)\s+)*(\S+)(.*)/is.exec(code) ?? [];
    for (const [, part = ''] of actions.matchAll(
      /\b(?:DROP|RENAME|CHANGE)\s+(?:(?:COLUMN|CONSTRAINT|INDEX|FOREIGN|KEY|IF\s+EXISTS)\s+)*([^\s,]+)/gi,
    )) {
      if (/^(?:TO|AS)$/i.test(part)) removals.push(last(table));
      else if (namesIn(part).length > 0) removals.push([...last(table), ...last(part)]);
    }
  }
  return removals.filter((words) => words.length > 0);
}

function namesIn(text: string): string[] {
  const unqualified = text.replace(/[\w$]+["`]?\./g, ' ');
  return wordsOf(unqualified).filter((word) => !KEYWORDS.has(word) && !/^\d+$/.test(word));
}

/** The words that name what a statement creates, adds, or renames something to. */
export function createdNames(code: string): string[] {
  if (/^CREATE\b/i.test(code)) return namesIn(/^[^(]*/.exec(code)?.[0] ?? '');
  return [...code.matchAll(/\b(?:TO|ADD(?:\s+(?:COLUMN|CONSTRAINT|INDEX))?)\s+(\S+)/gi)].flatMap((match) =>
    wordsOf(match[1] ?? ''),
  );
}
