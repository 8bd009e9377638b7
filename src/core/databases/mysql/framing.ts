import type { Framing } from '../../client/framing.ts';
import { readErrors, readNotices } from './errors.ts';

/** What a client says of the loose options that it lacks. */
const LOOSE_WARNING = /^.*unknown (?:option|variable) '(?:--)?loose-.*\n/gm;

export const framing: Framing = {
  setup: 'DELIMITER ;\n',
  // The LIMIT outranks sql_select_limit.
  mark: (head, tail) => `SELECT CONCAT('${head}', '${tail}') LIMIT 1;\n`,
  quit: 'quit\n',
  readErrors,
  noise: LOOSE_WARNING,
  notices: { stream: 'stdout', on: '\\W\n', off: '\\w\n', read: readNotices },
};
