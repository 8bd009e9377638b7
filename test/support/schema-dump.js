// A schema as the database's own dump prints it, in a form in which two can be compared.
import { execFileSync } from 'node:child_process';
import { exported, mysqlDumpCommand } from './dump.js';
import { PATH } from './programs.js';

const run = (program, args) =>
  execFileSync(program, args, { encoding: 'utf8', env: { PATH }, stdio: 'pipe', maxBuffer: 2 ** 28 });

/** SQL that makes the schema, without receipts. */
export function schemaDump(db) {
  if (db.kind === 'postgres')
    return run('pg_dump', ['-s', '--no-owner', '-T', '*.gomisql__counter', ...db.args])
      .replace(/^(?:\\(?:un)?restrict |--).*\n/gm, '')
      .replace(/^CREATE \w+ .*\.gomisql_[^;]*;|^COMMENT ON \w+ \w+\.gomisql_.*/gm, '');
  if (db.kind === 'duckdb') return exported(db, false).replace(/^CREATE \w+ (?:\w+\.)?gomisql_.*\n/gm, '');
  if (db.kind === 'sqlite')
    return run('sqlite3', [
      '-init',
      '/dev/null',
      db.file,
      `SELECT sql || char(10) || ';' FROM sqlite_master WHERE sql IS NOT NULL
      AND tbl_name NOT LIKE 'sqlite%' AND tbl_name NOT LIKE 'gomisql%'
      AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow');`,
    ]);
  const names = db.rows('SHOW TABLES;').filter((name) => name.startsWith('gomisql_'));
  const text = run(...mysqlDumpCommand(db, '--no-data', ...names.map((name) => `--ignore-table=${db.name}.${name}`)));
  return `SET FOREIGN_KEY_CHECKS = 0;\n${text.replace(/^\/\*M!.*\n| AUTO_INCREMENT=\d+/gm, '')}`;
}

/** Without what `diff` is documented not to compare, such as the order of columns and the names of NOT NULLs. */
export function comparable(db) {
  if (db.kind === 'sqlite') return db.rows(SQLITE_FACTS).sort();
  // Each column and constraint goes on a line of its own, and a sequence's start moves as it is used.
  if (db.kind === 'duckdb')
    return schemaDump(db)
      .replace(/ START -?\d+/g, '')
      .split('\n')
      .flatMap((line) => {
        const [, head, items] = /^(CREATE TABLE .*?)\((.*)\);$/.exec(line) ?? [];
        return head ? items.split(', ').map((item) => `${head} ${item}`) : line || [];
      })
      .sort();
  let table = '';
  const lines = schemaDump(db)
    .replace(/ CONSTRAINT \w+_not_null NOT NULL/g, ' NOT NULL')
    .replace(/ STARTS '[^']*'/g, '')
    .replaceAll(db.name, '')
    .split('\n')
    .map((line) => {
      if (/^\S/.test(line) && !line.startsWith(')')) table = line;
      return line.trim() && (line === table ? line : `${table} ${line.trim()}`).replace(/[,;]$/, '');
    });
  return lines.filter(Boolean).sort();
}

const bare = (text) =>
  ['char(10)', 'char(13)', 'char(9)', "' '", `'"'`, "'`'"].reduce(
    (sql, each) => `replace(${sql}, ${each}, '')`,
    `lower(${text})`,
  );
const TABLES =
  "(SELECT name AS t, sql FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name NOT LIKE 'gomisql%')";
/** SQLite keeps a table's text as it was typed and altered, so its pragmas speak for that. */
const SQLITE_FACTS = `SELECT t, name, lower(type), [notnull], dflt_value, pk, hidden FROM ${TABLES}, pragma_table_xinfo(t);
SELECT t, [table], [from], [to], on_update, on_delete FROM ${TABLES}, pragma_foreign_key_list(t);
SELECT t, origin, (SELECT group_concat(name || coll) FROM pragma_index_xinfo(i.name) WHERE key) FROM ${TABLES}, pragma_index_list(t) i;
SELECT t, instr(lower(sql), 'autoincrement') > 0, (length(sql) - length(replace(upper(sql), 'CHECK', ''))) / 5 FROM ${TABLES};
SELECT ${bare('sql')} FROM sqlite_master WHERE type <> 'table' AND sql IS NOT NULL AND name NOT LIKE 'gomisql%';`;
