// A database that gomisql migrates, and its twin under a plain tracking-table runner. Only bare clients and the
// databases' own dump programs look at them.
import { createDatabase } from '../support/databases.js';
import { dump, dumpForRestoreInPlace } from '../support/dump.js';
import { giveOddDefaults, ODD_INIT } from '../support/odd-defaults.js';
import { comparable } from '../support/schema-dump.js';
import { stepsOf } from './project.js';

const LIST_COLUMNS = {
  duckdb: 'SELECT table_name, column_name FROM duckdb_columns SEMI JOIN duckdb_tables USING (table_oid) ORDER BY 1, 2;',
  sqlite: "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table';",
  postgres: `SELECT table_name, column_name FROM information_schema.columns NATURAL JOIN information_schema.tables
    WHERE table_schema = 'public' AND table_type = 'BASE TABLE' ORDER BY 1, 2;`,
  mysql: `SELECT table_name, column_name FROM information_schema.columns
    WHERE table_schema = DATABASE() AND table_name NOT LIKE '%view' ORDER BY 1, 2;`,
};

/** Each prints the statements that would empty the database. */
const LIST_DROPS = {
  duckdb: `SELECT 'DROP ' || type || ' ' || name || ';' FROM sqlite_master WHERE type IN ('view', 'table');
    SELECT 'DROP MACRO IF EXISTS answer;';`,
  sqlite: "SELECT 'DROP ' || type || ' ' || name || ';' FROM sqlite_master WHERE type IN ('view', 'table');",
  postgres: `SELECT 'DROP TABLE ' || tablename || ' CASCADE;' FROM pg_tables WHERE schemaname = 'public';
    SELECT 'DROP SCHEMA ' || nspname || ' CASCADE;' FROM pg_namespace WHERE nspname ~ '^s[0-9]';
    SELECT 'DROP TYPE IF EXISTS mood; DROP FUNCTION IF EXISTS answer;';`,
  mysql: `SELECT CONCAT('DROP ', IF(table_type = 'VIEW', 'VIEW ', 'TABLE '), table_name, ';')
    FROM information_schema.tables WHERE table_schema = DATABASE(); SELECT 'DROP FUNCTION IF EXISTS answer;';`,
};

const TRACKING_TABLE = 'CREATE TABLE schema_migrations (id integer);';
const isTheirs = (statement) => !/gomisql_|schema_migrations|^SET |^CREATE PUBLICATION|wide_view/.test(statement);

/** Without receipts and the tracking table. SQLite keeps a table as it was typed, and a squash types it anew. */
function contentsOf(db) {
  const statements = dump(db)
    .replace(/^(?:--|\\|\/\*M?!\d+ SET ).*\n/gm, '')
    .split(/;\n+/)
    .map((statement) => statement.trim());
  const rows = statements.filter((statement) => statement.startsWith('INSERT')).map((row) => row.replaceAll('"', ''));
  return (db.kind === 'sqlite' ? [...comparable(db), ...rows] : statements).filter(isTheirs).sort().join(';\n');
}

export class Twins {
  constructor(kind, server, isOdd) {
    Object.assign(this, { kind, server, isOdd, init: isOdd ? ODD_INIT[kind] : undefined });
    this.create();
    this.onTwin(TRACKING_TABLE);
  }

  create() {
    this.ours = createDatabase(this.kind, this.server);
    this.twin = createDatabase(this.kind, this.server);
    if (this.isOdd) for (const db of [this.ours, this.twin]) giveOddDefaults(db);
  }

  /** As a promoted subscriber does. */
  takePlaceOfOurs(db) {
    this.ours.drop();
    this.ours = db;
    if (this.isOdd) giveOddDefaults(db);
  }

  drop() {
    this.ours.drop();
    this.twin.drop();
  }

  onBoth(sql) {
    this.ours.sql(sql);
    this.onTwin(sql);
  }

  /** The twin changes only here, so what was read from it holds until then. */
  onTwin(sql) {
    this.known = {};
    this.twin.sql(sql);
  }

  /** As `[table, column]`, of the tables that the application uses. */
  columns() {
    const rows = this.twin.rows(LIST_COLUMNS[this.kind]).map((row) => row.split('|'));
    return rows.filter(([table]) => !/^(?:gate|wide|moods|schema_migrations)$/.test(table));
  }

  pendingOf(release) {
    this.known.applied ??= this.twin.rows('SELECT id FROM schema_migrations;').map(Number);
    return stepsOf(release).filter(({ id }) => !this.known.applied.includes(id));
  }

  migrateTwin(steps) {
    const record = ({ id, statements }) => `${statements.join('\n')}\nINSERT INTO schema_migrations VALUES (${id});\n`;
    if (steps.length > 0) this.onTwin(steps.map(record).join(''));
  }

  /** Undefined if they are alike. */
  difference() {
    this.known.contents ??= contentsOf(this.twin);
    const [ours, twin] = [contentsOf(this.ours), this.known.contents];
    const only = (a, b) => a.split('\n').filter((line) => !b.split('\n').includes(line));
    return ours === twin ? undefined : { ours: only(ours, twin), twin: only(twin, ours) };
  }

  backUp() {
    return [dumpForRestoreInPlace(this.ours), dumpForRestoreInPlace(this.twin)];
  }

  restore(dumps) {
    this.drop();
    this.create();
    this.load(dumps);
  }

  /** Newer tables would stop the twin's runner, so those go first. Whatever gomisql made stays. */
  restoreInPlace(dumps) {
    this.dropWhere((statement) => !statement.includes('gomisql_'));
    this.load(dumps);
  }

  /** As an ORM's reset does. It knows of no domain, and of no view that it did not make. */
  dropTables() {
    this.dropWhere((statement) => !/^DROP view gomisql_/.test(statement));
    this.onTwin(TRACKING_TABLE);
  }

  load([ours, twin]) {
    this.ours.sql(ours);
    this.onTwin(twin);
  }

  dropWhere(isDue) {
    const drops = (db) => `${db.rows(LIST_DROPS[this.kind]).filter(isDue).join('\n')}\n`;
    this.ours.sql(drops(this.ours));
    this.onTwin(drops(this.twin));
  }
}
