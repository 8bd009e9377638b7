// A database with one price in it, which shows how often a migration that doubles it has run.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { migration, table } from './gomisql.js';
import { project } from './project.js';

export const once = (fields, word = '') =>
  migration({ ...fields, header: `-- #Once: ${word}\n${fields.header ?? ''}`.trim() });
export const items = table('items', { deploy: 'CREATE TABLE items (id integer PRIMARY KEY, price integer);' });
export const DOUBLE = 'UPDATE items SET price = price * 2;';
export const double = (more, word) =>
  once({ needs: 'items', deploy: DOUBLE, revert: 'UPDATE items SET price = price / 2;', ...more }, word);

export const LIST_RECEIPTS = {
  duckdb: "SELECT name FROM sqlite_master WHERE name LIKE 'gomisql%' ORDER BY 1;",
  sqlite: "SELECT name FROM sqlite_master WHERE name LIKE 'gomisql%' ORDER BY 1;",
  postgres: "SELECT typname FROM pg_type WHERE typname LIKE 'gomisql%' ORDER BY 1;",
  mysql:
    "SELECT table_name FROM information_schema.tables WHERE table_schema = DATABASE() AND table_name LIKE 'gomisql%' ORDER BY 1;",
};
/** A receipt as another release would have stored it. */
export const STORED = {
  duckdb: (name, text) => `CREATE VIEW ${name} AS SELECT '${text}' AS receipt;`,
  sqlite: (name, text) => `CREATE VIEW ${name} AS SELECT '${text}' AS receipt;`,
  postgres: (name, text) => `CREATE DOMAIN ${name} AS text DEFAULT '${text}';`,
  mysql: (name, text) => `CREATE TABLE ${name} (line_1 tinyint PRIMARY KEY COMMENT '${text}');`,
};

/** With one item, whose price is 10. */
export async function shop(kind, files, runner) {
  const given = project(kind, { items }, runner);
  await given.ok('deploy');
  given.db.sql('INSERT INTO items VALUES (1, 10);');
  given.write(files);
  return {
    ...given,
    price: () => Number(given.db.sql('SELECT price FROM items WHERE id = 1;')),
    receipts: () => given.db.rows(LIST_RECEIPTS[kind]).filter((name) => name !== 'gomisql__counter'),
    hasCounter: () => given.db.tables().includes('gomisql__counter'),
    remove(...names) {
      for (const name of names) rmSync(join(given.path, `${name}.sql`));
      given.write({});
    },
  };
}
