import { lookups } from '../../client/mysql/lookups.ts';
import { mysqlSyntax as syntax } from '../../migration/syntax/mysql.ts';
import type { SchemaDialect } from '../dialect.ts';
import { queries } from './catalog.ts';
import { define, dump, isBinary, undo } from './definitions.ts';
import { delimit } from './delimit.ts';
import { values } from './values.ts';

const { identifier, literal } = syntax;

export const mysql: SchemaDialect = {
  syntax,
  lookups,
  queries,
  values,
  // CONCAT hides that a value is JSON, which would otherwise be nested as it is.
  jsonArray: (expressions) =>
    `JSON_ARRAY(${expressions.map((each) => `CONCAT('', CONVERT(${each} USING utf8mb4))`).join(', ')})`,
  textOf: (column) => (isBinary(column) ? `HEX(${identifier(column.name)})` : identifier(column.name)),
  position: 'instr',
  server: {
    create: (
      name,
    ) => `SET @sql = CONCAT(${literal(`CREATE DATABASE ${identifier(name)} COLLATE `)}, @@collation_database);
PREPARE creation FROM @sql;\nEXECUTE creation;\n`,
    drop: (name) => `DROP DATABASE IF EXISTS ${identifier(name)};\n`,
    enter: (name) => `USE ${identifier(name)};\n`,
    grant: 'GRANT ALL ON `gomisql\\_scratch\\_%`.* TO ...',
  },
  confinement: {
    outside:
      /^(?:USE|source|connect|system|tee)\b|\\[.ru!T]|^(?:CREATE|DROP)\s+(?:OR\s+REPLACE\s+)?(?:DATABASE|SCHEMA)\b|^ALTER\s+(?:DATABASE|SCHEMA)\s+(?!(?:DEFAULT|CHARACTER|CHARSET|COLLATE|COMMENT)\b)|\bINTO\s+(?:OUT|DUMP)FILE\b|\bENGINE\s*=?\s*(?:FEDERATED|CONNECT|SPIDER)/i,
    serverWide:
      /^(?:(?:CREATE|ALTER|DROP|RENAME)\s+(?:OR\s+REPLACE\s+)?(?:USER|ROLE|SERVER)|GRANT|REVOKE|(?:UN)?INSTALL|SHUTDOWN|KILL|SET\s+(?:PASSWORD|DEFAULT\s+ROLE))\b|^SET\b(?:[\s\S]*,)?\s*(?:GLOBAL\b|@@global\.)/i,
    dynamic: /\b(?:PREPARE|EXECUTE|CALL)\b|^BEGIN\s+NOT\s+ATOMIC|^IF\b/i,
    neighbours: "SELECT schema_name FROM information_schema.schemata WHERE schema_name <> 'information_schema';\n",
  },
  define,
  delimit,
  undo,
  dropTables: (names) => `SET FOREIGN_KEY_CHECKS = 0;\nDROP TABLE ${names.join(', ')};`,
  dump,
};
