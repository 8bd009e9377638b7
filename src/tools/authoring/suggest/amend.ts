import { readFileSync } from 'node:fs';
import { withoutRecipes } from '../../../core/engine/create.ts';
import { encodingOf } from '../../../core/project/decode.ts';
import type { Migration } from '../../../core/project/migration.ts';
import { referencesTo } from '../../../core/project/references.ts';
import { writeFile } from '../../../core/system/files.ts';

export interface Additions {
  dependencies: string[];
  /** Each a name, or a name and its parts in parentheses. */
  supersedes: string[];
  /** The word for `#Once`, and the id beside it. */
  once?: string;
  id?: string;
  accepts?: string[];
  verify?: string;
  revert?: string;
}

/**
 * Inserts lines, with the text's own line ends. An empty section is filled; a missing one goes at the end.
 * It removes nothing but what is left of the template.
 */
export function amend(text: string, { markerLines }: Migration, additions: Additions): string {
  const { verify, revert } = additions;
  const end = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const bom = text.startsWith('\ufeff') ? '\ufeff' : '';
  const lines = text
    .slice(bom.length)
    .split(end === '\r' ? /\r/ : /\n/)
    .map((line) => (end === '\r\n' ? line.replace(/\r$/, '') : line));
  if (lines.at(-1) === '') lines.pop();
  for (const [kind, sql] of [
    ['Verify', verify],
    ['Revert', revert],
  ] as const) {
    const line = markerLines[kind];
    if (sql && line) lines[line - 1] += end + sql.replaceAll('\n', end);
    else if (sql) lines.push('', `-- #${kind}:`, ...sql.split('\n'));
  }
  const all = lines.flatMap((line) => line.split(end));
  const fromTemplate = all.some((line) => line.startsWith('-- It must fail before the Deploy'));
  const kept = fromTemplate ? withoutRecipes(all, !!additions.once) : all;
  const isSpare = (line: string): boolean => additions.dependencies.length > 0 && line === '-- #Dependencies:';
  return bom + [...markerLinesOf(additions), ...kept.filter((line) => !isSpare(line))].join(end) + end;
}

export function markerLinesOf({ dependencies, supersedes, once, id, accepts }: Additions): string[] {
  const markers = {
    Dependencies: referencesTo(dependencies),
    Supersedes: supersedes.join(' '),
    Once: id ? `${once} ${id}` : once,
    Accept: accepts?.join(' '),
  };
  return Object.entries(markers).flatMap(([name, value]) => (value ? `-- #${name}: ${value}` : []));
}

/** Keeps the file's encoding, with its byte-order mark. */
export function rewrite(file: string, edit: (text: string) => string): void {
  const bytes = readFileSync(file);
  const encoding = encodingOf(bytes);
  const edited = edit(new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes));
  const encoded = Buffer.from(edited, encoding === 'utf-8' ? 'utf8' : 'utf16le');
  writeFile(file, encoding === 'utf-16be' ? encoded.swap16() : encoded, { isEdit: true });
}
