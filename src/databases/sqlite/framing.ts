import type { Framing } from '../../client/framing.ts';
import { terminated } from '../../sql/text.ts';
import { LOGGED, readErrors } from './errors.ts';

/** Newer clients give an error's result code only in their log. */
const setup = `.output
.echo off
.changes off
.timer off
.stats off
.eqp off
.trace off
.headers off
.mode list
.separator | "\\n"
.nullvalue ""
.log stderr
`;

export const framing: Framing = {
  setup,
  mark(head, tail) {
    const print = `.print "${head}\\${tail.charCodeAt(0).toString(8).padStart(3, '0')}${tail.slice(1)}"\n`;
    return `.output stderr\n${print}.output\n${print}`;
  },
  // After any error, `.bail on` ends the client at once.
  lenient: {
    on: '.bail off\n',
    off: '',
    // If an error has ended the transaction, the savepoint opens another.
    forGood: (statements) => statements.map((sql) => `SAVEPOINT gomisql_open;\n${terminated(sql)}\n`).join(''),
  },
  quit: '.quit\n',
  readErrors,
  noise: LOGGED,
};
