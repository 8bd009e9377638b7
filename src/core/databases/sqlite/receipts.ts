import type { Place, ReceiptStore } from '../../client/receipts.ts';
import { COUNTER, RECEIPT_PREFIX } from '../../plan/receipt.ts';
import { syntax } from './syntax.ts';

const create = ({ object }: Place, lines: string[]): string =>
  `CREATE VIEW ${object} AS SELECT ${syntax.literal(lines.join(' '))} AS receipt;\n`;
const remove = ({ object }: Place): string => `DROP VIEW IF EXISTS ${object};\n`;

/** A view, which is no table to an ORM, and which a dump of the schema alone keeps whole. */
export const receipts: ReceiptStore = {
  list: () => `SELECT 'here ' || name || ' ' || substr(rest, 1, instr(rest, '''') - 1)
FROM (SELECT name, substr(sql, instr(sql, '''') + 1) AS rest FROM sqlite_master WHERE name GLOB '${RECEIPT_PREFIX}*');\n`,
  create,
  replace: (place, lines) =>
    `SAVEPOINT gomisql_receipt;\n${remove(place)}${create(place, lines)}RELEASE gomisql_receipt;\n`,
  remove,
  table: (object) => object,
  counter: {
    read: () => `SELECT number FROM ${COUNTER} WHERE (SELECT count(*) FROM ${COUNTER}) = 1;\n`,
    failing: (message, source) => `SELECT json_extract('{}', '${message}') FROM ${source};\n`,
    create: () => `CREATE TABLE IF NOT EXISTS ${COUNTER} (number integer PRIMARY KEY);
INSERT INTO ${COUNTER} SELECT 0 WHERE NOT EXISTS (SELECT 1 FROM ${COUNTER});\n`,
  },
};
