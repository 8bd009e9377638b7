import type { ReceiptStore } from '../../client/receipts.ts';
import { COUNTER, RECEIPT_PREFIX } from '../../plan/receipt.ts';
import { placed } from './lookups.ts';
import { syntax } from './syntax.ts';

const view = (object: string, lines: string[]): string =>
  `VIEW ${object} AS SELECT ${syntax.literal(lines.join(' '))} AS receipt;\n`;

/** A view in the current schema, which an export keeps whole. */
export const receipts: ReceiptStore = {
  list: () => `SELECT 'here ' || view_name || ' ' || split_part(sql, '''', 2) FROM duckdb_views
WHERE prefix(view_name, '${RECEIPT_PREFIX}') AND ${placed()}
UNION ALL SELECT 'here ' || table_name || ' ' FROM duckdb_tables()
WHERE prefix(table_name, '${RECEIPT_PREFIX}') AND ${placed()};\n`,
  create: ({ object }, lines) => `CREATE ${view(object, lines)}`,
  replace: ({ object }, lines) => `CREATE OR REPLACE ${view(object, lines)}`,
  remove: ({ object }) => `DROP VIEW IF EXISTS ${object};\n`,
  table: (object) => object,
  counter: {
    read: () => `SELECT number FROM ${COUNTER} WHERE (SELECT count(*) FROM ${COUNTER}) = 1;\n`,
    failing: (message, source) => `SELECT error('${message}') FROM ${source};\n`,
    create: () => `CREATE TABLE IF NOT EXISTS ${COUNTER} (number bigint NOT NULL);
INSERT INTO ${COUNTER} SELECT 0 WHERE NOT EXISTS (SELECT 1 FROM ${COUNTER});\n`,
  },
};
