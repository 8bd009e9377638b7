import type { Place, ReceiptStore } from '../../client/receipts.ts';
import { COUNTER } from '../../plan/receipt.ts';
import { mayEscapeRollback } from './engines.ts';
import { syntax } from './syntax.ts';

const { literal } = syntax;

const columnsFor = (lines: string[]): string[] =>
  lines.map((line, at) => `line_${at + 1} tinyint NOT NULL DEFAULT 0 COMMENT ${literal(line)}`);

/** Some servers refuse a table without a primary key. */
function create({ object }: Place, lines: string[], condition = ''): string {
  return `CREATE TABLE ${condition}${object} (${columnsFor(lines).join(', ')}, PRIMARY KEY (line_1)) ENGINE=InnoDB;\n`;
}

const addMarker = ({ object }: Place): string => `INSERT INTO ${object} (line_1) VALUES (1);\n`;

/** An empty table, since a view has a definer and another account could not restore it. Its comments are the text. */
export const receipts: ReceiptStore = {
  list: () => `SELECT CONCAT('here ', table_name, ' ', column_comment) FROM information_schema.columns
WHERE table_schema = DATABASE() AND table_name LIKE 'gomisql|_%' ESCAPE '|';\n`,
  // A comment holds 1,024 characters, and the definition of a table 64 kB.
  pages: { lineLength: 1000, lines: 40, create: (place, lines) => create(place, lines, 'IF NOT EXISTS ') },
  create,
  replace(place, lines, marked) {
    // Neither name is one of a receipt, in case a crash leaves it.
    const [next, old] = [place.object.replace('_', '0'), place.object.replace('_', '1')];
    const draft = create({ object: next }, lines) + (marked ? addMarker({ object: next }) : '');
    return `DROP TABLE IF EXISTS ${next}, ${old};
${draft}RENAME TABLE ${place.object} TO ${old}, ${next} TO ${place.object};
DROP TABLE ${old};\n`;
  },
  restate: ({ object }, lines) => `ALTER TABLE ${object} MODIFY ${columnsFor(lines).join(', MODIFY ')};\n`,
  remove: ({ object }) => `DROP TABLE IF EXISTS ${object};\n`,
  table: (object) => object,
  tableOptions: ' ENGINE=InnoDB',
  grant: `SELECT IF(DATABASE() IS NULL, 'name a database in the connection, to hold the note', CONCAT(
  'if the account lacks a right: GRANT CREATE, DROP, SELECT, INSERT, UPDATE ON \`', REPLACE(DATABASE(), '\`', '\`\`'),
  '\`.* TO ', QUOTE(LEFT(CURRENT_USER(), CHAR_LENGTH(CURRENT_USER()) - CHAR_LENGTH(SUBSTRING_INDEX(CURRENT_USER(), '@', -1)) - 1)),
  '@', QUOTE(SUBSTRING_INDEX(CURRENT_USER(), '@', -1)), ';'));\n`,
  counter: {
    read: () => `SELECT min(number) FROM ${COUNTER} HAVING count(*) = 1;\n`,
    failing: (message, source) => `SET sql_mode = IF(EXISTS (SELECT 1 FROM ${source}), '${message}', @@sql_mode);\n`,
    create: () => `CREATE TABLE IF NOT EXISTS ${COUNTER} (number bigint PRIMARY KEY) ENGINE=InnoDB;
INSERT INTO ${COUNTER} SELECT 0 FROM (SELECT count(*) AS found FROM ${COUNTER}) counted WHERE found = 0;\n`,
  },
  marker: {
    add: addMarker,
    remove: ({ object }) => `DELETE FROM ${object} WHERE line_1 = 1;\n`,
    find: ({ object }) => `SELECT 1 FROM ${object};\n`,
    escapesRollback(section) {
      const condition = mayEscapeRollback(section);
      return condition && `SELECT 1 FROM DUAL WHERE ${condition};\n`;
    },
  },
};
