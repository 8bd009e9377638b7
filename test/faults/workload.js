// The files of a trial, and the database that they meet.
import { chmodSync } from 'node:fs';
import { createDatabase } from '../support/databases.js';
import { hasRow, migration } from '../support/gomisql.js';
import { once } from '../support/production.js';
import { filesFor, tablesFor } from './in-parts.js';

export const IDS = Array.from({ length: 12 }, (_, at) => at + 1);
const OFF = '-- #Transaction: off';

/** Each Deploy adds a row to a table without a key, so one that ran twice shows. The first four have run already. */
export function workload(db, pick, home) {
  const file = (id) => {
    const needs = id > 6 ? `m${id - 2}` : '';
    const insert = `INSERT INTO ledger VALUES (${id});`;
    const makesTable = id % 4 === 0;
    const deploy = `${makesTable ? `CREATE TABLE t${id} (id integer);\n` : ''}${db.file ? '' : `${db.sleep(0.01)}\n`}${insert}`;
    const verify = hasRow(`ledger WHERE id = ${id}`);
    const inSql = [
      () => migration({ needs, deploy, verify, header: pick(['', OFF]) }),
      () => once(deploy, { needs, header: pick(['', OFF]) }),
    ];
    const others = [
      () => `-- #Dependencies: ${needs}\n-- #Once:\n-- #Program: node ${home}/run-sql.cjs "${insert}"\n`,
      () =>
        once(`INSERT INTO ledger SELECT ${id} FROM one WHERE id BETWEEN :'batch_first' AND :'batch_last';`, {
          needs,
          header: '-- #Batch: one.id 1',
        }),
    ];
    return id <= 4 ? inSql[0]() : pick(makesTable ? inSql : [...inSql, ...others])();
  };
  return {
    ...filesFor(db),
    ...Object.fromEntries(IDS.map((id) => [`migrations/m${id}.sql`, file(id)])),
    'migrations/base.sql': once('SELECT 1;'),
    'migrations/wider.sql': migration({
      deploy: 'DROP VIEW IF EXISTS all_of_t4;\nALTER TABLE t4 ADD COLUMN w integer;',
      verify: 'SELECT w FROM t4 WHERE 1=0;',
    }),
    'migrations/view.sql': migration({
      header: '-- #Always: changed',
      deploy: 'DROP VIEW IF EXISTS all_of_t4;\nCREATE VIEW all_of_t4 AS SELECT * FROM t4;',
    }),
  };
}

export function prepare(kind, server) {
  const db = createDatabase(kind, server);
  if (kind === 'mysql') db.sql(`GRANT ALL ON ${db.name}.* TO app;`);
  db.sql(`${kind === 'postgres' ? 'GRANT CREATE ON SCHEMA public TO app; SET ROLE app;' : ''}
CREATE TABLE ledger (id integer); INSERT INTO ledger VALUES (1), (2), (3), (4); CREATE TABLE t4 (id integer);
CREATE TABLE one (id integer PRIMARY KEY); INSERT INTO one VALUES (1);
${tablesFor(kind)}`);
  if (db.file) chmodSync(db.file, 0o666);
  return db;
}
