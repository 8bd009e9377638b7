import { lookups } from '../../client/postgres/lookups.ts';
import { postgresSyntax as syntax } from '../../migration/syntax/postgres.ts';
import type { SchemaDialect } from '../dialect.ts';
import { queries } from './catalog.ts';
import { dump } from './dump.ts';
import { hazards } from './hazards.ts';
import { readLikeness, server } from './scratch.ts';
import { undo } from './undo.ts';
import { values } from './values.ts';

const { identifier } = syntax;

export const postgres: SchemaDialect = {
  syntax,
  lookups,
  queries: () => queries,
  values,
  jsonArray: (expressions) => `to_json(ARRAY[${expressions.map((each) => `(${each})::text`).join(', ')}]::text[])`,
  textOf: ({ name }) => identifier(name),
  position: 'strpos',
  readLikeness,
  server,
  confinement: {
    outside:
      /\\(?:c|connect|i|ir|include|include_relative|o|out|w|write)\s|\\!|^(?:CREATE|ALTER|DROP)\s+(?:DATABASE|SUBSCRIPTION)\b|^(?:COMMENT|GRANT|REVOKE)\b[\s\S]*\bON\s+DATABASE\b|^\\?COPY\b[\s\S]*\b(?:PROGRAM\b|TO\s*')|\bdblink\w*\s*\(|^(?:CREATE\s+FOREIGN\s+TABLE|IMPORT\s+FOREIGN)\b/i,
    serverWide:
      /^(?:CREATE|ALTER|DROP)\s+(?:ROLE|USER(?!\s+MAPPING)|GROUP|TABLESPACE|SYSTEM)\b|^(?:GRANT|REVOKE)\b(?![\s\S]*\bON\b)[\s\S]*\b(?:TO|FROM)\b|^(?:REASSIGN|DROP)\s+OWNED\b|^(?:COMMENT|SECURITY|GRANT|REVOKE)\b[\s\S]*\bON\s+(?:ROLE|TABLESPACE|PARAMETER)\s|\bpg_(?:reload_conf|promote|(?:terminate|cancel)_backend|(?:create|drop)_\w*replication_slot)\b/i,
    dynamic: /^(?:DO|CALL)\b|\\gexec/i,
  },
  undo,
  dropTables: (names) => `DROP TABLE ${names.join(', ')};`,
  dump,
  hazards,
};
