import { chmodSync, readFileSync, realpathSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { withoutRecipes } from '../../../core/engine/create.ts';
import { causeOf, usageError } from '../../../core/errors.ts';
import type { Migration } from '../../../core/project/migration.ts';
import { referencesTo } from '../../../core/project/references.ts';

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
  const kept = fromTemplate ? withoutRecipes(all) : all;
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

/** Keeps the file's encoding and mode, and replaces it only once the new text is whole. */
export function rewrite(file: string, edit: (text: string) => string): void {
  try {
    const real = realpathSync(file);
    const bytes = readFileSync(real);
    const swapped = bytes[0] === 0xfe;
    const encoding = swapped || bytes[0] === 0xff ? 'utf16le' : 'utf8';
    const edited = Buffer.from(edit((swapped ? bytes.swap16() : bytes).toString(encoding)), encoding);
    const draft = `${real}.${process.pid}.new`;
    writeFileSync(draft, swapped ? edited.swap16() : edited, { flag: 'wx' });
    chmodSync(draft, statSync(real).mode);
    renameSync(draft, real);
  } catch (error) {
    throw usageError(`cannot write ${file}: ${causeOf(error)}`);
  }
}
