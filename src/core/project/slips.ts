// Slips in a file that would make its Deploy run more than is meant, or only a part of it.
import { lineAt, TextError } from '../sql/text.ts';

const WAY_BACK = /^(?:(?:migrate|goose)\W+)?(?:revert|roll ?back|down|downgrade|undo)(?: (?:section|migration|sql))?$/i;
const LABEL = /^--[^\S\n]*#[^\S\n]*([A-Za-z]+)[^\S\n]*(?:\[[^\]\n]*\][^\S\n]*)?:(.*)/;

/** Throws if this comment, which SQL follows in its section, reads like the start of another section. */
export function requireNoHeading(text: string, start: number, end: number): void {
  const comment = text.slice(start, end);
  if (comment.length > 200 || comment.includes('\n') || text.slice(text.lastIndexOf('\n', start) + 1, start).trim())
    return;
  const [, word, remark] = LABEL.exec(comment) ?? [];
  const isWayBack = WAY_BACK.test(
    word ??
      comment
        .replace(/\[[^[]*\]|\([^(]*\)/, '')
        .replace(/^\W+/, '')
        .replace(/\W+$/, ''),
  );
  if (!isWayBack && (!word || remark?.trim() || /^(?:note|todo|fixme)$/i.test(word))) return;
  throw new TextError(
    'this is not a marker, so the SQL below it would run as a part of the section above',
    lineAt(text, start),
    `${isWayBack ? 'if the Revert starts here, write -- #Revert:' : 'write the marker of its section'}\nif it is only a comment, word it in another way`,
  );
}

const CONFLICT = /^(?:<{7}|>{7}|\|{7}|={7})(?: .*)?\r?$/gm;

export function hasConflictLines(text: string): boolean {
  return ['<<<<<<<', '>>>>>>>', '=======', '|||||||'].some((line) => text.includes(line));
}

/** Tells the lines that git leaves at a conflict from data that looks like them. */
export class Conflicts {
  private readonly quoted: [start: number, end: number][] = [];
  private readonly sections: [start: number, end: number][] = [];

  readonly noteQuoted = (start: number, end: number): void => void this.quoted.push([start, end]);
  readonly noteSection = (start: number, end: number): void => void this.sections.push([start, end]);

  /** In prose, a row of equals signs may underline a title. */
  firstIn(text: string): number | undefined {
    const isIn = (ranges: [number, number][], at: number): boolean =>
      ranges.some(([from, to]) => from <= at && at < to);
    for (const { index, 0: line } of text.matchAll(CONFLICT))
      if (!isIn(this.quoted, index) && (line[0] !== '=' || isIn(this.sections, index))) return index;
    return undefined;
  }
}
