import type { ClientError } from '../dialect.ts';

/** Result codes: too big, constraint (which RAISE gives too), and type mismatch. */
const DEPENDS_ON_STATE = /\((?:18|19|20)\)$/;
/** Errors without a code, or with 17, say what they are only in words. */
export const ABOUT_THE_SCHEMA =
  /^(?:no such (?:table|column|index|view|trigger|function|database|savepoint)|table .* (?:has no column|has \d+ columns|already exists)|.* already exists|ambiguous column|duplicate column|cannot (?:modify|INSERT into|UPDATE generated|join using)|malformed JSON|integer overflow|foreign key mismatch|ON CONFLICT clause|no query solution|SELECTs to the left|sub-select returns|error in (?:view|trigger))/;

export function readErrors(stderr: string): ClientError[] {
  const errors: ClientError[] = [];
  for (const block of stderr.split(/^(?=(?:Parse error|Runtime error|Error)\b)/m)) {
    const match =
      /^(?:Parse error|Runtime error|Error):?(?: near line (\d+):)? (?:in prepare, |stepping, )?(.*)(?:\n(.*)\n( *)(\^--- |.*---\^))?/.exec(
        block,
      );
    if (!match) continue;
    const [, line, message = '', context, indent = '', pointer = ''] = match;
    const coded = /\((?!17?\))\d+\)$/.test(message);
    const state = coded ? DEPENDS_ON_STATE.test(message) : ABOUT_THE_SCHEMA.test(message);
    const column = indent.length + (pointer.startsWith('^') ? 0 : pointer.length - 1);
    errors.push({
      kind: state ? 'state' : 'other',
      message,
      line: line === undefined ? undefined : Number(line),
      near: context?.slice(column).match(/^\S+/)?.[0],
    });
  }
  return errors;
}
