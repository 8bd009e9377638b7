// What must stop an import before anything runs: files that no reader took, and ways down that would be deployed.

import { GomisqlError, type Problem } from '../../core/errors.ts';
import { shellWord } from '../../core/names.ts';
import type { OldMigration } from './reader.ts';
import type { Source } from './source.ts';

const DOWN = /^(?:down|downs|downgrade|undo|rollback|revert)$/;
/** With only these beside it, such a word is a marker and no remark. */
const FILLER =
  /^(?:migrat(?:e|ions?)|section|script|sql|step|begin|start|name|here|below|transaction|true|false|goose|rambler|micrate|\d+)$/;
const TERN = /create above \/ drop below/i;
const OTHER_TOOLS =
  /^(?:--\s*(?:liquibase formatted|changeset\s|depends:|atlas:|[+@]?up\s*$)|--!\s*(?:Previous|Hash):|#\s*-+\s*!Ups)/im;
const OTHER_CONFIGS = /^(?:atlas\.sum|tern\.conf|yoyo\.ini)$/;

const IS_SQL = /\.(?:sql|psql|pgsql|mysql|ddl|j2)$/i;
const IS_PROGRAM = /(?:^|\/)[VUR]?\d[^/]*(?<!_test)\.(?:go|java|kt|py|rb|[cm]?[jt]s|sh|rs|php)$/i;
const IS_PROSE = /\.(?:md|txt|conf|ini|toml)$/i;

function wordsIn(text: string): string[] {
  const spaced = text.replace(/([a-z])([A-Z])/g, '$1 $2').toLowerCase();
  return spaced.replace(/roll[\s_-]back/g, 'rollback').match(/[a-z]+|\d+/g) ?? [];
}

/** In any letter case, as `UnDo`; and inside a longer word only where capitals part them, as `pricesDown`. */
const readingsOf = (text: string): string[][] => [wordsIn(text), wordsIn(text.toLowerCase())];

/** `isPlain`: the folder was taken for plain SQL, since no tool's signs were found. Then a likeness is enough. */
function looksLikeDownLine(line: string, isPlain: boolean): boolean {
  if (!(isPlain ? /^\s*(?:--|#|\/\*)/ : /^(?:--|#|\/\*)/).test(line)) return false;
  const isMarker = (words: string[]): boolean => {
    const at = words.findIndex((word) => DOWN.test(word));
    if (at === -1) return false;
    return isPlain ? at === 0 || words.length <= 3 : words.every((word) => DOWN.test(word) || FILLER.test(word));
  };
  return TERN.test(line) || readingsOf(line).some(isMarker);
}

function looksLikeDownFile(file: string, isPlain: boolean): boolean {
  const name = file.replace(/\.\w+$/, '');
  const segments = name.toLowerCase().split('.');
  const words = isPlain ? readingsOf(name).flat() : [...segments, wordsIn(name).at(-1) ?? ''];
  return words.some((word) => DOWN.test(word));
}

function downSectionIn(source: Source, { files: [file = ''], up }: OldMigration, isPlain: boolean): Problem[] {
  const lines = up.join('\n').split('\n');
  const at = lines.findIndex((line) => looksLikeDownLine(line, isPlain));
  const below = lines.slice(at).join('\n');
  if (at === -1 || !below.replace(/\/\*[\s\S]*?\*\/|(?:--|^[^\S\n]*#).*/gm, '').trim()) return [];
  const marker = lines[at]?.trim() ?? '';
  const line =
    source
      .read(file)
      .split('\n')
      .findIndex((each) => each.trim() === marker) + 1;
  const message = 'this looks like the start of a way down, and the SQL below it would be deployed';
  const hint = 'if it is one, take it out; if it is not, reword the comment';
  return [{ file: source.path(file), line: line || undefined, source: marker, message, hint }];
}

function otherToolsIn(source: Source, steps: OldMigration[]): Problem[] {
  const message = 'this is a sign of a tool that gomisql has no reader for';
  const configs = source.matching(OTHER_CONFIGS).map(([file]): Problem => ({ file: source.path(file), message }));
  const marked = steps.flatMap(({ files: [file = ''], up: [text = ''] }): Problem[] => {
    const match = OTHER_TOOLS.exec(text);
    const line = match && text.slice(0, match.index).split('\n').length;
    return line ? [{ file: source.path(file), line, message }] : [];
  });
  return [...configs, ...marked.slice(0, 1)];
}

interface Reading {
  /** Any file whose name starts with a number was taken as a step. */
  byNumber: boolean;
  /** And nobody said that this is right. */
  isPlain: boolean;
}

/** Throws for all that it finds. Other files that were not read only get a note. */
export function refuseStrays(
  source: Source,
  steps: OldMigration[],
  format: string,
  { byNumber, isPlain }: Reading,
): void {
  const leaveOut = (file: string): string => `to go on without it, add --exclude ${shellWord(file)}`;
  const problems: Problem[] = [];
  for (const file of source.unclaimed) {
    const place = { file: source.path(file), line: 1 };
    const looksDown = looksLikeDownFile(file, true) && !IS_PROSE.test(file);
    const message = `this file ${looksDown ? 'looks like a way down, and ' : ''}fits no pattern of ${format}`;
    if (looksDown || IS_SQL.test(file) || IS_PROGRAM.test(file))
      problems.push({ ...place, message, hint: leaveOut(file) });
    else if (!IS_PROSE.test(file)) source.notes.push({ ...place, message: `${message}, so it was not imported` });
  }
  for (const step of steps) {
    const [file = ''] = step.files;
    if (byNumber && looksLikeDownFile(file, isPlain)) {
      const message = 'by its name this file is a way down, and it would be deployed';
      problems.push({ file: source.path(file), line: 1, message, hint: `if it is none, rename it\n${leaveOut(file)}` });
    } else problems.push(...downSectionIn(source, step, isPlain));
  }
  if (isPlain) problems.push(...otherToolsIn(source, steps));
  if (problems.length === 0) return;
  const hint = isPlain ? 'if these are plain files, which run whole and in order, say so: --from numbered' : undefined;
  throw new GomisqlError('failed', `refusing to import ${source.root} as ${format}; nothing was written`, {
    problems,
    hint,
  });
}
