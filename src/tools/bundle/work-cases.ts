// What a bundle knows of ranges, of programs, and of the lines of a file. work.sh acts on it.
import type { ClientDriver } from '../../core/client/driver.ts';
import { findingNulls, findingRange } from '../../core/client/keys.ts';
import { shellWord } from '../../core/names.ts';
import type { Node } from '../../core/plan/graph.ts';
import { startOfRanges } from '../../core/plan/progress.ts';
import { keyNameOf, sectionWithin } from '../../core/project/batch.ts';
import type { Batch, Section } from '../../core/project/section.ts';
import { piecesOf } from '../../core/sql/lexer.ts';
import type { Syntax } from '../../core/sql/syntax.ts';
import { countLines } from '../../core/sql/text.ts';
import { printing } from '../databases/shell.ts';
import type { SqlCase } from './receipt-cases.ts';

/** A longer section is a seed, for which the client's own line is near enough. */
const MOST_PLACES = 2000;

/** The variables that `about` sets for it. */
export function workFields({ deploy }: Node): Record<string, string | undefined> {
  const { batch, program } = deploy ?? {};
  return {
    range_key: batch && keyNameOf(batch),
    range_hash: batch && startOfRanges(batch).key,
    range_size: batch && `${batch.size}`,
    range_line: batch && `${batch.line}`,
    program: program?.words.map(shellWord).join(' '),
    program_folder: program?.folder,
  };
}

/** The file's line on which it starts; then for each statement its last and its first line as sent, and its own. */
export function placesOf(section: Section, syntax: Syntax): string {
  const text = (section.nested ?? section.script).join('');
  const places: string[] = [];
  let [line, countedTo] = [1, 0];
  for (const { kind, code, start, end } of piecesOf(text, syntax)) {
    if (kind === 'comment' || !code) continue;
    if (places.length === MOST_PLACES) return `${section.line}`;
    line += countLines(text, countedTo, start);
    countedTo = start;
    const added = section.addedBreaks.filter((each, earlier) => each + earlier < line).length;
    places.push(`${line + countLines(text, start, end - 1)}:${line}:${section.line + line - 1 - added}`);
  }
  return [section.line, ...places].join(' ');
}

/** `token` is in no migration, so it can stand for the shell's variables. */
export function batchCases(deploy: Section, number: number, driver: ClientDriver, token: string): SqlCase[] {
  const batch = deploy.batch as Batch;
  const filling = (sql: string): string =>
    `printf %s ${shellWord(sql).replace(new RegExp(`${token}_(first|last|after)`, 'g'), `'"$range_$1"'`)}`;
  const section = sectionWithin(deploy, driver.syntax, `${token}_first`, `${token}_last`);
  const finding = Object.entries(driver.keys.kinds).flatMap(([kind, spell]): SqlCase[] => [
    [`first_${kind}_${number}`, printing(findingRange(batch, spell))],
    [`next_${kind}_${number}`, filling(findingRange(batch, spell, `${token}_after`))],
  ]);
  return [
    [`key_${number}`, printing(driver.keys.inspect(batch))],
    [`nulls_${number}`, printing(findingNulls(batch))],
    ...finding,
    [`deploy_${number}`, filling((section.nested ?? []).join('').replace(/\n?$/, '\n'))],
  ];
}
