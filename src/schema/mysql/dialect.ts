import { lookups } from '../../client/mysql/lookups.ts';
import { readGrants } from '../../client/mysql/privileges.ts';
import { mysqlSyntax as syntax } from '../../migration/syntax/mysql.ts';
import type { SchemaDialect } from '../dialect.ts';
import { queries } from './catalog.ts';
import { define, dump, isBinary, undo } from './definitions.ts';
import { delimit } from './delimit.ts';
import { readLikeness, server } from './scratch.ts';
import { values } from './values.ts';

const { identifier } = syntax;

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
  readLikeness,
  async hiddenKinds(session) {
    const holds = await readGrants(session);
    const privileges = {
      tables: ['SELECT'],
      routines: ['EXECUTE', 'ALTER ROUTINE', 'CREATE ROUTINE'],
      triggers: ['TRIGGER'],
    };
    return Object.entries(privileges).flatMap(([kind, any]) => (any.some(holds) ? [] : [kind]));
  },
  server,
  confinement: {
    outside:
      /^(?:USE|source|connect|system|tee)\b|\\[.ru!T]|^(?:CREATE|DROP)\s+(?:OR\s+REPLACE\s+)?(?:DATABASE|SCHEMA)\b|^ALTER\s+(?:DATABASE|SCHEMA)\s+(?!(?:DEFAULT|CHARACTER|CHARSET|COLLATE|COMMENT)\b)|\bINTO\s+(?:OUT|DUMP)FILE\b|\bENGINE\s*=?\s*(?:FEDERATED|CONNECT|SPIDER)/i,
    serverWide: new RegExp(
      [
        String.raw`^(?:CREATE|ALTER|DROP|RENAME)\s+(?:OR\s+REPLACE\s+|UNDO\s+)?(?:USER|ROLE|SERVER|INSTANCE|TABLESPACE|LOGFILE|RESOURCE|SPATIAL\s+REFERENCE)\b`,
        String.raw`^(?:GRANT|REVOKE|(?:UN)?INSTALL|SHUTDOWN|RESTART|KILL|CLONE|RESET|PURGE|FLUSH|BINLOG|STOP|CHANGE\s+(?:MASTER|REPLICATION))\b`,
        String.raw`^START\s+(?!TRANSACTION)|^SET\s+(?:PASSWORD|DEFAULT\s+ROLE)\b|\bSONAME\b`,
        String.raw`^SET\b(?:[\s\S]*,)?\s*(?:@@)?(?:GLOBAL|PERSIST|PERSIST_ONLY)\b`,
      ].join('|'),
      'i',
    ),
    dynamic: /\b(?:PREPARE|EXECUTE|CALL)\b|^BEGIN\s+NOT\s+ATOMIC|^IF\b/i,
    neighbours: "SELECT schema_name FROM information_schema.schemata WHERE schema_name <> 'information_schema';\n",
  },
  define,
  delimit,
  undo,
  dropTables: (names) => `SET FOREIGN_KEY_CHECKS = 0;\nDROP TABLE ${names.join(', ')};`,
  dump,
};
