import type { Framing } from '../../client/framing.ts';
import { readErrors, readNotices } from './errors.ts';

const setup = String.raw`\o
\set QUIET on
\set ECHO none
\set ON_ERROR_STOP on
\set ON_ERROR_ROLLBACK off
\set AUTOCOMMIT on
\set VERBOSITY verbose
\set ECHO_HIDDEN off
\set SINGLELINE off
\set SINGLESTEP off
\set SHOW_ALL_RESULTS on
\timing off
\pset format unaligned
\pset tuples_only on
\pset expanded off
\pset fieldsep |
\pset recordsep '\n'
\pset null ''
\pset numericlocale off
\encoding UTF8
`;

export const framing: Framing = {
  setup,
  mark: (head, tail) => `\\warn '${head}'${tail}\n\\echo '${head}'${tail}\n`,
  lenient: { on: '\\set ON_ERROR_STOP off\n', off: '\\set ON_ERROR_STOP on\n' },
  quit: '\\q\n',
  readErrors,
  notices: { stream: 'stderr', on: '', off: '', read: readNotices },
};
