import type { Problem } from '../../core/errors.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import type { Source } from './source.ts';

/** One migration of another tool. */
export interface OldMigration {
  name: string;
  /** As the tool's own table has it. */
  version?: string;
  /** Relative to the source. */
  files: string[];
  /** In the order in which they run. A part may lack its last semicolon. */
  up: string[];
  down: string[];
  noTransaction?: boolean;
  /** Beyond the step before it. */
  needs?: string[];
  verify?: string;
  ignores?: string[];
  /** Names for the history up to here. */
  tags?: string[];
  always?: 'first' | 'last' | 'changed';
  /** Programs to run around it. */
  hooks?: { when: 'before' | 'after'; file: string }[];
  /** Why a person must finish it. */
  problems?: Problem[];
}

/** Where a tool's users name its table. Each pattern matches up to the value, and the first that is found counts. */
export interface TableSettings {
  /** Its own config files, beside those that any project has. */
  files?: RegExp;
  table?: RegExp[];
  schema?: RegExp[];
}

export interface Reader {
  detects(source: Source): boolean;
  /** In the tool's order. */
  read(source: Source, syntax: Syntax): OldMigration[];
  /** The names of the tool's own objects, beyond the tables that `trackersOf` knows. */
  bookkeeping?: string[];
  settings?: TableSettings;
  /** Whether the tool enforces foreign keys where a client does not, or `maybe` if the files do not tell the tool. */
  foreignKeys?: 'on' | 'maybe';
}

export const SQLX_NO_TRANSACTION = /^-- no-transaction/;

export const leadingNumber = (file: string): string | undefined => /^\d+/.exec(file)?.[0];

export const stem = (file: string): string => file.replace(/^.*\/|\.[^.]*$/g, '');

export interface Snippet {
  direction: string;
  /** The rest of the marker's line. */
  options: string;
  text: string;
  line: number;
}

/** Cuts a file at marker lines, which capture `up` or `down`, and options. Comments above the first join it. */
export function partsOf(source: Source, file: string, marker: RegExp): Snippet[] {
  const head: string[] = [];
  const parts: Snippet[] = [];
  for (const [at, line] of source.read(file).split('\n').entries()) {
    const [, direction, options = ''] = marker.exec(line) ?? [];
    const last = parts.at(-1);
    if (direction) parts.push({ direction: direction.toLowerCase(), options, text: '', line: at + 2 });
    else if (last) last.text += `${line}\n`;
    else head.push(line);
  }
  const up = parts.find(({ direction }) => direction === 'up');
  if (!up) throw source.fault(file, 1, 'it has no marker for its up section');
  const stray = head
    .join('\n')
    .replace(/--.*|\/\*[\s\S]*?\*\//g, (comment) => comment.replace(/./g, ''))
    .split('\n')
    .findIndex((line) => line.trim());
  if (stray !== -1)
    source.notes.push({
      file: source.path(file),
      line: stray + 1,
      message: 'this stands above the first marker, so it was left out',
    });
  else if (head.length > 0) Object.assign(up, { text: `${head.join('\n')}\n${up.text}`, line: up.line - head.length });
  return parts;
}

export function stepOf(file: string, parts: Snippet[], more: Partial<OldMigration> = {}): OldMigration {
  const texts = (wanted: string): string[] =>
    parts.filter(({ direction }) => direction === wanted).map(({ text }) => text);
  return { name: stem(file), files: [file], up: texts('up'), down: texts('down'), ...more };
}

/** For tools whose `StatementBegin` and `StatementEnd` lines enclose one statement, semicolon or not. */
export function splitAt(texts: string[], separator: RegExp): string[] {
  return texts.flatMap((text) => text.split(separator));
}

export function filePair(source: Source, name: string, up: string, down: string): OldMigration {
  const back = source.readIfThere(down);
  return {
    name,
    files: [up, ...(back === undefined ? [] : [down])],
    up: [source.read(up)],
    down: back === undefined ? [] : [back],
  };
}

export function inCode(source: Source, file: string): OldMigration {
  source.claim(file);
  const problem = {
    file: source.path(file),
    line: 1,
    message: 'this migration is a program, not SQL',
    hint: 'write its SQL, or make it a hook',
  };
  return { name: stem(file), files: [file], up: [], down: [], problems: [problem] };
}
