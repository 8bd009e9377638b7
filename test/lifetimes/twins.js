// A database that gomisql migrates, and its twin under a plain tracking-table runner. Only bare clients and the
// databases' own dump programs look at them.
import { createDatabase } from '../support/databases.js';
import { dump } from '../support/dump.js';

const LIST_COLUMNS = {
  sqlite: "SELECT m.name, c.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table';",
  postgres: `SELECT table_name, column_name FROM information_schema.columns NATURAL JOIN information_schema.tables
    WHERE table_schema = 'public' AND table_type = 'BASE TABLE' ORDER BY 1, 2;`,
  mysql: `SELECT table_name, column_name FROM information_schema.columns
    WHERE table_schema = DATABASE() AND table_name NOT LIKE '%view' ORDER BY 1, 2;`,
};

/** Without receipts and the tracking table. */
function contentsOf(db) {
  return dump(db)
    .replace(/^(?:--|\\|\/\*M?!\d+ SET ).*\n/gm, '')
    .split(/;\n+/)
    .map((statement) => statement.trim())
    .filter((statement) => !/gomisql_|schema_migrations/.test(statement))
    .sort()
    .join(';\n');
}

export class Twins {
  constructor(kind, server) {
    Object.assign(this, { kind, server });
    this.create();
    this.twin.sql('CREATE TABLE schema_migrations (id integer);');
  }

  create() {
    this.ours = createDatabase(this.kind, this.server);
    this.twin = createDatabase(this.kind, this.server);
  }

  drop() {
    this.ours.drop();
    this.twin.drop();
  }

  onBoth(sql) {
    this.ours.sql(sql);
    this.twin.sql(sql);
  }

  /** As `[table, column]`, of the tables that the application uses. */
  columns() {
    const rows = this.twin.rows(LIST_COLUMNS[this.kind]).map((row) => row.split('|'));
    return rows.filter(([table]) => !/^(?:gate|moods|schema_migrations)$/.test(table));
  }

  pendingOf(release) {
    const applied = this.twin.rows('SELECT id FROM schema_migrations;').map(Number);
    return release.filter(({ id }) => !applied.includes(id));
  }

  migrateTwin(files) {
    const record = ({ id, statements }) => `${statements.join('\n')}\nINSERT INTO schema_migrations VALUES (${id});\n`;
    if (files.length > 0) this.twin.sql(files.map(record).join(''));
  }

  /** Undefined if they are alike. */
  difference() {
    const [ours, twin] = [contentsOf(this.ours), contentsOf(this.twin)];
    const only = (a, b) => a.split('\n').filter((line) => !b.split('\n').includes(line));
    return ours === twin ? undefined : { ours: only(ours, twin), twin: only(twin, ours) };
  }

  backUp() {
    return [dump(this.ours), dump(this.twin)];
  }

  restore([ours, twin]) {
    this.drop();
    this.create();
    this.ours.sql(ours);
    this.twin.sql(twin);
  }
}
