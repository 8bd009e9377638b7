// The ways in which one change of rows may be written, and the files that run again.
import { join } from 'node:path';
import { ROOT } from '../support/gomisql.js';

export const FORMS = ['suggested', 'suggested', 'batch', 'batch', 'program', 'revertible'];

/** The markers and sections after `#Dependencies`. Its one statement is an UPDATE that adds 7. */
export function inForm(form, { id, name, statements: [update], key, script }) {
  const once = `-- #Once: ${name} ${id.toString(16).padStart(8, '0')}\n`;
  const revert = `-- #Revert:\n${update.replace('+ 7', '- 7')}\n`;
  if (form === 'program')
    return `${once}-- #Program: node ${join(ROOT, 'test/support/run-sql.cjs')} "${update}" ${script}\n${revert}`;
  if (form === 'revertible') return `${once}-- #Deploy:\n${update}\n${revert}`;
  const range = `WHERE ${key} BETWEEN :'batch_first' AND :'batch_last';`;
  return `${once}-- #Batch: ${update.split(' ')[1]}.${key} 2\n-- #Deploy:\n${update.replace(';', ` ${range}`)}\n${revert}`;
}

/** Two views, one over the other, of a table that migrations widen. `edition` stands for an edit of the lower one. */
export function filesThatRunAgain(kind, edition) {
  const file = (name, needs, select) => ({
    name,
    text: `-- #Always: changed\n-- #Dependencies: ${needs}\n-- #Deploy:
DROP VIEW IF EXISTS ${name}${kind === 'postgres' ? ' CASCADE' : ''};\nCREATE VIEW ${name} AS ${select};\n`,
  });
  return [
    file('wide_view', '', `SELECT wide.*, ${edition} AS edition FROM wide`),
    file('wide_view_top_view', 'wide_view', 'SELECT * FROM wide_view'),
    { name: 'at-the-end', text: '-- #Always: last\n-- #Deploy:\nSELECT 1;\n' },
  ];
}
