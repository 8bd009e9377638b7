// A file of several statements without #Once, with the kind of Verify that people write.

const INDEX_IN = {
  sqlite: (index) => `sqlite_master WHERE name = '${index}'`,
  duckdb: (index) => `duckdb_indexes() WHERE index_name = '${index}'`,
  postgres: (index) => `pg_indexes WHERE indexname = '${index}'`,
  mysql: (index) => `information_schema.statistics WHERE table_schema = DATABASE() AND index_name = '${index}'`,
};

/** A row of its id in `gate` makes it fail in the middle. `undo` takes back the statements that come before that. */
export function byHand({ kind, id, pick, table, column }) {
  const index = `gate_${id}`;
  const firsts = [
    { sql: `CREATE TABLE hand${id} (id integer PRIMARY KEY);`, undo: `DROP TABLE hand${id};` },
    { sql: `CREATE TABLE IF NOT EXISTS hand${id} (id integer PRIMARY KEY);`, undo: `DROP TABLE hand${id};` },
  ];
  const fill = {
    sql: `UPDATE ${table} SET ${column} = ${column} + 7;`,
    undo: `UPDATE ${table} SET ${column} = ${column} - 7;`,
  };
  const first = pick(firsts);
  const before = column ? pick([[first], [first, fill], [fill, first]]) : [first];
  const stop = pick([`INSERT INTO gate VALUES (${id});`, `SELECT '#FAIL: not yet' FROM gate WHERE id = ${id};`]);
  const after = [stop, `CREATE INDEX ${index} ON gate (id);`];
  const statements = [...before.map(({ sql }) => sql), ...after];

  const source = INDEX_IN[kind](index);
  const verify = pick([
    `SELECT id FROM hand${id} WHERE 1=0;`,
    `BEGIN;\nSELECT id FROM hand${id} LIMIT 0;\nROLLBACK;`,
    `SELECT CASE WHEN count(*) = 0 THEN '#FAIL' END FROM ${source};`,
    `SELECT 1 FROM ${source};`,
  ]);
  const isWrapped = kind === 'mysql' && pick([true, false]);
  const off = kind !== 'mysql' && pick([true, true, false]);
  const deploy = (isWrapped ? ['BEGIN;', ...statements, 'COMMIT;'] : statements).join('\n');
  const undo = before.map((each) => each.undo).join('\n');
  return { deploy, verify, statements, after, undo, off, hasIndex: `SELECT 1 FROM ${source};` };
}
