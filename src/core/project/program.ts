// `-- #Program: node backfill.mjs`
import { dirname } from 'node:path';
import { split } from 'shlex';
import { Statement } from '../sql/statement.ts';
import type { Syntax } from '../sql/syntax.ts';
import { TextError } from '../sql/text.ts';
import type { Section } from './section.ts';

/** The Deploy of a file with that marker. To all that reads SQL, it is one statement that may do anything. */
export function readProgram(value: string, file: string, line: number, syntax: Syntax): Section {
  let words: string[];
  try {
    words = split(value);
  } catch {
    throw new TextError('#Program has a quote that is never closed, or ends in a backslash', line);
  }
  if (!words[0]) throw new TextError('#Program takes a command', line, 'write: -- #Program: node backfill.mjs');
  return {
    file,
    line,
    text: `-- #Program: ${value}`,
    // Should it ever be sent to a client, that is an error.
    script: ['a program cannot run as SQL;\n'],
    addedBreaks: [],
    statements: [new Statement('its program', syntax)],
    leavesSessionState: 'yes',
    assumedEscaping: false,
    program: { words, folder: dirname(file) },
  };
}
