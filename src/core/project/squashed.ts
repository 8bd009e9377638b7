// What a squashed file remembers of the old ones. This is stored data: docs/once.md gives the format.

/** Each is a list of encoded words. */
export interface Squashed {
  /** The one subfolder that holds the old files. */
  folder: string[];
  /** Each as a receipt names it, so that an older release knows not to run it. */
  files: string[];
  /** The receipts that they left, as `object@hash`. */
  receipts: string[];
  /** The objects without which a database is not past them. Of `a|b`, either will do. */
  needs: string[];
  /** `kind:name` or `kind:name:schema`, of all that they ever made. A database with none has had none of them. */
  objects: string[];
}

const FIELD = '[\\w./%-]+';
const SHAPES: Record<keyof Squashed, RegExp> = {
  folder: new RegExp(`^${FIELD}$`),
  files: new RegExp(`^${FIELD}(?:\\+\\w+)?(?:@\\w+){1,2}$`),
  receipts: /^gomisql_\w+(?:@\w+)?$/,
  needs: /^gomisql_\w+(?:\|gomisql_\w+)*$/,
  objects: new RegExp(`^(?:table|view|type|routine|sequence)(?::${FIELD}){1,2}$`),
};
const LONGEST_LINE = 120;

/** Adds the words of one marker. False if it is not valid. */
export function readSquashed(value: string, squashed: Squashed): boolean {
  const [list = '', ...words] = value.split(/\s+/);
  if (!Object.hasOwn(SHAPES, list)) return false;
  squashed[list as keyof Squashed].push(...words);
  return words.every((word) => SHAPES[list as keyof Squashed].test(word));
}

export function squashedLines(squashed: Squashed): string[] {
  return Object.entries(squashed).flatMap(([list, words]: [string, string[]]) => {
    const lines: string[] = [];
    for (const word of words) {
      if (lines.length === 0 || `${lines.at(-1)} ${word}`.length > LONGEST_LINE) lines.push(`-- #Squashed: ${list}`);
      lines[lines.length - 1] += ` ${word}`;
    }
    return lines;
  });
}
