// What the tests of a deploy in production share.
import { migration } from './gomisql.js';
import { until } from './servers.js';

export const once = (deploy, more = {}) =>
  migration({ ...more, header: ['-- #Once:', more.header].filter(Boolean).join('\n'), deploy });

/** A statement that keeps a Deploy out of a transaction. */
export const OUTSIDE = {
  sqlite: 'VACUUM;',
  duckdb: 'VACUUM;',
  postgres: 'VACUUM pg_am;',
  mysql: 'DROP TABLE IF EXISTS never_there;',
};

/** An open transaction that has written to the table, and so is in the way of an ALTER. */
export const writing = (table) => `BEGIN;\nUPDATE ${table} SET id = id WHERE id = 1;`;

export const valuesOf = (count, row) => Array.from({ length: count }, (_, at) => `(${row(at + 1)})`).join(', ');

export const printing = (run, pattern) => until(() => pattern.test(run.printed.err), `${pattern} on stderr`);
