import type { ClientError } from '../../client/framing.ts';

/** Result codes: too big, constraint (which RAISE gives too), and type mismatch. */
const DEPENDS_ON_STATE = [18, 19, 20];
/** The log gives extended codes, which add a multiple of 256. */
export const LOGGED_AS_STATE = DEPENDS_ON_STATE.flatMap((code) =>
  Array.from({ length: 16 }, (_, at) => code + 256 * at),
);
const ERROR_START = String.raw`(?:Parse error|Runtime error|Error)(?: near line \d+)?: `;
/** An entry of the log. It may quote a statement of many lines. */
export const LOGGED = new RegExp(String.raw`^\(\d+\) .*\n(?:(?!${ERROR_START}).*\n)*`, 'gm');
/** Errors without a code, or with 17, say what they are only in words. */
export const ABOUT_THE_SCHEMA =
  /^(?:no such (?:table|column|index|view|trigger|function|database|savepoint)|table .* (?:has no column|has \d+ columns|already exists)|.* already exists|ambiguous column|duplicate column|cannot (?:modify|INSERT into|UPDATE generated|join using)|malformed JSON|integer overflow|foreign key mismatch|ON CONFLICT clause|no query solution|SELECTs to the left|sub-select returns|error in (?:view|trigger))/;

export function readErrors(stderr: string): ClientError[] {
  const errors: ClientError[] = [];
  const blocks = stderr.split(new RegExp(`^(?=${ERROR_START})`, 'm'));
  for (const [at, block] of blocks.entries()) {
    const match =
      /^(?:Parse error|Runtime error|Error)(?: near line (\d+))?: (?:in prepare, |stepping, )?(.*)(?:\n(.*)\n( *)(\^--- |.*---\^))?/.exec(
        block,
      );
    if (!match) continue;
    const [, line, message = '', context, indent = '', pointer = ''] = match;
    const code = resultCode(message, blocks[at - 1] ?? '');
    const state = code === 1 || code === 17 ? ABOUT_THE_SCHEMA.test(message) : DEPENDS_ON_STATE.includes(code);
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

/** From the last entry of the log before the error, or else from the end of its message. */
function resultCode(message: string, before: string): number {
  const logged = [...before.matchAll(/^\((\d+)\) /gm)].at(-1)?.[1];
  return Number(logged ?? /\((\d+)\)$/.exec(message)?.[1] ?? 1) % 256;
}
