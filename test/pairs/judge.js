// Fills a database and reads it, with nothing but the bare client.
import { comparable } from '../support/schema-dump.js';
import { queryOf } from './schema.js';
import { shown } from './types.js';

/** The last row is deleted again, so that a counter stands beyond the rows. */
const IDS = [0, 2, 5, 9, 20, 21, 50];
const ROW_OF_NULLS = 5;
const INTEGER = { sql: 'integer' };

export function fill(db, { tables }, mayBeNull) {
  const sql = db.kind === 'mysql' ? ["SET sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO');"] : [];
  for (const table of tables) {
    const { name, tag, key, columns } = table;
    const cell = (column, row) =>
      row === ROW_OF_NULLS && mayBeNull(column) ? 'NULL' : column.type.values[row % column.type.values.length];
    const rows = IDS.map((id, row) => `(${[id, row + 100, 2, ...columns.map((column) => cell(column, row))]})`);
    sql.push(`INSERT INTO ${name} (id, n, up, ${columns.map((column) => column.name)}) VALUES ${rows};`);
    sql.push(`DELETE FROM ${name} WHERE id IN (5, 50);`);
    if (db.kind === 'postgres' && /serial|IDENTITY/.test(key))
      sql.push(`SELECT setval(pg_get_serial_sequence('${name}', 'id'), 50);`);
    if (db.kind === 'sqlite' && table.searched)
      sql.push(`INSERT INTO ${tag}_search (${tag}_search) VALUES ('rebuild');`);
    if (db.kind === 'mysql') sql.push(...handGiven(table));
  }
  db.sql(sql.join('\n'));
}

/** What an administrator has given, and no migration knows of. */
function handGiven(table) {
  const { tag, routine, view } = table;
  return [
    'CREATE USER IF NOT EXISTS pair_keeper; GRANT SELECT ON *.* TO pair_keeper;',
    routine ? `GRANT EXECUTE ON PROCEDURE ${tag}_routine TO pair_keeper;` : '',
    view ? `ALTER DEFINER = pair_keeper VIEW ${tag}_view AS ${queryOf(table)};` : '',
  ];
}

/** More zeros after the point are the same number, or the same time. */
const trimmed = (text) => text.replace(/\.0+(?!\d)|(\.\d*?[1-9])0+(?!\d)/g, '$1');

/** The facts of one table, each as a query, by a name that a rename does not change. */
function queriesOf(db, table) {
  const { name, tag, key, columns } = table;
  const queries = {};
  for (const column of [{ name: 'n', type: INTEGER }, { name: 'up', type: INTEGER }, ...columns])
    queries[`${tag} column ${column.was ?? column.name}`] =
      `SELECT id, ${shown(db.kind, column.name, column.type)} FROM ${name} ORDER BY id;`;
  if (/serial|IDENTITY|AUTO_?INCREMENT/.test(key)) queries[`${tag} counter id`] = COUNTER[db.kind](name);
  return { ...queries, ...AROUND[db.kind](table) };
}

const COUNTER = {
  sqlite: (name) => `SELECT seq FROM sqlite_sequence WHERE name = '${name}';`,
  postgres: (name) => `SELECT nextval(pg_get_serial_sequence('${name}', 'id')) > 50;`,
  mysql: (name) =>
    `/*!80000 SET information_schema_stats_expiry = 0 */; SELECT auto_increment FROM information_schema.tables
    WHERE table_schema = DATABASE() AND table_name = '${name}';`,
};

const AROUND = {
  duckdb: () => ({}),
  sqlite: ({ name, tag, searched }) =>
    searched && {
      [`${tag} search`]: `SELECT a.id, b.id FROM ${name} a, ${tag}_search(a.n) found, ${name} b WHERE b.rowid = found.rowid ORDER BY 1;`,
    },
  postgres: ({ name, tag, routine }) => ({
    [`${tag} rights`]: `SELECT relrowsecurity, has_table_privilege('pg_monitor', oid, 'SELECT') FROM pg_class WHERE oid = '${name}'::regclass;`,
    ...(routine && {
      [`${tag} index`]: `SET enable_seqscan = off; SELECT id, (SELECT b.id FROM ${name} b WHERE ${tag}_routine(b.n) = ${tag}_routine(a.n)) FROM ${name} a ORDER BY 1;`,
    }),
  }),
  mysql: ({ tag, routine, view }) => ({
    ...(routine && {
      [`${tag} routine`]: `SELECT proc_priv FROM mysql.procs_priv WHERE db = DATABASE() AND routine_name = '${tag}_routine' AND user = 'pair_keeper';`,
    }),
    ...(view && {
      [`${tag} definer`]: `SELECT definer FROM information_schema.views WHERE table_schema = DATABASE() AND table_name = '${tag}_view';`,
    }),
  }),
};

/** A fact that cannot be read is left out. */
export function factsOf(db, { tables }) {
  const queries = tables.flatMap((table) => Object.entries(queriesOf(db, table)));
  const all = db.trySql(queries.map(([, sql]) => `${sql}\nSELECT '#';`).join('\n'));
  const answers = all.stdout.split(/^#\n/m);
  const read = (sql, at) => (all.status === 0 ? { status: 0, stdout: answers[at] } : db.trySql(sql));
  return Object.fromEntries(
    queries.flatMap(([fact, sql], at) => {
      const { status, stdout } = read(sql, at);
      return status === 0 ? [[fact, trimmed(stdout)]] : [];
    }),
  );
}

/** The dump, and what that does not show or sorts away: what triggers make of a new row, and the order of columns. */
export function shapeOf(db, { tables }) {
  const lines = comparable(db).map((line) => line.replace(/DEFINER=\S+|`/g, ''));
  const queries = tables.flatMap(({ name, columns }) => {
    const values = columns.map(({ type }) => type.values[0]);
    return [
      `INSERT INTO ${name} (id, n, ${columns.map((column) => column.name)}) VALUES (1000, 1000, ${values});`,
      `SELECT 'a new row gets', n FROM ${name} WHERE id = 1000;`,
      db.kind === 'mysql'
        ? `SELECT group_concat(column_name ORDER BY ordinal_position) FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = '${name}';`
        : '',
    ];
  });
  const { stdout, stderr } = db.trySql(queries.join('\n'));
  return [...lines, ...`${stdout}${stderr}`.split('\n')];
}
