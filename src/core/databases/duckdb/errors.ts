import type { ClientError } from '../../client/framing.ts';

export const ERROR_START = /^(?:[A-Z][A-Za-z ]* )?Error: /;
/** The kinds of error that depend on what is in the database. `error()` gives the last. */
export const ABOUT_THE_STATE =
  /^(?:Catalog|Binder|Constraint|Conversion|Dependency|Out of Range|Invalid Input) Error: /;
/** An extension or a file that is missing here says nothing of the database. */
export const ABOUT_THE_MACHINE =
  /exists in the .* extension|extension .* (?:not|install)|read-only mode|unrecognized configuration/;

export function readErrors(stderr: string): ClientError[] {
  const blocks = stderr.split(new RegExp(`(?=${ERROR_START.source})`, 'm')).filter((block) => ERROR_START.test(block));
  return blocks.map((block) => {
    const [message = ''] = block.split('\n');
    const [, context = '', indent = ''] = /^(LINE \d+: .*)\n( *)\^/m.exec(block) ?? [];
    return {
      kind: ABOUT_THE_STATE.test(message) && !ABOUT_THE_MACHINE.test(message) ? 'state' : 'other',
      message,
      near: /^\S+/.exec(context.slice(indent.length))?.[0],
      hint: message.startsWith('TransactionContext')
        ? 'DuckDB cannot do some things in one transaction; split the file, or add: -- #Transaction: off'
        : undefined,
    };
  });
}
