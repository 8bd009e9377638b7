import type { ClientError } from '../dialect.ts';

/** SQLSTATEs that say nothing about what is deployed. All others, including those that users raise, fail a Verify. */
export const DOUBT =
  /^(?:0[38ABLPZ]|2[58D]|3[BD]|40|5[3478]|72|F0|HV|XX|42(?:501|601|803|P02|P20)|55(?:P0[34]|006)|22(?:021|P05))/;
const LOST = /^(?:08|57P0)/;
const HARMLESS = /^(?:NOTICE|WARNING|INFO|LOG|DEBUG):|^\S+: {2}0[012]...:|^warning:/;

const SKIPPED =
  /^\S+ ?: {2}(?:transformCreateStmt|CreateTableAsRelExists|index_create|check_for_column_name_collision|CreateSchemaCommand|CreateExtension|DefineSequence|AddEnumLabel),/m;

export function serverError(code: string, message: string): ClientError {
  return { kind: LOST.test(code) ? 'lost' : DOUBT.test(code) ? 'other' : 'state', message: `${message} (${code})` };
}

export function readErrors(stderr: string): ClientError[] {
  const errors: ClientError[] = [];
  for (const block of stderr.split(/^(?=psql:)/m)) {
    const [, line, text = ''] = /^psql:(?:<stdin>:(\d+):|[^\n]*?:\d+:)? (.*)/s.exec(block) ?? [];
    if (!text || HARMLESS.test(text)) continue;
    const [, severity, code, message = ''] = /^(\S+) ?: {2}([0-9A-Z]{5}): (.*)/.exec(text) ?? [];
    // A server in another language has its own word for NOTICE, but not for where the notice came from.
    if (severity !== 'ERROR' && SKIPPED.test(text)) continue;
    const error: ClientError = code ? serverError(code, message) : clientError(text);
    if (severity === 'FATAL' || severity === 'PANIC') error.kind = 'lost';
    for (const [, extra] of text.matchAll(/^(?:DETAIL|HINT): {2}(.*)/gm)) error.message += `\n${extra}`;
    error.line = line === undefined ? undefined : Number(line);
    error.near = /^LINE \d+: (?:\.\.\.)?\s*(.*?)(?:\.\.\.)?$/m.exec(text)?.[1];
    // After the first error the rest of a transaction only repeats it, and psql sums up a lost connection.
    if (errors.at(-1)?.kind !== 'lost' && !(code === '25P02' && errors.length > 0)) errors.push(error);
  }
  return errors;
}

function clientError(text: string): ClientError {
  const message = text
    .replace(/^error: /, '')
    .replace(/\n\s*/g, ' ')
    .trim();
  return { kind: /connection|SSL SYSCALL|could not (?:send|receive)/.test(message) ? 'lost' : 'other', message };
}
