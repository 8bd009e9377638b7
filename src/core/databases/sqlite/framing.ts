import type { Framing } from '../../client/framing.ts';
import { terminated } from '../../sql/text.ts';
import { dotMark } from '../in-file.ts';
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
  mark: dotMark,
  // After any error, `.bail on` ends the client at once.
  lenient: {
    on: '.bail off\n',
    off: '',
    forGood: true,
    // If an error has ended the transaction, the savepoint opens another.
    unableToCommit: (statements) => statements.map((sql) => `SAVEPOINT gomisql_open;\n${terminated(sql)}\n`).join(''),
  },
  quit: '.quit\n',
  readErrors,
  noise: LOGGED,
};
